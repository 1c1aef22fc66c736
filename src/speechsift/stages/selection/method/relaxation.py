"""The linear program in which a row may be chosen in part, and the lower bounds of its dual.

It minimises Σ f_g(c_g) over shares x from 0 to 1, where c = Mx are the n-gram counts and each
f_g is convex. Counts are whole numbers, so f_g is taken as straight between them. This is what
makes the bound tight: with the smooth curve, a tenth of an n-gram would earn half of its gain.
Side sums of x (its cost, its number of n-grams, each group's load) are held to intervals.

For any multipliers μ, and ν for the side sums, every allowed subset has a value of at least

    Σ_g min_c (f_g(c) - μ_g c)  +  Σ_rows min_x x (μ·row + ν·sides)  -  Σ_sides max (ν × limit)

so the bound holds however early the solver stops. The solver is ADMM (Boyd et al. 2011), with
one sweep of coordinate descent as its step in x.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from speechsift.stages.selection.method.prefetch import prefetch_rows
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.stages.selection.method.search import lowest
from speechsift.text.ngrams import Rows, inner_kernel, kernel, row_dot

COST, SIZE, GROUPS = range(3)  # the side sums; group g is at GROUPS + g

_SWEEPS_IN_ROUND = 6
_SPARE_ROWS = 200  # a round has the rows in use, as many of the best others, and these


class Curves(NamedTuple):
    """f_g(c) = factors[g] · (table[c, 0], table[c, 1], c), for c from low[g] to high[g]."""

    table: np.ndarray
    factors: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stiffness: np.ndarray  # ADMM's penalty, which is best near the curvature

    def least(self, multipliers: np.ndarray, near: np.ndarray) -> float:
        """Σ_g min_c (f_g(c) - μ_g c). The counts that attain it are sought from `near`."""
        slack = self._replace(stiffness=np.zeros(len(near)))
        return _settle(slack, self.corners(near), Sums.of(near, multipliers))

    def corners(self, counts: np.ndarray) -> np.ndarray:
        return np.clip(counts.astype(np.int64), self.low, self.high)


class Sides(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    stiffness: np.ndarray


class Sums(NamedTuple):
    """Sums of the shares, their multipliers, and the slope of the augmented Lagrangian in each."""

    totals: np.ndarray
    multipliers: np.ndarray
    pulls: np.ndarray

    @staticmethod
    def of(totals: np.ndarray, multipliers: np.ndarray) -> Sums:
        return Sums(totals, multipliers.copy(), np.zeros(len(totals)))


@dataclass(frozen=True)
class Matrix:
    """Rows of one order, with the number of n-grams in each."""

    rows: Rows
    sizes: np.ndarray
    rules: SubsetRules

    def side_totals(self, shares: np.ndarray) -> np.ndarray:
        rules, used = self.rules, np.flatnonzero(shares)
        loads = np.bincount(rules.groups[used].ravel(), shares[used].repeat(2), len(rules.limits))
        sums = [shares[used] @ values[used] for values in (rules.costs, self.sizes)]
        return np.concatenate([sums, loads])

    def sides(self, cost: tuple[float, float], size: tuple[float, float], unit: float) -> Sides:
        """A side's stiffness is `unit` over its limit and over what an average row adds to it."""
        limits = self.rules.limits
        low, high = np.column_stack([cost, size])
        low, high = np.append(low, 0 * limits), np.append(high, limits)
        means = np.append([self.rules.costs.mean(), self.sizes.mean()], np.ones(len(limits)))
        stiffness = unit / np.maximum(means * np.maximum(high, means), 1)
        stiffness[GROUPS] = 0
        return Sides(low, high, stiffness)


