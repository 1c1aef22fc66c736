"""A proven lower bound on the divergence of any allowed subset.

Fix the number N of n-grams in the subset, and so Z. With e = Z p as the expected counts,

    Z KL(target‖subset) = Σ e log(e / a) - e + a        Z KL(subset‖target) = Σ a log(a / e) - a + e

are sums of convex functions of single counts, which `SubsetRelaxation` bounds. It is solved at a
few sizes N. The sizes between are bounded by mixing the multipliers of their neighbours, since a
Lagrangian is concave in them. Sizes are added and refined wherever the bound is weakest.
"""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from speechsift.core.divergence import SHARES, SMOOTHING, Direction, Target, divergence, smoothed
from speechsift.core.progress import track
from speechsift.stages.selection.method.relaxation import SIZE, Curves, Matrix, SubsetRelaxation
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.text.ngrams import Rows

_ROUNDS = 16  # of the solver, at effort 1
_NEAR_ENOUGH = 2e-4  # nats between the bound and the subset, at effort 1
_FIRST_ROUNDS = 3
_NEXT_TO_NOTHING = 0.05  # of the subset's divergence
_STIFFNESS = 0.7  # times each curve's curvature
_SIDE_STIFFNESS = 0.3
_LEAST_STRIDE = 0.15  # in log Z, between the first sizes
_MOST_STEPS = 32  # between two solved sizes
_ROUNDING = 1e-9  # far more than the error of the sums


def lower_bound(
    rows: Rows,
    target: Target,
    direction: Direction,
    rules: SubsetRules,
    chosen: np.ndarray,
    effort: float,
) -> float:
    """The weighted sum of each order's own bound. `chosen` is a good subset to start from."""
    total = 0.0
    for number, (span, weight) in enumerate(zip(target.spans, target.weights, strict=True)):
        own, p = rows.of_order(number, span.start), target.probabilities[span]
        problem = _Problem(Matrix(own, own.dot(np.ones(len(p))), rules), p, direction)
        found = divergence(p, smoothed(own.totals(chosen, len(p))), direction)
        if found > _NEAR_ENOUGH / effort:
            total += weight * max(_Sizes(problem, chosen, found).prove(effort) - _ROUNDING, 0.0)
    return total


class _Line(NamedTuple):
    """A bound at one size, with the multiplier that holds a subset to that size."""

    size: int
    bound: float
    multiplier: float


@dataclass(frozen=True, eq=False)
class _Proof:
    """Multipliers, and the terms of their Lagrangian that do not depend on the size."""

    line: _Line
    multipliers: np.ndarray
    rest: float
    counts: np.ndarray


