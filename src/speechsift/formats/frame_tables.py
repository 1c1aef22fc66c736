"""The tables that say which frames to train on: `frames.txt.gz`, weights and classes."""

from __future__ import annotations

import gzip
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.kaldi.archive import read_integer_ark
from speechsift.formats.kaldi.stream import BINARY_MARK, Writer
from speechsift.formats.text import write_lines
from speechsift.formats.tsv import write_tsv

FRAMES_FILE = "frames.txt.gz"
WEIGHTS_ARK = "frame_weights.ark"
SUBSAMPLING_FILE = "frame_subsampling_factor"
MAX_EPOCHS = 1000
_EPOCHS = "epochs"


class TablePart(NamedTuple):
    """The tables of some utterances. Archives and gzip files can be joined end to end."""

    utts: list[str]
    frames_gz: bytes
    weights_ark: bytes
    places: np.ndarray  # where each utterance's vector starts in `weights_ark`


def encode_tables(
    utts: list[str], offsets: np.ndarray, chosen: np.ndarray, held_out: np.ndarray
) -> TablePart:
    """Held-out utterances weigh 1 throughout, and are not in the frame list."""
    ark, lines, places = io.BytesIO(), [], []
    writer = Writer(ark, binary=True)
    weights = (chosen | np.repeat(held_out, np.diff(offsets))).astype(np.float32)
    for utt, held, (start, end) in zip(utts, held_out, pairwise(offsets.tolist()), strict=True):
        ark.write(f"{utt} ".encode())
        places.append(ark.tell())
        ark.write(BINARY_MARK)
        writer.array(weights[start:end])
        if not held:
            frames = chosen[start:end].nonzero()[0].tolist()
            lines.append(utt + " %d" * len(frames) % tuple(frames) + "\n")
    frames_gz = gzip.compress("".join(lines).encode(), compresslevel=1, mtime=0)
    return TablePart(utts, frames_gz, ark.getvalue(), np.array(places))


def write_tables(folder: Path, named: Path, parts: Iterable[TablePart]) -> None:
    """Join the parts, which come in order. `named` is the folder as the `.scp` is to name it."""
    with open(folder / FRAMES_FILE, "wb") as frames, open(folder / WEIGHTS_ARK, "wb") as ark:

        def scp_lines() -> Iterator[str]:
            target = str(named / WEIGHTS_ARK)
            for part in parts:
                places = (part.places + ark.tell()).tolist()
                frames.write(part.frames_gz)
                ark.write(part.weights_ark)
                for utt, place in zip(part.utts, places, strict=True):
                    yield f"{utt} {target}:{place}"

        write_lines(folder / "frame_weights.scp", scp_lines())


def write_classes(
    path: Path, names: Sequence[str], frames: np.ndarray, candidates: np.ndarray, chosen: np.ndarray
) -> None:
    rows = zip(range(len(names)), names, frames, candidates, chosen, strict=True)
    header = ("class", "name", "frames", "candidates", "chosen")
    write_tsv(path, header, rows)


def epoch_place(epoch: int) -> Path:
    """Where the tables of an epoch, counted from 1, stand in the output of `balance_frames`."""
    return Path(_EPOCHS, str(epoch))


def epoch_folders(path: str | Path) -> list[Path]:
    """The folder of each epoch in an output of `balance_frames`; none if it made one draw."""
    if not (parent := Path(path, _EPOCHS)).is_dir():
        return []
    count = sum(child.name.isdecimal() for child in parent.iterdir())
    folders = [path / epoch_place(epoch) for epoch in range(1, max(count, 1) + 1)]
    if missing := [folder for folder in folders if not folder.is_dir()]:
        raise InputError("is missing", "Run balance-frames again", missing[0])
    return folders


def read_frames(path: str | Path) -> dict[str, np.ndarray]:
    """Each utterance's chosen frames, from a frame list or the folder that holds one."""
    path = Path(path)
    if path.is_dir():
        if (path / SUBSAMPLING_FILE).exists():
            remedy = "Run balance-frames without --frame-subsampling-factor"
            raise InputError("numbers its frames at a subsampled rate", remedy, path)
        path /= FRAMES_FILE
    frames: dict[str, np.ndarray] = {}
    for utt, chosen in read_integer_ark(path):
        if frames.setdefault(utt, chosen) is not chosen:
            raise InputError(f"the id {utt} is repeated", "Give each utterance one line", path)
    return frames