class SubsetRelaxation:
    def __init__(
        self,
        matrix: Matrix,
        curves: Curves,
        sides: Sides,
        shares: np.ndarray,
        multipliers: tuple[np.ndarray, np.ndarray],
        active: np.ndarray | None = None,
    ) -> None:
        self.matrix, self.curves, self.sides = matrix, curves, sides
        self.shares = shares.astype(np.float32)
        self.ngrams = Sums.of(matrix.rows.totals(self.shares, len(curves.low)), multipliers[0])
        self.side = Sums.of(matrix.side_totals(self.shares), multipliers[1])
        self.active = np.flatnonzero(matrix.rules.free) if active is None else active
        self._corners = curves.corners(self.ngrams.totals)

    def improve(self) -> float:
        """Do a round of sweeps, and return the bound that the multipliers then give."""
        matrix, rules, ngrams = self.matrix, self.matrix.rules, self.ngrams
        stiffness = self.curves.stiffness, self.sides.stiffness
        state = self.active, np.zeros(len(self.active)), self.shares, ngrams.pulls, self.side
        self._update_multipliers()
        for _ in range(_SWEEPS_IN_ROUND):
            pulls = ngrams.pulls.copy()
            _descend(matrix.rows, matrix.sizes, rules, *state, *stiffness)
            ngrams.totals[:] += (ngrams.pulls - pulls) / self.curves.stiffness
            bound = self._update_multipliers()
        reduced = self._reduced_costs()
        bound += reduced[rules.kept].sum() + reduced[rules.free & (reduced < 0)].sum()
        used = np.flatnonzero(rules.free & (self.shares > 0))
        reduced[used], reduced[~rules.free] = -np.inf, np.inf
        count = min(2 * len(used) + _SPARE_ROWS, int(rules.free.sum()))
        self.active = lowest(reduced, count)
        return bound

    def on_rows(self, rows: np.ndarray) -> SubsetRelaxation:
        """The problem of these rows alone, starting from this solution."""
        whole = self.matrix
        matrix = Matrix(whole.rows.take(rows), whole.sizes[rows], whole.rules.take(rows))
        multipliers = self.ngrams.multipliers, self.side.multipliers
        return SubsetRelaxation(matrix, self.curves, self.sides, self.shares[rows], multipliers)

    def keeping(self, rows: np.ndarray) -> SubsetRelaxation:
        """The problem in which these rows must be chosen, starting from this solution."""
        matrix = replace(self.matrix, rules=self.matrix.rules.keeping(rows))
        multipliers, active = (self.ngrams.multipliers, self.side.multipliers), self.active
        shares = np.maximum(self.shares, rows)
        return SubsetRelaxation(
            matrix, self.curves, self.sides, shares, multipliers, active[~rows[active]]
        )

    def _reduced_costs(self) -> np.ndarray:
        """What each row adds to the Lagrangian if it is chosen."""
        rules, side = self.matrix.rules, self.side.multipliers
        reduced = self.matrix.rows.dot(self.ngrams.multipliers)
        reduced += side[COST] * rules.costs + side[SIZE] * self.matrix.sizes
        if len(rules.limits) > 1:
            reduced += side[GROUPS:][rules.groups].sum(axis=1)
        return reduced

    def _update_multipliers(self) -> float:
        """Returns the first and last term of the bound."""
        (totals, multipliers, pulls), (low, high, stiffness) = self.side, self.sides
        over, under = (multipliers + stiffness * (totals - limit) for limit in (high, low))
        updated = np.maximum(over, 0) + np.minimum(under, 0)
        pulls[:], multipliers[:] = 2 * updated - multipliers, updated
        limits = np.where(updated > 0, high, low)
        return _settle(self.curves, self._corners, self.ngrams) - float(updated @ limits)


@inner_kernel
def _curve(curves: Curves, column: int, count: int) -> float:
    table, factors = curves.table, curves.factors[column]
    return factors[0] * table[count, 0] + factors[1] * table[count, 1] + factors[2] * count


@kernel
def _settle(curves: Curves, corners: np.ndarray, sums: Sums) -> float:
    """Walk each f_g to the z whose slope is μ + stiffness (c - z), and make that slope the new μ.

    The whole number at or below z then minimises f_g(c) - μ c; the sum of those is returned.
    """
    total = 0.0
    for g in range(len(corners)):
        corner, stiffness = corners[g], curves.stiffness[g]
        at_zero = sums.multipliers[g] + stiffness * sums.totals[g]
        here = _curve(curves, g, corner)
        while corner > curves.low[g]:
            below = _curve(curves, g, corner - 1)
            if here - below <= at_zero - stiffness * corner:
                break
            corner, here = corner - 1, below
        multiplier = at_zero - stiffness * corner
        while corner < curves.high[g]:
            above = _curve(curves, g, corner + 1)
            if above - here > multiplier - stiffness:
                multiplier = min(multiplier, above - here)
                break
            corner, here, multiplier = corner + 1, above, multiplier - stiffness
        corners[g] = corner
        sums.pulls[g] = 2 * multiplier - sums.multipliers[g]
        sums.multipliers[g] = multiplier
        total += here - multiplier * corner
    return total


@kernel
def _descend(
    rows: Rows,
    sizes: np.ndarray,
    rules: SubsetRules,
    active: np.ndarray,
    curvatures: np.ndarray,
    shares: np.ndarray,
    pulls: np.ndarray,
    side: Sums,
    stiffness: np.ndarray,
    side_stiffness: np.ndarray,
) -> None:
    """Set each active row's share to its best value. `curvatures` are filled in when needed."""
    for index in range(len(active)):
        row = active[index]
        prefetch_rows(rows, rules.costs, active, index)
        places = (COST, SIZE, GROUPS + rules.groups[row, 0], GROUPS + rules.groups[row, 1])
        amounts = (float(rules.costs[row]), sizes[row], 1.0, 1.0)
        slope, old = row_dot(rows, row, pulls), shares[row]
        for k in range(4):
            slope += amounts[k] * side.pulls[places[k]]
        if old == (slope < 0):
            continue
        first, end = np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1])
        if curvatures[index] == 0:
            curvatures[index] = 1e-30
            for entry in range(first, end):
                curvatures[index] += float(rows.counts[entry]) ** 2 * stiffness[rows.columns[entry]]
            for k in range(4):
                curvatures[index] += amounts[k] * amounts[k] * side_stiffness[places[k]]
        shares[row] = min(max(old - slope / curvatures[index], 0.0), 1.0)
        step = np.float64(shares[row]) - old
        for entry in range(first, end):
            column = rows.columns[entry]
            pulls[column] += step * rows.counts[entry] * stiffness[column]
        for k in range(4):
            side.totals[places[k]] += step * amounts[k]
            side.pulls[places[k]] += step * amounts[k] * side_stiffness[places[k]]
