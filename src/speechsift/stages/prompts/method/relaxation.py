"""The linear relaxation of a cover, in which a sentence may be read a fraction of a time.

    minimise cost·x + Σ worth(i) · shortfall(i)   over flows x ≥ least,
    where shortfall(i) = max(0, demand(i) − Σ x(e) over the edges e that give item i).

The simplex method is too slow for it past some ten thousand edges. This is the primal-dual
hybrid gradient method with Halpern's averaging and restarts. It need not converge for a bound to
be true, since every bound is worked out from the prices by an exact search for the best path.
"""

from __future__ import annotations

import math

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.stages.prompts.method.goal import CoverageGoal
from speechsift.stages.prompts.method.graph import PairGraph

STEPS_PER_ROUND = 100
_SMALLEST_SCALE = 0.1
_EVENING_PASSES = 3


class FlowRelaxation:
    """`flow` and `prices` (one an item) approach a solution and its dual with every round.

    Items of infinite worth must be covered. `num_sentences` fixes the size of the flow.
    """

    def __init__(
        self,
        goal: CoverageGoal,
        cost: np.ndarray,
        flow: np.ndarray,
        worth: np.ndarray | None = None,
        num_sentences: int = 0,
    ) -> None:
        self.goal, self.cost, self.flow = goal, cost.astype(float), flow.astype(float)
        self.least = np.zeros(len(flow))
        self.price_scale = 0.2 * (self.cost.max() or 1.0)
        self._num_nodes = nodes = goal.graph.num_nodes
        # A row for each node, then for each item, and a last one that NO_UNIT points at.
        self._rows = np.where(goal.items < 0, len(goal.demand), goal.items) + np.int32(nodes)
        self._wanted = np.concatenate([np.zeros(nodes), goal.demand, [0]])
        self._wanted[0] = -num_sentences
        self._dual = np.zeros(len(self._wanted))
        self._lowest = np.append(np.full(nodes, -np.inf), np.zeros(len(goal.demand) + 1))
        self._highest = np.full(len(self._wanted), np.inf)
        if worth is not None:
            self._highest[nodes:-1] = worth
        unbound = [nodes - 1, -1] if num_sentences else [0, nodes - 1, -1]
        self._lowest[unbound] = self._highest[unbound] = 0

    @property
    def prices(self) -> np.ndarray:
        return self._dual[self._num_nodes : -1]

    def run_round(self, steps: int = STEPS_PER_ROUND) -> None:
        """Edges with more flow take longer steps, as flows differ by orders of magnitude."""
        graph, rows = self.goal.graph, self._rows
        np.maximum(self.flow, self.least, out=self.flow)
        scale = self.flow - self.least + _SMALLEST_SCALE
        ends = [graph.tail, graph.head, *rows.T]
        load = sum(np.bincount(end, scale, len(self._dual)) for end in ends)
        flow_step = scale / (len(ends) * self.price_scale)
        dual_step = self.price_scale / np.maximum(load, _SMALLEST_SCALE)
        _iterate(
            graph.tail,
            graph.head,
            rows,
            (self.flow, self.cost, self.least, flow_step),
            (self._dual, self._wanted, self._lowest, self._highest, dual_step),
            steps,
        )


def least_cost(goal: CoverageGoal, cost: np.ndarray, prices: np.ndarray) -> float:
    """A lower bound on any cover: demand·prices, scaled until no sentence earns above its cost."""
    graph, earned = goal.graph, goal.on_edges(prices)
    ratio = 0.0
    while True:  # Dinkelbach's method for the highest ratio of earnings to cost
        path = best_path(graph, earned - ratio * cost)
        if (found := earned[path].sum() / cost[path].sum()) <= ratio * (1 + 1e-12):
            return float(goal.demand @ prices / ratio) if ratio else 0.0
        ratio = found


