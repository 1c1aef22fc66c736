"""Set covering: every wanted n-gram several times in the least material, or most for a budget."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from speechsift.ngrams import Rows
from speechsift.progress import track
from speechsift.selection.annealing import Annealer, Climate
from speechsift.selection.objective import changes, coverage_objective
from speechsift.selection.relaxation import COST, Curves, Matrix, Relaxation
from speechsift.selection.rules import Rules, filled
from speechsift.selection.search import search

_ROUNDS = 40  # of the relaxation, at effort 1
_SWEEPS = 2000
_STIFFNESS = 0.3  # in average costs of a row
_HOT, _COLD = 0.06, 0.015
_RISE = 0.3  # of an uncovered n-gram's penalty in a sweep, in temperatures
_DECAY = 0.002
_GREEDY_STEP = 0.9
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Needs:
    """How often each n-gram is needed: `times`, or as often as the allowed rows have it."""

    rows: Rows  # as one order, with no count above `times`
    counts: np.ndarray
    times: int

    @staticmethod
    def of(rows: Rows, wanted: np.ndarray, times: int, rules: Rules) -> Needs:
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

    def met(self, chosen: np.ndarray) -> int:
        return int(np.minimum(self.rows.totals(chosen, len(self.counts)), self.counts).sum())


def least_cover(
    needs: Needs, rules: Rules, effort: float, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """A cheap subset that meets the needs, and a proven lower bound on the cost of any.

    The relaxation gives the bound, and each n-gram's first penalty for being missed. Annealing
    then trades cost against penalties, which rise for as long as their n-grams stay uncovered.
    """
    rules = rules._replace(floor=0)
    scale = max(float(rules.costs[rules.kept | rules.free].mean()), 1.0)
    relaxation = _relaxation(needs, rules, scale)
    rounds = range(max(round(_ROUNDS * effort), 4))
    bound = math.ceil(
        max(relaxation.improve() for _ in track(rounds, "Proving the bound")) - _ROUNDING
    )
    wanted = needs.counts > 0
    objective = coverage_objective(needs.rows, wanted.astype(float), needs.times)
    start = filled(rules, rules.kept, np.flatnonzero(rules.free & (relaxation.shares > 0.5)))
    best = _completed(Annealer(objective, rules, start, rng), needs)
    floor = wanted * np.maximum(-relaxation.ngrams.multipliers, 0)
    annealer = Annealer(objective._replace(weights=objective.weights.copy()), rules, best, rng)
    penalties = annealer.objective.weights[:, 0]
    penalties[:] = floor + wanted * _HOT * scale
    annealer.subset.spent[0] += rules.ceiling  # so that the price is always paid
    for sweep, heat in enumerate(
        track(np.geomspace(_HOT, _COLD, max(round(_SWEEPS * effort), 2)), "Covering")
    ):
        temperature = heat * scale
        annealer.sweep(Climate(1.0, temperature, 0.0, 2 * temperature, 100.0))
        short = annealer.subset.counts < needs.counts
        penalties += _RISE * temperature * short - _DECAY * (penalties - floor)
        if sweep % 50 == 49:
            found = _completed(Annealer(objective, rules, annealer.subset.chosen, rng), needs)
            best = min(best, found, key=lambda chosen: (-needs.met(chosen), rules.cost(chosen)))
            if rules.cost(best) <= bound:
                break
    return best, max(bound, 0)


def best_coverage(
    needs: Needs, rules: Rules, effort: float, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """A subset within the budget that meets many needs, and a proven ceiling on that number."""
    rules = rules._replace(floor=0)
    objective = coverage_objective(needs.rows, (needs.counts > 0).astype(float), needs.times)
    chosen = search(objective, rules, effort, rng).chosen
    if needs.met(chosen) > 0.98 * needs.total:
        full, _ = least_cover(needs, rules._replace(ceiling=int(rules.costs.sum())), effort, rng)
        if rules.cost(full) <= rules.ceiling and needs.met(full) == needs.total:
            return full, needs.total
    matrix = Matrix(needs.rows, np.zeros(len(chosen)), rules)
    factors = np.outer(needs.counts > 0, [-1.0, 0, 0])
    curves = _curves(needs, rules, objective.table, factors, 0 * needs.counts, _STIFFNESS)
    sides = matrix.sides((0, rules.ceiling), (0, 0), 0.03)
    relaxation = Relaxation(
        matrix, curves, sides, chosen, (0 * curves.stiffness, 0 * sides.stiffness)
    )
    rounds = track(range(max(round(_ROUNDS * effort), 4)), "Proving the bound")
    return chosen, min(needs.total, int(_ROUNDING - max(relaxation.improve() for _ in rounds)))


def reading_order(needs: Needs, costs: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows in greedy order, so that a script that is cut short has covered the most."""
    own = needs.rows.take(rows)
    objective = coverage_objective(own, (needs.counts > 0).astype(float), needs.times)
    rules = Rules.plain(costs[rows], 0)
    annealer = Annealer(objective, rules, rules.kept, np.random.default_rng(0))
    order = _add_greedily(annealer, np.arange(len(rows)))
    return rows[np.append(order, np.flatnonzero(~annealer.subset.chosen))]


def _curves(
    needs: Needs,
    rules: Rules,
    table: np.ndarray,
    factors: np.ndarray,
    low: np.ndarray,
    stiffness: float,
) -> Curves:
    high = needs.rows.totals(rules.kept | rules.free, len(low)).astype(np.int64)
    return Curves(table, factors, low, high, stiffness / np.maximum(high, 1) ** 0.5)


def _relaxation(needs: Needs, rules: Rules, scale: float) -> Relaxation:
    """The cost enters as a side sum whose multiplier stays at 1."""
    matrix = Matrix(needs.rows, np.zeros(len(rules.costs)), rules)
    table = coverage_objective(needs.rows, needs.counts, needs.times).table
    curves = _curves(
        needs, rules, table, np.zeros((len(needs.counts), 3)), needs.counts, _STIFFNESS * scale
    )
    sides = matrix.sides((0, 0), (0, 0), _STIFFNESS * scale)
    sides.stiffness[COST] = 0
    prices = np.zeros(len(sides.low))
    prices[COST] = 1
    return Relaxation(matrix, curves, sides, rules.kept, (np.zeros(len(needs.counts)), prices))


def _completed(annealer: Annealer, needs: Needs) -> np.ndarray:
    """Add rows greedily until the needs are met, then drop those not needed, the dearest first."""
    rules, subset = annealer.rules, annealer.subset
    annealer.rules = rules._replace(ceiling=0)
    helpful = needs.rows.dot(subset.counts < needs.counts) > 0
    _add_greedily(annealer, np.flatnonzero(helpful & rules.free & ~subset.chosen))
    members = np.flatnonzero(subset.chosen & rules.free)
    dearest_first = members[np.argsort(-rules.costs[members], kind="stable")]
    annealer.offer(dearest_first, Climate(0.5 / max(rules.costs.max(), 1)))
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
        annealer.offer(offered, Climate(price))
        added.append(offered[subset.chosen[offered]])
        rows = rows[(ratios > 0) & ~subset.chosen[rows]]
    return np.concatenate(added)
