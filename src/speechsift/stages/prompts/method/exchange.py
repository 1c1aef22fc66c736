"""Improves a script of fixed size: take out a sentence, and put in the best for what is lacking."""

from __future__ import annotations

from collections import Counter

import numpy as np

from speechsift.core.acceptor import EPSILON
from speechsift.core.compiled import compiled
from speechsift.core.progress import track
from speechsift.stages.prompts.method.goal import CoverageGoal
from speechsift.stages.prompts.method.program import SearchClock
from speechsift.stages.prompts.method.relaxation import best_path

_MAX_PASSES = 100
_IDLE_PASSES = 20
_MAX_EDGE_VISITS = 1_000_000_000


class PathExchange:
    """A word is worth more than all the units of a sentence, and a unit more than its length."""

    def __init__(self, goal: CoverageGoal, count: int, seed: int) -> None:
        self._goal, self._count, self._rng = goal, count, np.random.default_rng(seed)
        graph = goal.graph
        self._longest = graph.max_words
        self.word_worth = self._longest * graph.units.shape[1]
        self.worth = np.where(goal.is_word, self.word_worth, 1)
        self._cost = (graph.label != EPSILON) / (2 * self._longest)
        item, edge = goal.places
        self._edges_of = np.split(edge, np.searchsorted(item, np.arange(1, len(goal.demand))))
        self._paths: list[np.ndarray] = []

    def flow(self) -> np.ndarray:
        return np.bincount(np.concatenate(self._paths), minlength=self._goal.graph.num_edges)

    def follow(self, flow: np.ndarray) -> None:
        """Start from a flow: each sentence takes, at every node, the edge with the most left."""
        graph, left = self._goal.graph, flow.astype(float)
        first, self._paths = graph.first.tolist(), []
        for _ in range(self._count):
            node, path = 0, []
            while node < graph.num_nodes - 1:
                path.append(first[node] + left[first[node] : first[node + 1]].argmax())
                node = graph.head[path[-1]]
            left[path] -= 1
            self._paths.append(np.array(path))

    def improve(self, ceiling: int, clock: SearchClock) -> None:
        """Go through the sentences until the ceiling is met or passes stop gaining."""
        goal = self._goal
        affordable = _MAX_EDGE_VISITS // (goal.graph.num_edges * self._count)
        values: list[int] = []
        for _ in range(min(max(affordable, 1), _MAX_PASSES)):
            self._start_pass()
            for index in track(range(self._count), "Exchanging sentences"):
                if clock.is_up():
                    return
                self._exchange(index)
            values.append(self.worth @ (goal.demand - np.maximum(self._lacking[:-1], 0)))
            if values.count(values[-1]) > (1 if values[-1] >= ceiling else _IDLE_PASSES):
                return

    def _start_pass(self) -> None:
        """Swapping sentences' ends, and a little noise, move among scripts that are as good."""
        goal = self._goal
        edges = goal.graph.paths(self.flow(), self._rng)
        self._paths = np.split(edges, np.flatnonzero(goal.graph.label[edges] == EPSILON)[:-1] + 1)
        noise = self._rng.random(len(self.worth)) / (8 * self._longest**2)
        self._value = np.append(self.worth + noise, 0)
        self._lacking = np.append(goal.demand - goal.tally(self.flow()), 0)
        self._gain = goal.on_edges((self._value * (self._lacking > 0))[:-1]) - self._cost

    def _exchange(self, index: int) -> None:
        graph, old = self._goal.graph, self._paths[index]
        self._count_path(old, 1)
        new = best_path(graph, self._gain)
        if self._gain[new].sum() > self._true_gain(new) + 1e-6:
            edges = graph.first, graph.tail, graph.head, self._goal.items, self._cost
            new = _best_without_repeats(edges, self._value, self._lacking)
        self._paths[index] = max(old, new, key=self._true_gain)
        self._count_path(self._paths[index], -1)

    def _items(self, path: np.ndarray) -> list[int]:
        items = self._goal.items[path]
        return items[items >= 0].tolist()

    def _true_gain(self, path: np.ndarray) -> float:
        counts, lacking = Counter(self._items(path)).items(), self._lacking
        gains = (
            self._value[item] * min(n, lacking[item]) for item, n in counts if lacking[item] > 0
        )
        return sum(gains) - self._cost[path].sum()

    def _count_path(self, path: np.ndarray, change: int) -> None:
        for item in self._items(path):
            was_lacking = self._lacking[item] > 0
            self._lacking[item] += change
            if was_lacking != (self._lacking[item] > 0):
                np.add.at(self._gain, self._edges_of[item], change * self._value[item])


@compiled
def _best_without_repeats(
    edges: tuple[np.ndarray, ...], value: np.ndarray, lacking: np.ndarray
) -> np.ndarray:
    """A good path, where an item earns nothing that the best way to a node has already earned."""
    first, tail, head, items, cost = edges
    last = len(first) - 2
    gain, came_by = np.zeros(last + 1), np.zeros(last + 1, np.int64)
    for node in range(1, last + 1):
        gain[node] = -np.inf
    for node in range(last):
        for change in (-1, 1):
            before = node
            while before > 0:
                for column in range(items.shape[1]):
                    lacking[items[came_by[before], column]] += change
                before = tail[came_by[before]]
            for edge in range(first[node], first[node + 1] if change < 0 else 0):
                total = gain[node] - cost[edge]
                for column in range(items.shape[1]):
                    total += value[items[edge, column]] * (lacking[items[edge, column]] > 0)
                if total > gain[head[edge]]:
                    gain[head[edge]], came_by[head[edge]] = total, edge
    path, length, node = np.zeros(last, np.int64), 0, last
    while node > 0:
        path[length], length, node = came_by[node], length + 1, tail[came_by[node]]
    return path[:length].copy()
