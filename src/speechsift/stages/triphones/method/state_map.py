"""The state map: each HMM state of each triphone goes to the tied state that suits it best."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from speechsift.stages.triphones.method.effects import ContextEffects, fit_effects
from speechsift.stages.triphones.method.questions import best_split
from speechsift.stages.triphones.method.statistics import pool
from speechsift.stages.triphones.method.tying import MonophoneState, StateSplit

_REASSIGNMENTS = 5


def state_map_splits(state: MonophoneState) -> Iterator[StateSplit]:
    """Cluster the contexts of one monophone state, by splitting and then reassigning.

    Each context is represented by its smoothed average frame, so a split gains only what is
    expected to recur in new speech. A question starts each split, but then any context may move
    to any cluster, which a tree does not allow.
    """
    stats, density = state.stats, state.density
    effects = fit_effects(stats, state.questions.grid, density.standardize)
    moments = effects.seen * stats.damped[:, :1]
    answers = state.questions.answers(stats.triphones)
    labels, size = np.zeros(len(moments), int), 1
    score = float(density.score(moments.sum(0)))

    @cache  # most clusters come through a step unchanged
    def best_for(members: bytes) -> tuple[float, int]:
        rows = np.frombuffer(members, np.intp)
        visits = stats.visits[rows]
        return best_split(answers[:, rows], moments[rows], visits, density, state.min_visits)

    while True:
        splits = [best_for(np.flatnonzero(labels == label).tobytes()) for label in range(size)]
        gain, question = best = max(splits)
        if gain <= 0:
            return
        labels = np.where((labels == splits.index(best)) & answers[question], size, labels)
        size += 1
        labels = _reassigned(state, effects, moments, labels)
        pooled = pool(labels, moments, size)
        before, score = score, float(density.score(pooled).sum())
        yield StateSplit(score - before, partial(_on_grid, state, effects, pooled, labels))


def _reassigned(
    state: MonophoneState, effects: ContextEffects, moments: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Move each context to its best cluster, for as long as every cluster keeps enough visits."""
    size = labels.max() + 1
    for _ in range(_REASSIGNMENTS):
        coefficients = state.density.coefficients(pool(labels, moments, size))
        moved = (effects.seen @ coefficients.T).argmax(1)
        starved = np.bincount(moved, state.stats.visits, size).min() < state.min_visits
        if starved or np.array_equal(moved, labels):
            break
        labels = moved
    return labels


def _on_grid(
    state: MonophoneState, effects: ContextEffects, pooled: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    grid = effects.best_on_grid(state.density.coefficients(pooled))
    grid[state.stats.triphones] = labels
    return grid
