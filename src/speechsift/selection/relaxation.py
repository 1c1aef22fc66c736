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

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speechsift.ngrams import Rows, kernel, row_dot
from speechsift.selection.rules import Rules

COST, SIZE, GROUPS = range(3)  # the side sums; group g is at GROUPS + g

_SWEEPS_IN_ROUND = 6
_NEARLY_CHOSEN = 0.3  # a row sits out a round if its pull would move it this far below 0


class Curves(NamedTuple):
    """f_g(c) = factors[g] · (table[c, 0], table[c, 1], c), for c from low[g] to high[g]."""

    table: np.ndarray
    factors: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stiffness: np.ndarray  # ADMM's penalty, which is best near the curvature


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
    rules: Rules

    def side_totals(self, shares: np.ndarray) -> np.ndarray:
        rules, used = self.rules, np.flatnonzero(shares)
        loads = np.bincount(rules.groups[used].ravel(), shares[used].repeat(2), len(rules.limits))
        return np.concatenate([[shares @ rules.costs, shares @ self.sizes], loads])

    def sides(self, cost: tuple[float, float], size: tuple[float, float], unit: float) -> Sides:
        """`unit` is the stiffness of a sum to which each row adds 1."""
        limits = self.rules.limits
        squares = np.array(
            [np.mean(np.square(x, dtype=float)) for x in (self.rules.costs, self.sizes)]
        )
        stiffness = unit / np.concatenate([np.maximum(squares, 1), np.sqrt(limits)])
        stiffness[GROUPS] = 0
        low, high = np.column_stack([cost, size])
        return Sides(np.append(low, 0 * limits), np.append(high, limits), stiffness)


class Relaxation:
    def __init__(
        self,
        matrix: Matrix,
        curves: Curves,
        sides: Sides,
        shares: np.ndarray,
        multipliers: tuple[np.ndarray, np.ndarray],
    ) -> None:
        self.matrix, self.curves, self.sides = matrix, curves, sides
        self.shares = shares.astype(float)
        self.ngrams = Sums.of(matrix.rows.totals(shares, len(curves.low)), multipliers[0])
        self.side = Sums.of(matrix.side_totals(self.shares), multipliers[1])
        self._corners = np.clip(self.ngrams.totals.astype(np.int64), curves.low, curves.high)
        self._curvatures = matrix.rows.dot(curves.stiffness)
        self._active = np.flatnonzero(matrix.rules.free)

    def improve(self) -> float:
        """Do a round of sweeps, and return the bound that the multipliers then give."""
        rows, sizes, rules = self.matrix.rows, self.matrix.sizes, self.matrix.rules
        self._update_multipliers()
        for _ in range(_SWEEPS_IN_ROUND):
            stiffness = self.curves.stiffness, self.sides.stiffness
            _descend(
                rows, sizes, rules, self._active, self.shares, self.ngrams, self.side, *stiffness
            )
            bound = self._update_multipliers()
        reduced = self.reduced_costs()
        near = (self.shares > 0) | (reduced < _NEARLY_CHOSEN * self._curvatures)
        self._active = np.flatnonzero(near & rules.free)
        return bound + np.minimum(reduced, 0) @ rules.free + reduced @ rules.kept

    def reduced_costs(self) -> np.ndarray:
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


@kernel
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
    rules: Rules,
    active: np.ndarray,
    shares: np.ndarray,
    ngrams: Sums,
    side: Sums,
    stiffness: np.ndarray,
    side_stiffness: np.ndarray,
) -> None:
    for row in active:
        places = (COST, SIZE, GROUPS + rules.groups[row, 0], GROUPS + rules.groups[row, 1])
        amounts = (float(rules.costs[row]), float(sizes[row]), 1.0, 1.0)
        slope, curvature = row_dot(rows, row, ngrams.pulls), 1e-12
        for k in range(4):
            slope += amounts[k] * side.pulls[places[k]]
            curvature += amounts[k] * amounts[k] * side_stiffness[places[k]]
        if shares[row] == (slope < 0):
            continue
        first, end = np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1])
        for entry in range(first, end):
            curvature += float(rows.counts[entry]) ** 2 * stiffness[rows.columns[entry]]
        share = min(max(shares[row] - slope / curvature, 0.0), 1.0)
        step, shares[row] = share - shares[row], share
        for entry in range(first, end):
            column, added = rows.columns[entry], step * rows.counts[entry]
            ngrams.totals[column] += added
            ngrams.pulls[column] += added * stiffness[column]
        for k in range(4):
            side.totals[places[k]] += step * amounts[k]
            side.pulls[places[k]] += step * amounts[k] * side_stiffness[places[k]]