class _Problem:
    def __init__(self, matrix: Matrix, p: np.ndarray, direction: Direction) -> None:
        self.matrix, self._p, self._log_p = matrix, p, np.log(p)
        self._forward, self._reverse = SHARES[direction]
        rules = matrix.rules
        self._low = matrix.rows.totals(rules.kept, len(p)).astype(np.int64)
        self._high = matrix.rows.totals(rules.kept | rules.free, len(p)).astype(np.int64)
        a = np.arange(self._high.max() + 1) + SMOOTHING
        self._table = np.column_stack([np.log(a), a * np.log(a)])
        self.empty = SMOOTHING * len(p)  # Z - N

    def relaxation(self, size: int, start: np.ndarray | SubsetRelaxation) -> SubsetRelaxation:
        matrix, rules, curves = self.matrix, self.matrix.rules, self._curves(size)
        unit = _SIDE_STIFFNESS * matrix.sizes.mean()
        sides = matrix.sides((rules.floor, rules.ceiling), (size, size), unit)
        if not isinstance(start, SubsetRelaxation):
            return SubsetRelaxation(
                matrix, curves, sides, start, (0 * self._p, 0 * sides.stiffness)
            )
        shrink = min(size / max(start.side.totals[SIZE], 1), 1)
        shares = np.where(rules.free, start.shares * shrink, start.shares)
        multipliers = start.ngrams.multipliers, start.side.multipliers
        return SubsetRelaxation(matrix, curves, sides, shares, multipliers, start.active)

    def improve(self, size: int, relaxation: SubsetRelaxation) -> _Proof:
        value, curves = relaxation.improve(), relaxation.curves
        counts, multipliers = relaxation.ngrams.totals.copy(), relaxation.ngrams.multipliers.copy()
        multiplier = relaxation.side.multipliers[SIZE]
        rest = value - curves.least(multipliers, counts) + multiplier * size
        return _Proof(self._line(size, curves, value, multiplier), multipliers, rest, counts)

    def mixed(self, left: _Proof, right: _Proof, size: int) -> _Line:
        way = (size - left.line.size) / (right.line.size - left.line.size)
        multipliers = left.multipliers + way * (right.multipliers - left.multipliers)
        multiplier = left.line.multiplier + way * (right.line.multiplier - left.line.multiplier)
        rest = left.rest + way * (right.rest - left.rest)
        counts = left.counts + way * (right.counts - left.counts)
        curves = self._curves(size)
        value = curves.least(multipliers, counts) + rest - multiplier * size
        return self._line(size, curves, value, multiplier)

    def least_between(self, left: _Line, right: _Line) -> tuple[float, int]:
        """The least bound over all sizes from one line's to the other's, and where it is.

        Per unit of Z, the Lagrangian is C - slope N + (forward - reverse) log Z, where C is
        concave in 1 / Z and the multipliers together. So C is at least its chord in 1 / Z.
        """
        sizes, bounds, multipliers = np.array([left, right]).T
        z, logs = sizes + self.empty, self._forward - self._reverse
        slopes = (multipliers + self._forward - self._reverse * (np.log(z) + 1)) / z
        heights = bounds + slopes * sizes - logs * np.log(z)
        run = 1 / z[1] - 1 / z[0]
        rise, turn = (heights[1] - heights[0]) / run, (slopes[1] - slopes[0]) / run
        level = np.roots([turn / z[0] - slopes[0], logs, -rise - turn * self.empty]).real
        places = np.clip(np.append(level, z), *z)
        way = 1 / places - 1 / z[0]
        found = heights[0] + rise * way - (slopes[0] + turn * way) * (places - self.empty)
        found += logs * np.log(places)
        return float(found.min()), round(places[found.argmin()] - self.empty)

    def _curves(self, size: int) -> Curves:
        z = size + self.empty
        linear = self._forward - self._reverse * (self._log_p + math.log(z) + 1)
        factors = np.column_stack(
            [-self._forward * z * self._p, self._reverse + 0 * linear, linear]
        )
        return Curves(self._table, factors, self._low, self._high, _STIFFNESS / (z * self._p + 0.5))

    def _line(self, size: int, curves: Curves, value: float, multiplier: float) -> _Line:
        """Add the terms that the curves leave out because no count changes them."""
        z = size + self.empty
        constant = self._forward * (self._p @ self._log_p + math.log(z) - 1) + self._reverse
        value += SMOOTHING * curves.factors[:, 2].sum()
        return _Line(size, value / z + constant, multiplier)


@dataclass
class _Point:
    relaxation: SubsetRelaxation
    proof: _Proof  # the best so far
    gain: float = math.inf  # how far the latest round moved the bound

    @property
    def size(self) -> int:
        return self.proof.line.size

    @property
    def bound(self) -> float:
        return self.proof.line.bound


