"""Balancing frames without files."""

from __future__ import annotations

import tempfile
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from speechsift.core.labels import by_utterance, label_rows, number_labels, same_utterances
from speechsift.errors import InputError
from speechsift.formats.summary import Summary
from speechsift.runtime.calls import like_command
from speechsift.stages.frames.blocks import FrameRules, count_block, count_tasks
from speechsift.stages.frames.commands.balance_frames import balance_frames
from speechsift.stages.frames.method.classes import FrameClasses
from speechsift.stages.frames.plan import BlockDraw, DrawSize, QuotaPlan
from speechsift.stages.frames.tables import mark_block

MAX_CLASSES = 1_000_000


@dataclass(frozen=True, eq=False)
class ChosenFrames:
    """`frames` has each utterance's chosen frames, counted from 0, under its key or position.

    `priors[i]` is the share of `classes[i]` among them. `epochs` has such a table for each epoch
    that was asked for, and `frames` is the first.
    """

    frames: dict[Any, np.ndarray] = field(repr=False)
    classes: list[Any] = field(repr=False)
    priors: np.ndarray = field(repr=False)
    summary: Summary
    epochs: list[dict[Any, np.ndarray]] = field(repr=False)


def choose_frames(
    labels: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
    *,
    frames_per_class: int | None = None,
    fraction: float | None = None,
    temperature: float = 0.0,
    epochs: int | None = None,
    speakers: Mapping[Any, Hashable] | Iterable[Hashable] | None = None,
    seed: int = 0,
) -> ChosenFrames:
    """Draw about the same number of frames from each class, as `balance_frames` does.

    `labels` gives each utterance's class for each frame: names, or numbers from 0. A frame with an
    empty name or a negative number is never chosen. With each utterance's speaker in `speakers`,
    each class is shared evenly among them.
    """
    options = {"frames_per_class": frames_per_class, "fraction": fraction, "epochs": epochs}
    with (
        like_command(balance_frames, **options, temperature=temperature, seed=seed) as completed,
        tempfile.TemporaryDirectory() as scratch,
    ):
        size = DrawSize(frames_per_class, fraction, temperature, epochs)
        rows = label_rows(labels, "labels")
        classes, units = _as_units(list(rows.values()))
        ids = [f"{place:012}" for place in range(len(rows))]  # which sort as the rows stand
        utt2spk = None
        if speakers is not None:
            given = same_utterances(by_utterance(speakers, "speakers"), rows, "speakers")
            utt2spk = dict(zip(ids, map(str, given), strict=True))
        names, count = list(map(str, classes)), len(classes) + 1
        table = FrameClasses(names, np.arange(count, dtype=np.int32) - 1, np.zeros(count, bool))
        rules = FrameRules(table, in_task=np.ones(count, bool), trim_silence=False)
        tasks = count_tasks(zip(ids, units, strict=True), rules, utt2spk, (), Path(scratch))
        plan = QuotaPlan([count_block(*task) for task in tasks], size, np.random.default_rng(seed))
        draws = [dict(zip(rows, _chosen(draw), strict=True)) for draw in plan.draws(seed)]
        priors = plan.chosen / plan.chosen.sum()
        return ChosenFrames(draws[0], classes, priors, completed(plan.summary(names)), draws)


def _as_units(rows: list[np.ndarray]) -> tuple[list[Any], list[np.ndarray]]:
    """The classes, and each frame's place among them counted from 1, with 0 for no class."""
    distinct, numbered = number_labels(rows)
    classes: list[Any] = [label for label in distinct if label != ""]
    if classes and isinstance(last := classes[-1], int):
        if last >= MAX_CLASSES:
            cause = f"the label {last:,} is past the limit of {MAX_CLASSES:,} classes"
            raise InputError(cause, "Number the classes from 0")
        classes = list(range(last + 1))
    if not classes:
        raise InputError("no frame has a class", "Give names, or numbers from 0")
    places = {label: place for place, label in enumerate(classes, 1)}
    units = np.array([places.get(label, 0) for label in distinct], np.int32)
    return classes, [units[row] for row in numbered]


def _chosen(draw: Iterable[BlockDraw]) -> Iterator[np.ndarray]:
    for task in draw:
        block, chosen = mark_block(*task)
        for _, marks in block.batch._replace(values=chosen).pairs():
            yield np.flatnonzero(marks)
