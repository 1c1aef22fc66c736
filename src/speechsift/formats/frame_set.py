"""A frame set: spliced frames and their classes in shuffled order, for any trainer to map.

The folder holds `features.npy` (frames × dimensions, float32), `labels.npy` (int32) and
`info.json`.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.text import read_text, write_lines

FOLDER = "frame_set"
FORMAT_VERSION = 1
_BUCKET_BYTES = 64 << 20

Rows = tuple[np.ndarray, np.ndarray]  # features, labels


@dataclass(frozen=True)
class FrameSet:
    features: np.ndarray
    labels: np.ndarray
    classes: list[str]
    context: int


def write_frame_set(
    folder: Path, rows: Iterable[Rows], total: int, classes: list[str], context: int
) -> None:
    """Write `total` rows, which come in pieces."""
    folder.mkdir()
    with open(folder / "features.npy", "wb") as features, open(folder / "labels.npy", "wb") as ids:
        for piece, labels in rows:
            _append(features, piece.astype("<f4", copy=False), total)
            _append(ids, labels.astype("<i4", copy=False), total)
    info = {"format_version": FORMAT_VERSION, "classes": classes, "context": context}
    write_lines(folder / "info.json", [json.dumps(info, ensure_ascii=False)])


def shuffled(
    rows: Iterable[Rows], total: int, scratch: Path, rng: np.random.Generator
) -> Iterator[Rows]:
    """Shuffle on disk: deal the rows at random into buckets that fit in memory; shuffle each."""
    buckets: list[Path] = []
    for features, labels in rows:
        if not buckets:
            record = np.dtype([("features", "<f4", features.shape[1:]), ("label", "<i4")])
            count = 1 + total * record.itemsize // _BUCKET_BYTES
            buckets = [scratch / f"bucket.{index}" for index in range(count)]
            for bucket in buckets:
                bucket.write_bytes(b"")
        records = np.empty(len(labels), record)
        records["features"], records["label"] = features, labels
        dealt = rng.integers(len(buckets), size=len(records))
        for index in np.unique(dealt):
            with open(buckets[index], "ab") as file:
                file.write(records[dealt == index].data)
    for bucket in buckets:
        records = np.fromfile(bucket, record)
        bucket.unlink()
        order = rng.permutation(len(records))
        yield records["features"][order], records["label"][order]


def read_frame_set(path: str | Path) -> FrameSet:
    """Map a frame set, given its folder or the output dir of `balance_frames`."""
    folder = Path(path, FOLDER) if Path(path, FOLDER).is_dir() else Path(path)
    remedy = "Run balance-frames with --write-frames true"
    if not (folder / "info.json").is_file():
        raise InputError("holds no frame set", remedy, folder)
    text = read_text(folder / "info.json", as_typed=True)
    try:
        info = json.loads(text)
        if (version := info["format_version"]) != FORMAT_VERSION:
            cause = f"has format version {version}, and this release reads {FORMAT_VERSION}"
            raise InputError(cause, "Upgrade speechsift", folder / "info.json")
        features, labels = (
            np.lib.format.open_memmap(folder / f"{name}.npy", mode="r")
            for name in ("features", "labels")
        )
        types = (features.dtype, labels.dtype)
        if features.ndim != 2 or labels.shape != features.shape[:1] or types != ("<f4", "<i4"):
            raise ValueError
        return FrameSet(features, labels, list(info["classes"]), int(info["context"]))
    except InputError:
        raise
    except Exception:  # numpy reports a damaged header through many unrelated types
        raise InputError("the frame set is damaged or cut short", remedy, folder) from None


def _append(file: IO[bytes], array: np.ndarray, total: int) -> None:
    if not file.tell():
        shape = (int(total), *array.shape[1:])
        header = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    file.write(np.ascontiguousarray(array).data)