class _Sizes:
    """The solved sizes, which reach from the least possible to the greatest."""

    def __init__(self, problem: _Problem, chosen: np.ndarray, found: float) -> None:
        self._problem, self._found = problem, found
        self._points: list[_Point] = []
        self._gaps: dict[tuple[_Proof, _Proof], tuple[float, int]] = {}
        self._first = self._add(int(problem.matrix.sizes @ chosen), chosen)
        for _ in range(_FIRST_ROUNDS):
            self._improve(self._first)

    def prove(self, effort: float) -> float:
        """Gives up where too many sizes prove next to nothing for the rounds to mend them.

        That is so for a few hundred sound units, which a far smaller subset matches as well. The
        sizes down to it grow in number with the pool, and each costs a pass over all of it.
        """
        rounds, weak = round(_ROUNDS * effort), 0
        for point in self._outwards():
            weak += point.bound < _NEXT_TO_NOTHING * self._found
            if weak > max(rounds, _ROUNDS) // 2:
                return 0.0
        best = self._weakest()[0]
        for _ in track(range(rounds), "Proving the bound"):
            if self._found - best <= _NEAR_ENOUGH / effort:
                break
            self._refine()
            best = max(best, self._weakest()[0])
        return best

    def _outwards(self) -> Iterator[_Point]:
        """Solve sizes from the subset's own to the least possible, and then to the greatest."""
        empty = self._problem.empty
        for end in _size_range(self._problem.matrix):
            point = self._first
            while point.size != end:
                stride = math.exp(_LEAST_STRIDE + 2 * max(point.bound - self._found, 0) ** 0.5)
                z = point.size + empty
                reach = int(z / stride - empty), math.ceil(z * stride - empty)
                point = self._add(int(np.clip(end, *reach)), point.relaxation)
                yield point

    def _weakest(self) -> tuple[float, int]:
        """The bound over all sizes, and the size that sets it."""
        pairs = pairwise(point.proof for point in self._points)
        self._gaps = {pair: self._gaps.get(pair) or self._between(*pair) for pair in pairs}
        return min([(self._points[0].bound, self._points[0].size), *self._gaps.values()])

    def _between(self, left: _Proof, right: _Proof) -> tuple[float, int]:
        """A chord over a step s in log Z loses about s² / 8, so steps are made short enough."""
        problem, ends = self._problem, (left.line, right.line)
        spare = min(end.bound for end in ends) - self._found
        step = math.sqrt(8 * max(0.002 * self._found, 0.2 * spare, _ROUNDING))
        low, high = (end.size + problem.empty for end in ends)
        steps = min(math.ceil(math.log(high / low) / step), _MOST_STEPS)
        sizes = np.unique(np.rint(np.geomspace(low, high, steps + 1) - problem.empty))[1:-1]
        lines = [ends[0], *(problem.mixed(left, right, int(size)) for size in sizes), ends[1]]
        return min(
            problem.least_between(first, second)
            if second.size - first.size > 1
            else min((line.bound, line.size) for line in (first, second))
            for first, second in pairwise(lines)
        )

    def _refine(self) -> None:
        """Solve the weakest size afresh, unless a neighbour's progress promises as much."""
        bound, size = self._weakest()
        left = [point for point in self._points if point.size <= size][-1]
        right = next(point for point in self._points if point.size >= size)
        nearer = min(left, right, key=lambda point: abs(point.size - size))
        busier = max(left, right, key=lambda point: point.gain)
        if min(left.bound, right.bound) - bound > max(busier.gain, _ROUNDING) and left is not right:
            self._add(size, nearer.relaxation)
        elif nearer.bound - bound < busier.gain < math.inf or left is right:
            self._improve(min(left, right, key=lambda point: point.bound))
        else:
            self._improve(busier)

    def _add(self, size: int, start: np.ndarray | SubsetRelaxation) -> _Point:
        relaxation = self._problem.relaxation(size, start)
        point = _Point(relaxation, self._problem.improve(size, relaxation))
        insort(self._points, point, key=lambda point: point.size)
        return point

    def _improve(self, point: _Point) -> None:
        proof = self._problem.improve(point.size, point.relaxation)
        point.gain = abs(proof.line.bound - point.bound)
        if proof.line.bound > point.bound:
            point.proof = proof


def _size_range(matrix: Matrix) -> tuple[int, int]:
    """The fewest and the most n-grams that an allowed subset can have, by fractional knapsack."""
    rules = matrix.rules
    costs, sizes = rules.costs[rules.free], matrix.sizes[rules.free]
    spent, kept = rules.cost(rules.kept), matrix.sizes @ rules.kept
    paid = costs > 0
    order = np.argsort(sizes[paid] / costs[paid])
    ends = []
    for way, budget in ((order, rules.floor), (order[::-1], rules.ceiling)):
        cost, size = (np.append(0, np.cumsum(values[paid][way])) for values in (costs, sizes))
        ends.append(kept + np.interp(budget - spent, cost, size))
    return int(ends[0]), int(np.ceil(ends[1] + sizes[~paid].sum()))
