"""Counts the frames of each class, and stores the utterances in blocks to draw from."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speechsift.core.progress import track
from speechsift.formats.arrays import save_arrays
from speechsift.runtime.command import Run
from speechsift.stages.frames.method.classes import FrameClasses, inside_speech
from speechsift.stages.frames.spool import Pair, UtteranceBatch, batches


@dataclass(frozen=True)
class FrameRules:
    """Which frames may be chosen."""

    classes: FrameClasses
    in_task: np.ndarray  # for each unit
    trim_silence: bool


class FrameBlock(NamedTuple):
    batch: UtteranceBatch
    strata: np.ndarray  # each frame's index among the block's strata, or -1 if it is no candidate
    held_out: np.ndarray  # for each utterance


class BlockCounts(NamedTuple):
    """What a stored block holds. A stratum is speaker * number of classes + class."""

    path: Path
    strata: np.ndarray
    candidates: np.ndarray  # for each stratum
    labelled: np.ndarray  # for each class
    unlabelled: int
    num_utts: int


def count_blocks(
    run: Run,
    utterances: Iterable[Pair],
    rules: FrameRules,
    utt2spk: Mapping[str, str] | None,
    held_out: Collection[str],
) -> list[BlockCounts]:
    tasks = count_tasks(utterances, rules, utt2spk, held_out, run.scratch)
    return list(track(run.map("count", count_block, tasks, threads=True), "Counting blocks"))


def count_tasks(
    utterances: Iterable[Pair],
    rules: FrameRules,
    utt2spk: Mapping[str, str] | None,
    held_out: Collection[str],
    scratch: Path,
) -> Iterator[tuple]:
    """The arguments of `count_block`, for each block of utterances that come in order of id."""
    number = {spk: index for index, spk in enumerate(sorted(set((utt2spk or {}).values())))}
    for index, batch in enumerate(batches(utterances)):
        held = np.array([utt in held_out for utt in batch.utts])
        speakers = None
        if utt2spk is not None:
            speakers = np.array([0 if u in held_out else number[utt2spk[u]] for u in batch.utts])
        yield batch, rules, speakers, held, scratch / f"block.{index}"


def count_block(
    batch: UtteranceBatch,
    rules: FrameRules,
    speakers: np.ndarray | None,
    held_out: np.ndarray,
    path: Path,
) -> BlockCounts:
    units, lengths = batch.values, np.diff(batch.offsets)
    num_classes = len(rules.classes.names)
    classes = rules.classes.of_unit[units]
    wanted = ~np.repeat(held_out, lengths)
    counts = np.bincount(classes[wanted] + 1, minlength=num_classes + 1)
    wanted &= rules.in_task[units] & (classes >= 0)
    if rules.trim_silence:
        wanted &= inside_speech(rules.classes.is_silence[units], batch.offsets)
    local = np.where(wanted, classes, -1)
    if speakers is None:
        strata = np.arange(num_classes)
    else:
        keys = np.repeat(speakers * num_classes, lengths) + classes
        strata, local[wanted] = np.unique(keys[wanted], return_inverse=True)
    candidates = np.bincount(local + 1, minlength=len(strata) + 1)[1:]
    save_arrays(
        path, FrameBlock(batch, local.astype(np.min_scalar_type(-len(strata) - 1)), held_out)
    )
    return BlockCounts(path, strata, candidates, counts[1:], int(counts[0]), int((~held_out).sum()))


def all_strata(blocks: list[BlockCounts]) -> tuple[np.ndarray, np.ndarray]:
    """The strata of all blocks, sorted, and the candidates of each."""
    strata = np.unique(np.concatenate([block.strata for block in blocks]))
    candidates = np.zeros(len(strata), np.int64)
    for block in blocks:
        candidates[np.searchsorted(strata, block.strata)] += block.candidates
    return strata, candidates
