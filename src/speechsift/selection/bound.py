"""A proven lower bound on the divergence of any allowed subset.

For a fixed number N of n-grams in the subset, the divergence is a sum of convex functions of
single counts, and `Relaxation` bounds it. Its Lagrangian is concave in 1 / Z and the multipliers
together, apart from terms in N alone. So multipliers for two sizes, interpolated, bound each
size between them. Sizes are added and refined wherever the bound is weakest.
"""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass

import numpy as np

from speechsift.divergence import SHARES, SMOOTHING, Direction, Target
from speechsift.ngrams import Rows
from speechsift.progress import track
from speechsift.selection.relaxation import SIZE, Curves, Matrix, Relaxation
from speechsift.selection.rules import Rules

_ROUNDS = 40  # at effort 1
_STIFFNESS = 0.5  # times each curve's curvature
_SIDE_STIFFNESS = 0.03
_ROUNDING = 1e-9  # far more than the error of the sums


def lower_bound(
    rows: Rows,
    target: Target,
    direction: Direction,
    rules: Rules,
    chosen: np.ndarray,
    effort: float,
) -> float:
    """The weighted sum of each order's own bound. `chosen` is a good subset to start from."""
    total = 0.0
    for number, (span, weight) in enumerate(zip(target.spans, target.weights, strict=True)):
        own = rows.of_order(number, span.start)
        p = target.probabilities[span]
        sizes = _Sizes(Matrix(own, own.dot(np.ones(len(p))), rules), p, direction, chosen)
        for _ in track(range(max(round(_ROUNDS * effort), 4)), "Proving the bound"):
            sizes.refine()
        total += weight * max(sizes.weakest()[0] - _ROUNDING, 0.0)
    return total


@dataclass
class _Point:
    """At one size N, the bound is `intercept - slope * N + (forward - reverse) log Z`."""

    size: int
    relaxation: Relaxation
    bound: float = -np.inf
    intercept: float = 0.0
    slope: float = 0.0
    gain: float = np.inf  # in the latest round


class _Sizes:
    def __init__(
        self, matrix: Matrix, p: np.ndarray, direction: Direction, chosen: np.ndarray
    ) -> None:
        self._matrix, self._p = matrix, p
        self._forward, self._reverse = SHARES[direction]
        rules = matrix.rules
        self._low = matrix.rows.totals(rules.kept, len(p)).astype(np.int64)
        self._high = matrix.rows.totals(rules.kept | rules.free, len(p)).astype(np.int64)
        a = np.arange(self._high.max() + 1) + SMOOTHING
        self._table = np.column_stack([np.log(a), a * np.log(a)])
        self._points: list[_Point] = []
        self._add(int(matrix.sizes @ chosen), chosen)
        for size in _size_range(matrix):
            if all(point.size != size for point in self._points):
                self._add(size, chosen)

    def weakest(self) -> tuple[float, int]:
        """The bound over all sizes, and the size that sets it."""
        found = [(point.bound, point.size) for point in self._points]
        return min(found + [self._between(*pair) for pair in zip(self._points, self._points[1:])])

    def refine(self) -> None:
        bound, size = self.weakest()
        left = [point for point in self._points if point.size <= size][-1]
        right = next(point for point in self._points if point.size >= size)
        weaker = min(left, right, key=lambda point: point.bound)
        if weaker.bound - bound > max(weaker.gain, _ROUNDING):
            nearer = min(left, right, key=lambda point: abs(point.size - size))
            self._add(size, nearer.relaxation.shares, nearer.relaxation)
        else:
            self._improve(weaker)

    def _normaliser(self, size: np.ndarray | int) -> np.ndarray:
        return np.add(size, SMOOTHING * len(self._p))

    def _between(self, left: _Point, right: _Point) -> tuple[float, int]:
        sizes = np.arange(left.size, right.size + 1)
        z = self._normaliser(sizes)
        way = (1 / z - 1 / z[0]) / (1 / z[-1] - 1 / z[0])
        bounds = (
            left.intercept
            + way * (right.intercept - left.intercept)
            - (left.slope + way * (right.slope - left.slope)) * sizes
            + (self._forward - self._reverse) * np.log(z)
        )
        return float(bounds.min()), int(sizes[bounds.argmin()])

    def _add(self, size: int, shares: np.ndarray, like: Relaxation | None = None) -> None:
        """With e = Z p, Z KL is Σ e log(e / a) - e + a forward, and Σ a log(a / e) - a + e back."""
        matrix, rules, forward, reverse = (
            self._matrix,
            self._matrix.rules,
            self._forward,
            self._reverse,
        )
        expected = self._p * self._normaliser(size)
        linear = forward - reverse * (np.log(expected) + 1)
        factors = np.column_stack([-forward * expected, np.full(len(linear), reverse), linear])
        curves = Curves(self._table, factors, self._low, self._high, _STIFFNESS / (expected + 0.5))
        unit = (
            _SIDE_STIFFNESS
            * float(curves.stiffness @ expected / expected.sum())
            * matrix.sizes.mean()
        )
        sides = matrix.sides((rules.floor, rules.ceiling), (size, size), unit)
        start = np.zeros(len(linear)), np.zeros(len(sides.low))
        if like:
            start = like.ngrams.multipliers, like.side.multipliers
        point = _Point(size, Relaxation(matrix, curves, sides, shares, start))
        insort(self._points, point, key=lambda point: point.size)
        self._improve(point)

    def _improve(self, point: _Point) -> None:
        forward, reverse, z = self._forward, self._reverse, self._normaliser(point.size)
        expected = self._p * z
        constant = forward * (expected @ np.log(expected) - z) + reverse * z
        constant += SMOOTHING * point.relaxation.curves.factors[:, 2].sum()
        bound = (point.relaxation.improve() + constant) / z
        point.gain = abs(bound - point.bound)
        if bound > point.bound:
            multiplier = point.relaxation.side.multipliers[SIZE]
            point.bound = bound
            point.slope = (multiplier + forward - reverse * (np.log(z) + 1)) / z
            point.intercept = bound + point.slope * point.size - (forward - reverse) * np.log(z)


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
