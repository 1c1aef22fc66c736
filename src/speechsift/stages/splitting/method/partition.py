"""Gives each utterance a side, so that no two sides share a key.

Groups that share nothing are dealt whole if that gives the sizes. Else annealing looks for the
fewest utterances to leave out, which is as hard as a balanced cut of a graph.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from speechsift.core.compiled import compiled
from speechsift.stages.splitting.method.likeness import make_alike
from speechsift.stages.splitting.method.moves import (
    LEFT_OUT,
    Graph,
    State,
    cost,
    new_state,
    propose,
    revive,
)
from speechsift.text.ngrams import offsets

_WORK = 100_000_000  # atoms visited, by all the runs together
_WORK_PER_ATOM, _LEAST_WORK_PER_ATOM = 3000, 200  # in one run
_MOST_RUNS = 24
_COLDEST = 0.1  # utterances


def joined(keys: Sequence[np.ndarray]) -> np.ndarray:
    """Numbers the groups of utterances that are connected by equal keys. A key of -1 is none."""
    count = len(keys[0])
    edges = []
    for column in keys:
        utts = np.flatnonzero(column >= 0)
        edges.append(np.column_stack([utts, _one_of_each(column)[column[utts]]]))
    return components(np.concatenate(edges), count)


def components(edges: np.ndarray, count: int) -> np.ndarray:
    graph = sparse.coo_matrix((np.ones(len(edges), bool), tuple(edges.T)), (count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def summed(rows: sparse.csr_matrix, groups: np.ndarray) -> sparse.csr_matrix:
    """A row for each group."""
    ones = np.ones(len(groups), np.float32)
    return sparse.csr_matrix((ones, (groups, np.arange(len(groups))))) @ rows


class Partition:
    """Side `s` is to have `fixed[s]` of the `sizes`, and `shares[s]` of those that are kept.

    Each column of `keys` numbers something that must stay on one side, for every utterance.
    """

    def __init__(
        self,
        keys: Sequence[np.ndarray],
        sizes: np.ndarray,
        shares: np.ndarray,
        fixed: np.ndarray,
        seed: int,
    ) -> None:
        self._rng = np.random.default_rng(seed)
        groups = joined(keys)
        self._graph, self.atom_of = _graph([groups], sizes, shares, fixed)
        self._state = self._best(
            [_dealt(self._graph, self._rng) for _ in range(_runs(self._graph))]
        )
        if len(keys := _binding(keys)) > 1 and (whole := cost(self._graph, self._state, 0.0)):
            sides, dealt = self.sides, (self._graph, self.atom_of, self._state)
            self._graph, self.atom_of = _graph(keys, sizes, shares, fixed)
            start = np.zeros(self._graph.kinds[-1] + 1, np.int64)
            start[self._graph.nodes[self.atom_of]] = sides[:, None]
            self._state = self._best([start[:-1]] * _runs(self._graph))
            if cost(self._graph, self._state, 0.0) >= whole:
                self._graph, self.atom_of, self._state = dealt

    @property
    def sides(self) -> np.ndarray:
        """Each utterance's side, or `LEFT_OUT`."""
        return self._state.atom_sides[self.atom_of]

    def resemble_whole(
        self, views: Sequence[sparse.csr_matrix], weights: Sequence[float], sides: range
    ) -> None:
        """`views` have a row of counts for each atom."""
        table = np.zeros((len(self._graph.shares), len(views)))
        table[sides] = weights
        make_alike(self._graph, self._state, views, table, int(self._rng.integers(2**31)))
        _revive_all(self._graph, self._state)

    def _best(self, starts: Sequence[np.ndarray]) -> State:
        graph, atoms = self._graph, len(self._graph.utts)
        work = max(min(_WORK_PER_ATOM * atoms, _WORK // len(starts)), _LEAST_WORK_PER_ATOM * atoms)
        # How warm it must be for a speaker to move depends on the corpus, so the runs differ.
        heaviest = graph.utts.sum() / np.diff(graph.kinds).min()
        best = new_state(graph, starts[0].copy())
        for run, start in enumerate(starts):
            if not cost(graph, best, 0.0):
                break
            state, warmth = new_state(graph, start.copy()), heaviest * (0.1, 0.3, 0.03)[run % 3]
            _anneal(graph, state, max(warmth, 0.5), work, int(self._rng.integers(2**31)))
            _revive_all(graph, state)
            best = min(best, state, key=lambda found: cost(graph, found, 0.0))
        return best


def _runs(graph: Graph) -> int:
    return int(np.clip(_WORK // (_WORK_PER_ATOM * len(graph.utts)), 1, _MOST_RUNS))


def _one_of_each(column: np.ndarray) -> np.ndarray:
    """An utterance for each key."""
    utts = np.zeros(column.max() + 2, np.int64)
    utts[column] = np.arange(len(column))
    return utts


def _binding(keys: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Without the keys that bind nothing further, such as a transcript that one speaker has."""
    columns = sorted(keys, key=np.max)
    kept = columns[:1]
    for column in columns[1:]:
        is_shared = np.zeros(column.max() + 1, bool)
        is_shared[column[kept[0] != kept[0][_one_of_each(column)[column]]]] = True
        if is_shared.any():
            kept.append(np.where(is_shared, np.cumsum(is_shared) - 1, -1)[column])
    return kept


def _graph(
    keys: Sequence[np.ndarray], sizes: np.ndarray, shares: np.ndarray, fixed: np.ndarray
) -> tuple[Graph, np.ndarray]:
    atom_of = keys[0]
    for column in keys[1:]:
        atom_of = np.unique(atom_of * (column.max() + 2) + column + 1, return_inverse=True)[1]
    kinds = offsets([column.max() + 1 for column in keys])
    nodes = np.column_stack(keys)[_one_of_each(atom_of)[:-1]]
    nodes = np.where(nodes < 0, -1, nodes + kinds[:-1])
    atoms, used = np.nonzero(nodes >= 0)[0], nodes[nodes >= 0]
    lists = offsets(np.bincount(used)), atoms[np.argsort(used, kind="stable")]
    weights = np.bincount(atom_of).astype(float), np.bincount(atom_of, sizes)
    return Graph(nodes, kinds, *lists, *weights, shares, fixed), atom_of


def _dealt(graph: Graph, rng: np.random.Generator) -> np.ndarray:
    """Fills each side but the first with groups that fit, in a random order."""
    sides, order = np.zeros(len(graph.sizes), np.int64), rng.permutation(len(graph.sizes))
    wanted = graph.fixed + graph.shares * graph.sizes.sum()
    for side in range(1, len(wanted)):
        free = order[(sides[order] == 0) & (graph.sizes[order] <= wanted[side])]
        sides[free[np.cumsum(graph.sizes[free]) - graph.sizes[free] / 2 < wanted[side]]] = side
    return sides


@compiled
def _anneal(graph: Graph, state: State, warmth: float, work: int, seed: int) -> None:
    np.random.seed(seed)
    while state.tally[1] < work and cost(graph, state, 0.0):
        done = state.tally[1] / work
        temperature = warmth * (_COLDEST / warmth) ** done
        softness = 0.003**done if done < 0.85 else 0.0
        for _ in range(8):
            limit = cost(graph, state, softness) + temperature * np.random.exponential()
            propose(graph, state, limit if done < 0.95 else cost(graph, state, 0.0), softness)


@compiled
def _revive_all(graph: Graph, state: State) -> None:
    """Nothing is left out only to trim a size."""
    for atom in range(len(graph.utts)):
        for side in range(len(graph.shares)):
            if state.atom_sides[atom] == LEFT_OUT:
                state.tally[0] = 0
                revive(graph, state, atom, side)
