"""Set covering: every wanted n-gram several times in the least material, or most for a budget."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from speechsift.core.progress import track
from speechsift.stages.selection.method.annealing import Annealer, SweepConditions
from speechsift.stages.selection.method.objective import (
    SubsetObjective,
    changes,
    coverage_objective,
)
from speechsift.stages.selection.method.relaxation import COST, Curves, Matrix, SubsetRelaxation
from speechsift.stages.selection.method.rules import SubsetRules, filled
from speechsift.stages.selection.method.search import polished, search
from speechsift.text.ngrams import Rows

# At effort 1: rounds of the relaxation, dives, and the excess over the bound that ends them.
_ROUNDS, _DIVES, _NEAR_ENOUGH = 50, 6, 0.001
_STIFFNESS, _SIDE_STIFFNESS = 0.07, 0.1
_SCALE_OF_COVERAGE = 6.0  # as the mean cost of a row is the scale of a full cover
_UNUSED, _SURE = 0.02, 0.98  # shares
_STRIDE = 0.05  # the part of the undecided rows that a step of a dive keeps
_JITTER = 0.2  # on the shares, so that dives differ
_ROUNDS_IN_STEP = 3
_GREEDY_STEP = 0.9
_ROUNDING = 1e-9  # a share of the bound that is far more than the error of its sums


@dataclass(frozen=True)
class Needs:
    """How often each n-gram is needed: `times`, or as often as the allowed rows have it."""

    rows: Rows  # as one order, with no count above `times`
    counts: np.ndarray
    times: int

    @staticmethod
    def of(rows: Rows, wanted: np.ndarray, times: int, rules: SubsetRules) -> Needs:
        starts = np.ascontiguousarray(rows.starts[:: rows.num_orders])
        rows = Rows(starts, rows.columns, np.minimum(rows.counts, np.uint32(times)), 1)
        repeats_alone = rules.groups * np.array([0, 1], np.int32)
        everything = rules._replace(groups=repeats_alone, ceiling=int(rules.costs.sum()))
        usable = filled(everything, rules.kept, np.flatnonzero(rules.free))
        counts = np.minimum(rows.totals(usable, len(wanted)), times).astype(np.int64)
        return Needs(rows, counts * wanted, times)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def objective(self) -> SubsetObjective:
        return coverage_objective(self.rows, (self.counts > 0).astype(float), self.times)

    def met(self, chosen: np.ndarray) -> int:
        return int(np.minimum(self.rows.totals(chosen, len(self.counts)), self.counts).sum())

    def shares_met(self, script: np.ndarray, ends: np.ndarray) -> list[float]:
        """The share of the needs that the rows of `script` meet, up to each of these places."""
        own, places = replace(self, rows=self.rows.take(script)), np.arange(len(script))
        return [own.met(places < end) / max(self.total, 1) for end in ends]


def least_cover(
    needs: Needs, rules: SubsetRules, effort: float, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """A cheap subset that meets the needs, and a proven lower bound on the cost of any.

    The relaxation gives the bound. Dives round it to whole rows, and the cheapest one wins.
    """
    rules = rules._replace(floor=0)
    scale = max(float(rules.costs[rules.kept | rules.free].mean()), 1.0)
    relaxation = _relaxation(needs, rules, scale, must_cover=True)
    bound = max(math.ceil(_solve(relaxation, effort) * (1 - _ROUNDING) - _ROUNDING), 0)
    best, near_enough = _completed(needs, rules, rules.kept), bound * (1 + _NEAR_ENOUGH / effort)
    for _ in track(range(math.ceil(_DIVES * effort)), "Covering"):
        if rules.cost(best) <= near_enough and needs.met(best) == needs.total:
            break
        found = _completed(needs, rules, _dive(relaxation, rng))
        best = min(best, found, key=lambda chosen: (-needs.met(chosen), rules.cost(chosen)))
    return best, bound


def best_coverage(
    needs: Needs, rules: SubsetRules, effort: float, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """A subset within the budget that meets many needs, and a proven ceiling on that number."""
    rules = rules._replace(floor=0)
    relaxation = _relaxation(needs, rules, _SCALE_OF_COVERAGE, must_cover=False)
    bound = min(needs.total, int(-_solve(relaxation, effort) * (1 + _ROUNDING)))
    if bound == needs.total:
        full, _ = least_cover(needs, rules._replace(ceiling=int(rules.costs.sum())), effort, rng)
        if rules.cost(full) <= rules.ceiling and needs.met(full) == needs.total:
            return full, bound
    dived = _dive(relaxation, rng)
    objective = needs.objective()
    found = polished(objective, rules, dived), search(objective, rules, effort, rng).chosen
    return max(found, key=needs.met), bound


def reading_order(needs: Needs, costs: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows in greedy order, so that a script that is cut short has covered the most."""
    objective = replace(needs, rows=needs.rows.take(rows)).objective()
    rules = SubsetRules.plain(costs[rows], 0)
    annealer = Annealer(objective, rules, rules.kept, np.random.default_rng(0))
    order = _add_greedily(annealer, np.arange(len(rows)))
    return rows[np.append(order, np.flatnonzero(~annealer.subset.chosen))]


