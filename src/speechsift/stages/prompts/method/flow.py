"""The cheapest set of sentences that uses each edge at least a given number of times."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, maximum_flow

from speechsift.core.acceptor import EPSILON
from speechsift.stages.prompts.method.graph import PairGraph

_UNLIMITED = 2**30


class CheapestFlow:
    """A minimum-cost circulation with lower bounds, by the primal-dual method.

    It has the fewest sentences and then the fewest words, or the other way round. The last node
    leads back to the first. Each call starts from the potentials and flow of the last one.
    """

    def __init__(self, graph: PairGraph, words_first: bool = False) -> None:
        # No cycle of changes has more edges than there are nodes, so the first aim always wins.
        self.cost = np.where((graph.label == EPSILON) != words_first, graph.num_nodes + 1, 1)
        self._size = graph.num_nodes
        # Parallel edges cost the same, so they make one link.
        pairs = graph.tail.astype(np.int64) * self._size + graph.head
        _, self._edges, self._link_of = np.unique(pairs, return_index=True, return_inverse=True)
        self._tail = np.append(graph.tail[self._edges], self._size - 1)
        self._head = np.append(graph.head[self._edges], 0)
        self._link_cost = np.append(self.cost[self._edges], 0).astype(float)
        self._potential = np.zeros(self._size)
        self._total = np.zeros(len(self._tail), np.int64)

    def solve(self, least: np.ndarray) -> np.ndarray:
        floor = np.bincount(self._link_of, least, len(self._tail)).astype(np.int64)
        extra = np.where(self._reduced() == 0, np.maximum(self._total - floor, 0), 0)
        while (excess := self._excess(floor + extra)).any():
            self._reprice(extra, excess)
            self._push(extra, excess)
        self._total = floor + extra
        flow = least.astype(np.int64)
        flow[self._edges] += extra[:-1]
        return flow

    def marginal_costs(self) -> np.ndarray:
        """For each edge, what the potentials say that one more forced use of it would cost."""
        return self._reduced()[self._link_of]

    def _reduced(self) -> np.ndarray:
        return self._link_cost + self._potential[self._tail] - self._potential[self._head]

    def _excess(self, flow: np.ndarray) -> np.ndarray:
        arriving, leaving = (np.bincount(end, flow, self._size) for end in (self._head, self._tail))
        return (arriving - leaving).astype(np.int64)

    def _reprice(self, extra: np.ndarray, excess: np.ndarray) -> None:
        """Move the potentials so that every node is reached at no cost from one with an excess."""
        back = np.flatnonzero(extra)
        ends = np.append(self._tail, self._head[back]), np.append(self._head, self._tail[back])
        lengths = np.append(self._reduced(), np.zeros(len(back)))
        residual = csr_matrix((lengths, ends), shape=(self._size, self._size))
        self._potential += dijkstra(residual, indices=np.flatnonzero(excess > 0), min_only=True)

    def _push(self, extra: np.ndarray, excess: np.ndarray) -> None:
        """Send as much of the excess as can go over links of no reduced cost."""
        free = np.flatnonzero(self._reduced() == 0)
        tail, head = self._tail[free], self._head[free]
        over, under = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
        source, sink = self._size, self._size + 1
        rows = np.concatenate([tail, head, np.full(len(over), source), under])
        columns = np.concatenate([head, tail, over, np.full(len(under), sink)])
        room = [np.full(len(free), _UNLIMITED), extra[free], excess[over], -excess[under]]
        network = csr_matrix(
            (np.concatenate(room).astype(np.int32), (rows, columns)), shape=(sink + 1, sink + 1)
        )
        extra[free] += np.asarray(maximum_flow(network, source, sink).flow[tail, head]).ravel()
