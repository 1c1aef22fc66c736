"""What a script must hold, in terms of the edges of a pair graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from speechsift.core.acceptor import EPSILON
from speechsift.stages.prompts.method.graph import PairGraph
from speechsift.stages.prompts.method.units import NO_UNIT


@dataclass(frozen=True)
class CoverageGoal:
    """Item `i` is wanted `demand[i]` times, and edge `e` gives those in row `e` of `items`.

    The graph's units are the first items, and the words follow them.
    """

    graph: PairGraph
    items: np.ndarray
    demand: np.ndarray

    @property
    def is_word(self) -> np.ndarray:
        return np.arange(len(self.demand)) >= len(self.graph.keys)

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """Every occurrence of an item as (item, edge), sorted by item."""
        edge, column = np.nonzero(self.items != NO_UNIT)
        item = self.items[edge, column]
        order = np.argsort(item, kind="stable")
        return item[order], edge[order]

    def tally(self, flow: np.ndarray) -> np.ndarray:
        """How often each item occurs when each edge is used `flow` times."""
        item, edge = self.places
        return np.bincount(item, flow[edge], len(self.demand)).astype(flow.dtype)

    def on_edges(self, values: np.ndarray) -> np.ndarray:
        """Sum a value for each item over each edge's items."""
        return np.append(values, 0)[self.items].sum(axis=1)

    def best_places(self, score: np.ndarray) -> np.ndarray:
        """The edge with the highest score among each item's, or -1 for an item with none."""
        item, edge = self.places
        highest = np.full(len(self.demand), -np.inf)
        np.maximum.at(highest, item, score[edge])
        best = np.full(len(self.demand), -1)
        is_best = score[edge] == highest[item]
        best[item[is_best]] = edge[is_best]
        return best


def every_unit(graph: PairGraph, copies: int) -> CoverageGoal:
    """Each unit `copies` times, and so each word that only ever stands alone, such as `yes`."""
    word_item = len(graph.keys) + graph.label
    is_inner = (graph.tail > 0) & (graph.label != EPSILON)
    has_follower = np.bincount(graph.tail[is_inner], minlength=graph.num_nodes) > 0
    has_neighbour = graph.label[(graph.label != EPSILON) & (is_inner | has_follower[graph.head])]
    is_lone = (graph.tail == 0) & ~np.isin(graph.label, has_neighbour)
    items = graph.units.copy()
    items[is_lone, 0] = word_item[is_lone]
    demand = np.zeros(word_item.max() + 1, np.int64)
    demand[items[items != NO_UNIT]] = copies
    return CoverageGoal(graph, items, demand)


def every_word(graph: PairGraph, copies: int) -> CoverageGoal:
    """Each word once, and each unit `copies` times, which may be 0."""
    word_item = np.where(graph.label == EPSILON, NO_UNIT, len(graph.keys) + graph.label)
    items = np.column_stack([graph.units, word_item] if copies else [word_item]).astype(np.int32)
    demand = np.ones(word_item.max() + 1, np.int64)
    demand[: len(graph.keys)] = copies
    return CoverageGoal(graph, items, demand)
