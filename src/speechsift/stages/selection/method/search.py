"""Simulated annealing under a budget, finished by swaps among the closest calls."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from speechsift.core.progress import track
from speechsift.stages.selection.method.annealing import Annealer, SweepConditions
from speechsift.stages.selection.method.objective import (
    Subset,
    SubsetObjective,
    changes,
    flip,
    subset_of,
    value,
)
from speechsift.stages.selection.method.rules import SubsetRules, random_subset
from speechsift.stages.selection.method.swap import TOLERANCE, swap_pass

_WARM_UP_SWEEPS = 8
_SWEEPS = 250  # at effort 1
# In entries of the matrix. A large pool has smooth counts, and needs fewer sweeps; a small one is
# rugged, and is searched several times over.
_LARGE_POOL, _SMALL_POOL, _MOST_RUNS = 2e6, 1e5, 16
# In units of the mean margin by which a chosen row holds its place after the warm-up.
_HOT, _COLD = 0.3, 0.04
_STIFFNESS = 0.002  # the rise in an average row's price for each such row over the budget
_PATIENCE = 2.5  # in temperatures
_CLOSE_CALLS = 200
_TRACE_POINTS = 60


@dataclass(frozen=True)
class Found:
    chosen: np.ndarray
    value: float
    price: float  # of a unit of cost; negative where a smaller subset would be closer
    trace: list[float]  # the objective at even steps of the search


def search(
    objective: SubsetObjective,
    rules: SubsetRules,
    effort: float,
    rng: np.random.Generator,
    start: np.ndarray | None = None,
) -> Found:
    """Minimise the objective over the allowed subsets, from `start` or from random ones."""
    entries = len(objective.rows.columns) + 1
    ease = np.clip(_LARGE_POOL / entries, 1 / 16, 1) ** 0.5
    sweeps = max(round(_SWEEPS * effort * ease), 2)
    runs = int(np.clip(_SMALL_POOL / entries, 1, _MOST_RUNS))
    starts = (random_subset(rules, rng) if start is None else start for _ in range(runs))
    found = (_anneal(Annealer(objective, rules, chosen, rng), sweeps) for chosen in starts)
    return min(found, key=lambda run: (max(rules.floor - rules.cost(run.chosen), 0), run.value))


def _anneal(annealer: Annealer, sweeps: int) -> Found:
    objective, rules, subset = annealer.objective, annealer.rules, annealer.subset
    trace = [value(objective, subset)]
    if not rules.free.any():
        return Found(subset.chosen, trace[0], 0.0, trace)
    start = subset.chosen.copy()
    mean_cost = max(rules.costs[rules.free].mean(), 1)
    rows_in_budget = max((rules.ceiling - rules.cost(rules.kept)) / mean_cost, 1)
    stiffness = max(_STIFFNESS, 2 / rows_in_budget) / mean_cost**2
    price, scale = _warm_up(annealer, stiffness)
    for sweep, heat in enumerate(track(np.geomspace(_HOT, _COLD, sweeps), "Searching")):
        temperature = heat * scale
        patience = _PATIENCE * temperature
        price = annealer.sweep(
            SweepConditions(price, temperature, stiffness * scale, patience, sweeps / 4)
        )
        if sweep % math.ceil(sweeps / _TRACE_POINTS) == 0:
            trace.append(value(objective, subset))
    _finish(objective, rules, subset, price)
    # Tight ceilings on groups can leave annealing with less than it began with.
    if value(objective, subset) > trace[0] or subset.spent[0] < min(rules.floor, rules.cost(start)):
        subset = subset_of(objective, rules, start)
        _finish(objective, rules, subset, price)
    trace.append(value(objective, subset))
    return Found(subset.chosen, trace[-1], price, trace)


def polished(objective: SubsetObjective, rules: SubsetRules, chosen: np.ndarray) -> np.ndarray:
    """The subset after the swaps and additions that improve it."""
    subset = subset_of(objective, rules, chosen)
    _finish(objective, rules, subset, 0.0)
    return subset.chosen


def _warm_up(annealer: Annealer, stiffness: float) -> tuple[float, float]:
    """Descend for a few sweeps, to learn the price and the size of a typical move."""
    objective, rules, subset = annealer.objective, annealer.rules, annealer.subset
    rows = np.flatnonzero(rules.free)
    sample = rows[:: 1 + len(rows) // 2000]
    price, scale = 0.0, float(np.abs(changes(objective, subset, sample)).mean()) + TOLERANCE
    for _ in range(_WARM_UP_SWEEPS):
        price = annealer.sweep(
            SweepConditions(price, 0.0, stiffness * scale, scale / 2, _WARM_UP_SWEEPS / 2)
        )
        if (members := subset.chosen & rules.free).any():
            scale = float(np.abs(annealer.notes.margins[members]).mean()) + TOLERANCE
    return price, scale


def _finish(objective: SubsetObjective, rules: SubsetRules, subset: Subset, price: float) -> None:
    """Meet the budget exactly, and make each single move or swap of close calls that helps."""
    while True:
        _meet_budget(objective, rules, subset, price)
        outside = _closest(objective, rules, subset, price, rules.free & ~subset.chosen)
        inside = _closest(objective, rules, subset, price, rules.free & subset.chosen)
        before = value(objective, subset)
        swap_pass(objective, rules, subset, outside, inside)
        if before - value(objective, subset) <= 1e-4 * abs(before) + TOLERANCE:
            return _meet_budget(objective, rules, subset, price)


def _meet_budget(
    objective: SubsetObjective, rules: SubsetRules, subset: Subset, price: float
) -> None:
    """Remove rows while over the ceiling; add while under the floor, or while that helps."""
    while subset.spent[0] > rules.ceiling:
        rows = _closest(objective, rules, subset, price, rules.free & subset.chosen)
        while len(rows) and (excess := subset.spent[0] - rules.ceiling) > 0:
            saved = np.clip(rules.costs[rows], TOLERANCE, excess)
            best = np.argmin(changes(objective, subset, rows) / saved)
            flip(objective, rules, subset, rows[best])
            rows = np.delete(rows, best)
    while True:
        rows = np.flatnonzero(rules.free & ~subset.chosen)
        fitting = np.zeros_like(rules.free)
        fitting[_fitting(rules, subset, rows)] = True
        rows = _closest(objective, rules, subset, price, fitting)
        if not len(rows):
            return
        while len(rows):
            losses = changes(objective, subset, rows)
            best = np.argmin(losses / np.maximum(rules.costs[rows], TOLERANCE))
            if subset.spent[0] >= rules.floor and losses[best] > -TOLERANCE:
                return
            flip(objective, rules, subset, rows[best])
            rows = _fitting(rules, subset, np.delete(rows, best))


def _fitting(rules: SubsetRules, subset: Subset, rows: np.ndarray) -> np.ndarray:
    rows = rows[rules.costs[rows] <= rules.ceiling - subset.spent[0]]
    return rows[(subset.loads < rules.limits)[rules.groups[rows]].all(axis=1)]


def _closest(
    objective: SubsetObjective, rules: SubsetRules, subset: Subset, price: float, among: np.ndarray
) -> np.ndarray:
    """The rows whose flip would lose least at this price."""
    rows = np.flatnonzero(among)
    steps = np.where(subset.chosen[rows], -rules.costs[rows], rules.costs[rows])
    return rows[lowest(changes(objective, subset, rows) + price * steps, _CLOSE_CALLS)]


def lowest(scores: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` lowest scores, in rising order of place. The first wins a tie."""
    if not 0 < count < len(scores):
        return np.arange(len(scores))[:count]
    last = np.partition(scores, count - 1)[count - 1]
    below = scores < last
    below[np.flatnonzero(scores == last)[: count - below.sum()]] = True
    return np.flatnonzero(below)
