"""Finds the LM weight and insertion penalty with the fewest errors, from a handful of decodes.

A hypothesis's cost is linear in both, so each utterance's hypotheses from all decodes so far can
be ranked again at every point of a fine grid. The best point is decoded next, until it has a
decoded neighbour (Och 2003, "Minimum error rate training in statistical machine translation").
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from speechsift.recognizer.engine.decoding import Hypothesis, Weights

_MAX_DECODES = 8
_WEIGHT_FACTORS = 2 ** (np.arange(-18, 19) / 6)
_PENALTIES = np.arange(-16, 25) / 2
# In steps of the two grids: the first decodes, and how far from a decode its ranking is trusted.
_FIRST_POINTS = ((-3, 2), (0, -3), (2, 2))
_NEAR = 2
_REACH = 6
# Twice the usual weight, or a penalty of 3, must save a quarter of the errors' standard deviation.
_PULL = 0.25 / 6**2


@dataclass(frozen=True)
class TunedWeights:
    """The chosen weights, and the dev errors there and at each point that was decoded."""

    weights: Weights
    errors: int
    decoded: list[tuple[Weights, int]]


def tune(
    decode: Callable[[list[Weights]], list[list[Hypothesis]]],
    count_errors: Callable[[int, Sequence[int]], int],
    typical_lm_weight: float,
    *,
    lm_weight: float | None = None,
    insertion_penalty: float | None = None,
) -> TunedWeights:
    """`count_errors` takes an utterance's index and words. A weight that is given stays fixed."""
    weights = np.round(typical_lm_weight * _WEIGHT_FACTORS, 3)
    weights = weights if lm_weight is None else np.array([lm_weight])
    penalties = _PENALTIES if insertion_penalty is None else np.array([insertion_penalty])
    shape = np.array([len(weights), len(penalties)])
    centre = np.array([len(weights) // 2, np.abs(penalties).argmin()])
    grid = np.moveaxis(np.indices(tuple(shape)), 0, -1)

    def at(point: np.ndarray) -> Weights:
        return Weights(float(weights[point[0]]), float(penalties[point[1]]))

    pools: dict[int, list[tuple[Hypothesis, int]]] = {}
    points = np.unique(np.clip(centre + _FIRST_POINTS, 0, shape - 1), axis=0)
    tried: list[Weights] = []
    while True:
        pending = [at(point) for point in points[len(tried) :]]
        for utt, hypotheses in enumerate(decode(pending)):
            pools.setdefault(utt, []).extend((h, count_errors(utt, h.words)) for h in hypotheses)
        tried += pending
        errors = np.sum([_errors_on_grid(pool, weights, penalties) for pool in pools.values()], 0)
        distance = np.abs(grid[:, :, None] - points).max(-1).min(-1)
        merit = _smoothed(errors)
        merit += _PULL * np.sqrt(1 + merit.min()) * np.square(grid - centre).sum(-1)
        best = np.unravel_index(np.where(distance <= _REACH, merit, np.inf).argmin(), merit.shape)
        if distance[best] <= _NEAR or len(tried) >= _MAX_DECODES:
            totals = np.sum([[count for _, count in pool] for pool in pools.values()], 0).tolist()
            decoded = list(zip(tried, totals, strict=True))
            return TunedWeights(at(np.array(best)), int(errors[best]), decoded)
        points = np.vstack((points, best))


def _errors_on_grid(
    pool: list[tuple[Hypothesis, int]], weights: np.ndarray, penalties: np.ndarray
) -> np.ndarray:
    usable = [entry for entry in pool if entry[0].complete] or pool
    costs = [
        h.graph_cost + h.acoustic_cost / weights[:, None] + len(h.words) * penalties
        for h, _ in usable
    ]
    return np.array([errors for _, errors in usable])[np.argmin(costs, 0)]


def _smoothed(errors: np.ndarray) -> np.ndarray:
    """Average over neighbours, since on a small dev set a lone dip is luck."""
    padded = np.pad(errors, 1, "edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16