def _relaxation(
    needs: Needs, rules: SubsetRules, scale: float, must_cover: bool
) -> SubsetRelaxation:
    """Minimise the cost, a side sum whose multiplier stays at 1; or else minus the needs met."""
    matrix = Matrix(needs.rows, np.zeros(len(rules.costs)), rules)
    high = needs.rows.totals(rules.kept | rules.free, len(needs.counts)).astype(np.int64)
    factors = np.outer(needs.counts > 0, [0.0 if must_cover else -1.0, 0, 0])
    stiffness = _STIFFNESS * scale / np.maximum(high, 1) ** 0.5
    curves = Curves(needs.objective().table, factors, needs.counts * must_cover, high, stiffness)
    sides = matrix.sides((0, 0 if must_cover else rules.ceiling), (0, 0), _SIDE_STIFFNESS * scale)
    prices = np.zeros(len(sides.low))
    if must_cover:
        prices[COST], sides.stiffness[COST] = 1, 0
    return SubsetRelaxation(matrix, curves, sides, rules.kept, (0 * stiffness, prices))


def _solve(relaxation: SubsetRelaxation, effort: float) -> float:
    rounds = track(range(max(round(_ROUNDS * effort**0.5), 4)), "Proving the bound")
    return max(relaxation.improve() for _ in rounds)


def _dive(relaxation: SubsetRelaxation, rng: np.random.Generator) -> np.ndarray:
    """Keep the rows with the greatest shares, a few at a time, and solve again for the others."""
    core = np.union1d(relaxation.active, np.flatnonzero(relaxation.matrix.rules.kept))
    chosen = np.zeros(len(relaxation.shares), bool)
    relaxation = relaxation.on_rows(core)
    while True:
        rules, shares = relaxation.matrix.rules, relaxation.shares
        used = np.flatnonzero(rules.free & (shares > _UNUSED))
        ranked = used[np.argsort(-shares[used] - _JITTER * rng.random(len(used)))]
        count = int((shares[used] > _SURE).sum())
        kept = filled(rules, rules.kept, ranked[: count + 1 + int(_STRIDE * (len(used) - count))])
        if kept.sum() == rules.kept.sum():
            chosen[core] = kept
            return chosen
        relaxation = relaxation.keeping(kept)
        for _ in range(_ROUNDS_IN_STEP):
            relaxation.improve()


def _completed(needs: Needs, rules: SubsetRules, chosen: np.ndarray) -> np.ndarray:
    """Add rows greedily until the needs are met, then drop those not needed, the dearest first."""
    annealer = Annealer(needs.objective(), rules, chosen, np.random.default_rng(0))
    subset = annealer.subset
    helpful = needs.rows.dot(subset.counts < needs.counts) > 0
    _add_greedily(annealer, np.flatnonzero(helpful & rules.free & ~subset.chosen))
    members = np.flatnonzero(subset.chosen & rules.free)
    dearest_first = members[np.argsort(-rules.costs[members], kind="stable")]
    annealer.offer(dearest_first, SweepConditions(0.5 / max(rules.costs.max(), 1)))
    return subset.chosen


def _add_greedily(annealer: Annealer, rows: np.ndarray) -> np.ndarray:
    """Add the rows that cover most for their cost, in passes under a falling price."""
    objective, subset, costs = annealer.objective, annealer.subset, annealer.rules.costs
    added, price = [rows[:0]], np.inf
    while len(rows) and price * costs.max() > 0.5:
        ratios = -changes(objective, subset, rows) / np.maximum(costs[rows], 1)
        price = _GREEDY_STEP * float(min(price, ratios.max()))
        best = np.flatnonzero(ratios > price)
        offered = rows[best[np.argsort(-ratios[best], kind="stable")]]
        annealer.offer(offered, SweepConditions(price))
        added.append(offered[subset.chosen[offered]])
        rows = rows[(ratios > 0) & ~subset.chosen[rows]]
    return np.concatenate(added)
