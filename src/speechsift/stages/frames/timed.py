"""Phones with times, from a CTM or TextGrids, as a unit for each frame."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats.ctm import read_ctm
from speechsift.formats.textgrid import Interval, read_phone_tiers
from speechsift.runtime.command import Run
from speechsift.stages.frames.method.classes import FrameUnits, cut_into_thirds, phone_thirds
from speechsift.stages.frames.spool import Pair, SpoolFile, merged, spool

MAX_UTTERANCE_FRAMES = 20_000_000
_FILES_PER_TASK = 500
# Times rounded by another tool, and windows that do not fit at the end, cost this many frames.
_OVERLAP_TOLERATED = 1
_OVERRUN_TOLERATED = 5

Shard = tuple[list[SpoolFile], list[str]]  # rows of (start, end, label, line), and the labels


@dataclass(frozen=True)
class FrameTiming:
    """How times become frames. `num_frames` gives the features' lengths, where they are known."""

    frame_shift: float
    gap_label: str | None
    num_frames: Mapping[str, int]


def from_ctm(run: Run, path: Path, timing: FrameTiming) -> tuple[FrameUnits, Iterator[Pair]]:
    task = (path, timing.frame_shift, run.scratch / "ctm")
    ((shard, in_stereo),) = run.map("read", spool_ctm, [task])

    def name(key: str) -> tuple[str, Path]:
        recording, channel = key.split()
        return (f"{recording}-{channel}" if recording in in_stereo else recording), path

    units, utterances = _as_units([shard], timing, name)
    if in_stereo:  # the names with a channel may sort otherwise than the keys
        pieces = spool(utterances, run.scratch / "channels")
        utterances = (_only(utt, arrays, path) for utt, arrays in merged([pieces]))
    return units, utterances


def from_textgrids(
    run: Run, paths: Mapping[str, Path], tier: str | None, timing: FrameTiming
) -> tuple[FrameUnits, Iterator[Pair]]:
    files = iter(sorted(paths.items()))
    groups = iter(lambda: list(islice(files, _FILES_PER_TASK)), [])
    tasks = (
        (group, tier, timing.frame_shift, run.scratch / f"grids{index}")
        for index, group in enumerate(groups)
    )
    shards = []
    file_of: dict[str, Path] = {}
    for shard, utts in run.map("read", spool_textgrids, tasks):
        shards.append(shard)
        for utt, grid in utts:
            if utt in file_of:
                cause = f"{utt} names both a speaker's tier and something in {file_of[utt]}"
                raise InputError(cause, "Rename one of them", paths[grid])
            file_of[utt] = paths[grid]
    return _as_units(shards, timing, lambda utt: (utt, file_of[utt]))


def spool_ctm(path: Path, frame_shift: float, prefix: Path) -> tuple[Shard, set[str]]:
    """Spool under `recording channel`, and find the recordings that have several channels."""
    labels: dict[str, int] = {}
    runs = groupby(read_ctm(path), itemgetter(0, 1))
    pairs = (
        (" ".join(key), _frame_rows(map(itemgetter(2, 3, 4, 5), rows), labels, frame_shift, path))
        for key, rows in runs
    )
    pieces = spool(pairs, prefix)
    recordings = groupby(key.split()[0] for key, _ in merged([pieces]))
    return (pieces, list(labels)), {name for name, keys in recordings if len(list(keys)) > 1}


def spool_textgrids(
    files: list[tuple[str, Path]], tier: str | None, frame_shift: float, prefix: Path
) -> tuple[Shard, list[tuple[str, str]]]:
    """Spool each speaker's tier as an utterance, and pair its id with that of its TextGrid."""
    labels: dict[str, int] = {}
    utts = []

    def pairs() -> Iterator[Pair]:
        for grid, path in files:
            for speaker, intervals in read_phone_tiers(path, tier).items():
                utts.append((utt := f"{grid}-{speaker}" if speaker else grid, grid))
                yield utt, _frame_rows(intervals, labels, frame_shift, path)

    return (spool(pairs(), prefix), list(labels)), utts