def evened(goal: CoverageGoal, prices: np.ndarray) -> np.ndarray:
    """Divide each price by the most that a sentence with that item earns.

    No sentence then earns above 1, and a few that earned too much no longer scale down the rest.
    """
    graph, (item, edge) = goal.graph, goal.places
    for _ in range(_EVENING_PASSES):
        through = _best_through(graph.tail, graph.head, goal.on_edges(prices))
        most = np.full(len(prices), 1e-12)
        np.maximum.at(most, item, through[edge])
        prices = prices / most
    return prices


def best_gain(graph: PairGraph, gain: np.ndarray) -> float:
    return float(gain[best_path(graph, gain)].sum())


def rounded_up(bound: float) -> int:
    """The whole number that a lower bound proves, allowing for rounding errors."""
    return math.ceil(bound - 1e-9 * abs(bound) - 1e-6)


def best_path(graph: PairGraph, gain: np.ndarray) -> np.ndarray:
    """The edges of the sentence with the highest gain."""
    choice = _best_endings(graph.tail, graph.head, gain)
    path = [choice[0]]
    while (node := graph.head[path[-1]]) < graph.num_nodes - 1:
        path.append(choice[node])
    return np.array(path)


@compiled
def _best_endings(tail: np.ndarray, head: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The first edge of the best way from each node to the last."""
    size = tail[-1] + 2
    best, choice = np.empty(size), np.empty(size, np.int64)
    for node in range(size):
        best[node] = -np.inf
    best[size - 1] = 0.0
    for edge in range(len(tail) - 1, -1, -1):
        if gain[edge] + best[head[edge]] >= best[tail[edge]]:
            best[tail[edge]] = gain[edge] + best[head[edge]]
            choice[tail[edge]] = edge
    return choice


@compiled
def _best_through(tail: np.ndarray, head: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The highest gain of a sentence through each edge. No gain may be negative."""
    before, after, through = np.zeros(tail[-1] + 2), np.zeros(tail[-1] + 2), gain.copy()
    for edge in range(len(tail)):
        before[head[edge]] = max(before[head[edge]], before[tail[edge]] + gain[edge])
    for edge in range(len(tail) - 1, -1, -1):
        after[tail[edge]] = max(after[tail[edge]], after[head[edge]] + gain[edge])
        through[edge] += before[tail[edge]] + after[head[edge]]
    return through


@compiled
def _iterate(
    tail: np.ndarray,
    head: np.ndarray,
    rows: np.ndarray,
    primal: tuple[np.ndarray, ...],
    duals: tuple[np.ndarray, ...],
    steps: int,
) -> None:
    flow, cost, least, flow_step = primal
    dual, wanted, lowest, highest, dual_step = duals
    first_flow, first_dual, given = flow.copy(), dual.copy(), np.zeros(len(dual))
    for step in range(steps):
        pull, is_last = 1 / (step + 2), step == steps - 1
        for edge in range(len(tail)):
            reduced = cost[edge] + dual[np.uint32(tail[edge])] - dual[np.uint32(head[edge])]
            for column in range(rows.shape[1]):
                reduced -= dual[np.uint32(rows[edge, column])]
            moved = max(flow[edge] - flow_step[edge] * reduced, least[edge])
            beyond = 2 * moved - flow[edge]
            flow[edge] = moved if is_last else beyond + pull * (first_flow[edge] - beyond)
            if beyond != 0:
                given[np.uint32(tail[edge])] -= beyond
                given[np.uint32(head[edge])] += beyond
                for column in range(rows.shape[1]):
                    given[np.uint32(rows[edge, column])] += beyond
        for row in range(len(dual)):
            moved = dual[row] + dual_step[row] * (wanted[row] - given[row])
            moved = min(max(moved, lowest[row]), highest[row])
            beyond = 2 * moved - dual[row]
            dual[row] = moved if is_last else beyond + pull * (first_dual[row] - beyond)
            given[row] = 0.0
