"""Gathers the features of the chosen frames into a frame set."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from speechsift.core.network_inputs import normalise_utterance, windows
from speechsift.core.progress import track
from speechsift.corpus.features import Features
from speechsift.formats import frame_set
from speechsift.formats.kaldi.alignments import require_same_length
from speechsift.runtime.command import Run
from speechsift.stages.frames.method.classes import FrameClasses
from speechsift.stages.frames.plan import QuotaPlan
from speechsift.stages.frames.tables import drawn

_FRAMES_PER_TASK = 10_000

Wanted = tuple[str, int, np.ndarray, np.ndarray]  # utterance, its length, chosen frames, classes


def write_chosen_frames(
    run: Run,
    place: Path,
    plan: QuotaPlan,
    features: Features,
    classes: FrameClasses,
    *,
    context: int,
    subsampling: int,
    rng: np.random.Generator,
) -> None:
    blocks, total = [block.path for block in plan.blocks], int(plan.chosen.sum())
    tasks = (
        (features.subset(utt for utt, *_ in group), group, context, subsampling)
        for group in _groups(blocks, classes)
    )
    rows = track(run.map("gather", gather, tasks), "Gathering frames")
    in_random_order = frame_set.shuffled(rows, total, run.scratch, rng)
    folder = run.dir / place / frame_set.FOLDER
    frame_set.write_frame_set(folder, in_random_order, total, classes.names, context)


def gather(
    features: Features, group: list[Wanted], context: int, subsampling: int
) -> frame_set.Rows:
    rows = []
    for (utt, frames), (_, length, chosen, _) in zip(features.read(), group, strict=True):
        require_same_length(utt, -(-len(frames) // subsampling), length, features.stored.path)
        rows.append(windows(normalise_utterance(frames), chosen * subsampling, context))
    return np.concatenate(rows), np.concatenate([labels for *_, labels in group])


def _groups(blocks: list[Path], classes: FrameClasses) -> Iterator[list[Wanted]]:
    for path in blocks:
        batch, marks = drawn(path)
        group: list[Wanted] = []
        size = 0
        for (utt, units), start in zip(batch.pairs(), batch.offsets, strict=False):
            chosen = np.flatnonzero(marks[start : start + len(units)])
            if len(chosen):
                group.append((utt, len(units), chosen, classes.of_unit[units[chosen]]))
                size += len(chosen)
            if size >= _FRAMES_PER_TASK:
                yield group
                group, size = [], 0
        if group:
            yield group