def _frame_rows(
    intervals: Iterable[Interval | tuple], labels: dict[str, int], frame_shift: float, path: Path
) -> np.ndarray:
    numbered = [
        (start, end, labels.setdefault(label, len(labels)), line)
        for start, end, label, line in intervals
    ]
    rows = np.array(numbered, np.float64).reshape(-1, 4)
    if (too_late := rows[:, 1] > MAX_UTTERANCE_FRAMES * frame_shift).any():
        cause = f"a time lies past the limit of {MAX_UTTERANCE_FRAMES:,} frames an utterance"
        raise InputError(cause, "Give the times in seconds", path, int(rows[too_late][0, 3]))
    # The nudge makes an end and the next start round alike when both fall on half a frame.
    rows[:, :2] = np.floor(np.maximum(rows[:, :2], 0) / frame_shift + 0.5001)
    return rows.astype(np.int32)


def _as_units(
    shards: list[Shard], timing: FrameTiming, name: Callable[[str], tuple[str, Path]]
) -> tuple[FrameUnits, Iterator[Pair]]:
    labels = {label for _, names in shards for label in names} | {timing.gap_label or ""}
    number = {phone: index for index, phone in enumerate(sorted(labels - {""}))}
    units = phone_thirds(list(number))
    gap = number.setdefault("", number.get(timing.gap_label or "", -1))
    phones = [np.array([number[label] for label in names], np.int32) for _, names in shards]

    def utterances() -> Iterator[Pair]:
        overlaps, first_overlap = 0, ""
        for key, parts in merged([pieces for pieces, _ in shards]):
            utt, path = name(key)
            rows = np.concatenate([part for _, part in parts])
            rows[:, 2] = phones[parts[0][0]][rows[:, 2]]
            length = _length(utt, rows, timing, path)
            rows, lines = _in_order(utt, rows, path)
            if lines and not overlaps:
                first_overlap = f"{path}:{lines[0]}"
            overlaps += len(lines)
            yield utt, cut_into_thirds(rows, length, gap)
        if overlaps:
            message = "%s: this phone overlaps the one before, which is cut short (%s in all)"
            log.warning(message, first_overlap, f"{overlaps:,}")

    return units, utterances()


def _length(utt: str, rows: np.ndarray, timing: FrameTiming, path: Path) -> int:
    aligned = int(rows[:, 1].max(initial=0))
    length = min(timing.num_frames.get(utt, aligned), MAX_UTTERANCE_FRAMES)
    if aligned > length + _OVERRUN_TOLERATED:
        cause = f"{utt} is aligned up to frame {aligned:,}, but its features have {length:,}"
        raise InputError(cause, "Check --frame-shift and --data", path)
    return length


def _in_order(utt: str, rows: np.ndarray, path: Path) -> tuple[np.ndarray, list[int]]:
    """End each phone where the next starts. Also gives the lines where that cost several frames."""
    rows = rows[rows[:, 1] > rows[:, 0]]
    rows = rows[np.lexsort((rows[:, 2], rows[:, 1], rows[:, 0]))]
    earlier, later = rows[:-1], rows[1:]
    overlapping = earlier[:, 1] - later[:, 0] > _OVERLAP_TOLERATED
    nested = overlapping & ((later[:, 1] <= earlier[:, 1]) | (later[:, 0] == earlier[:, 0]))
    if nested.any():
        first, second = sorted(rows[nested.argmax() :][:2, 3].tolist())
        cause = f"of this phone of {utt} and the one on line {first}, one lies within the other"
        remedy = "Keep one alignment of each utterance, and give each talker a channel"
        raise InputError(cause, remedy, path, second)
    earlier[:, 1] = np.minimum(earlier[:, 1], later[:, 0])
    return rows, later[overlapping, 3].tolist()


def _only(utt: str, arrays: list[tuple[int, np.ndarray]], path: Path) -> Pair:
    if len(arrays) > 1:
        cause = f"{utt} names both a recording and another recording's channel"
        raise InputError(cause, "Rename one of them", path)
    return utt, arrays[0][1]
