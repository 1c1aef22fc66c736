"""The state of a split, and the moves that change it.

A node is a speaker, a recording or a transcript, and lies on one side. An atom is the utterances
that have the same nodes. It is kept if its nodes are all on one side, and else it is left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.compiled import compiled

LEFT_OUT = -1
TOLERANCE = 0.02
# To miss a size is as bad as to leave out 1% of the utterances, and so is each further 2% of it.
_MISS, _SIZE_WEIGHT = 0.01, 0.5
_AIM = 0.99 * TOLERANCE
_MOST_DRAWS = 2000


class Graph(NamedTuple):
    nodes: np.ndarray  # atoms × kinds; -1 where an atom has no node of a kind
    kinds: np.ndarray  # where each kind's nodes start, and their total
    starts: np.ndarray  # node `n` has the atoms `atoms[starts[n] : starts[n + 1]]`
    atoms: np.ndarray
    utts: np.ndarray  # of each atom
    sizes: np.ndarray
    shares: np.ndarray  # side `s` is to have `fixed[s] + shares[s] * kept`
    fixed: np.ndarray


class State(NamedTuple):
    """`utts` and `sizes` have a place for each side, and a last one for what is left out."""

    node_sides: np.ndarray
    atom_sides: np.ndarray
    alive: np.ndarray  # each node's kept atoms
    utts: np.ndarray
    sizes: np.ndarray
    moved: np.ndarray  # rows of a node and its former side, since the last accepted state
    tally: np.ndarray  # the number of those rows, and the work done


def new_state(graph: Graph, node_sides: np.ndarray) -> State:
    sides = np.where(graph.nodes < 0, node_sides[graph.nodes[:, :1]], node_sides[graph.nodes])
    is_kept = (sides == sides[:, :1]).all(axis=1)
    atom_sides = np.where(is_kept, sides[:, 0], LEFT_OUT)
    kept, places = graph.nodes[is_kept], len(graph.shares) + 1
    return State(
        node_sides,
        atom_sides,
        np.bincount(kept[kept >= 0], minlength=len(node_sides)),
        np.bincount(atom_sides % places, graph.utts, places),
        np.bincount(atom_sides % places, graph.sizes, places),
        np.empty((len(node_sides) + 64, 2), np.int64),
        np.zeros(2, np.int64),
    )


@compiled(_nrt=False)
def _excess(graph: Graph, state: State, side: int) -> float:
    """The log of a side's size over what is asked: to shrink a side to nothing must never pay."""
    kept = 0.0
    for other in range(len(graph.shares)):
        kept += state.sizes[other]
    wanted = max(graph.fixed[side] + graph.shares[side] * kept, 1e-9 * kept, 1e-9)
    return float(np.log(max(state.sizes[side] / wanted, 1e-9)))


@compiled(_nrt=False)
def cost(graph: Graph, state: State, softness: float) -> float:
    """In utterances. `softness` makes light of small errors in size, so that a search can move."""
    missed, total = 0.0, state.utts[LEFT_OUT]
    for side in range(len(graph.shares)):
        total += state.utts[side]
        error = abs(_excess(graph, state, side)) - _AIM
        if error > 0:
            missed += _SIZE_WEIGHT * error * error / (error + softness) + _MISS * (softness == 0)
        if not state.utts[side]:  # worse than a side of any size
            missed += 100
    return float(state.utts[LEFT_OUT] + missed * total)


@compiled(_nrt=False)
def _place(graph: Graph, state: State, node: int, side: int) -> None:
    state.node_sides[node] = side
    for at in range(graph.starts[node], graph.starts[node + 1]):
        atom, now = graph.atoms[at], side
        for kind in range(graph.nodes.shape[1]):
            other = graph.nodes[atom, kind]
            if other >= 0 and state.node_sides[other] != side:
                now = LEFT_OUT
        before = state.atom_sides[atom]
        if before != now:
            state.atom_sides[atom] = now
            state.utts[before] -= graph.utts[atom]
            state.utts[now] += graph.utts[atom]
            state.sizes[before] -= graph.sizes[atom]
            state.sizes[now] += graph.sizes[atom]
            for kind in range(graph.nodes.shape[1]):
                other = graph.nodes[atom, kind]
                if other >= 0:
                    state.alive[other] += int(before == LEFT_OUT) - int(now == LEFT_OUT)
    state.tally[1] += 1 + graph.starts[node + 1] - graph.starts[node]


@compiled(_nrt=False)
def _move(graph: Graph, state: State, node: int, side: int) -> None:
    if node >= 0 and state.node_sides[node] != side and state.tally[0] < len(state.moved):
        state.moved[state.tally[0], 0] = node
        state.moved[state.tally[0], 1] = state.node_sides[node]
        state.tally[0] += 1
        _place(graph, state, node, side)


@compiled(_nrt=False)
def undo(graph: Graph, state: State) -> None:
    for row in range(state.tally[0] - 1, -1, -1):
        _place(graph, state, state.moved[row, 0], state.moved[row, 1])
    state.tally[0] = 0


@compiled(_nrt=False)
def revive(graph: Graph, state: State, atom: int, side: int) -> None:
    """Keep this atom on this side, if nothing that is kept elsewhere shares a node with it."""
    for kind in range(graph.nodes.shape[1]):
        node = graph.nodes[atom, kind]
        if node >= 0 and state.alive[node] and state.node_sides[node] != side:
            return
    for kind in range(graph.nodes.shape[1]):
        _move(graph, state, graph.nodes[atom, kind], side)


@compiled(_nrt=False)
def _below(limit: int) -> int:
    return int(np.random.random() * limit)


@compiled(_nrt=False)
def _shift(graph: Graph, state: State, source: int, target: int) -> bool:
    """Move a random node between these sides. What would be left with nothing goes with it."""
    kind = _below(graph.nodes.shape[1])
    for _ in range(_MOST_DRAWS):
        node = graph.kinds[kind] + _below(graph.kinds[kind + 1] - graph.kinds[kind])
        state.tally[1] += 1
        if state.node_sides[node] == source:
            break
    else:
        return False
    first, last = graph.starts[node], graph.starts[node + 1]
    _move(graph, state, node, target)
    if graph.nodes.shape[1] == 1:
        return True
    for at in range(first, last):
        revive(graph, state, graph.atoms[at], target)
    if not state.alive[node] or not _below(8):  # it takes one atom's other nodes along
        atom = graph.atoms[first + _below(last - first)]
        for kind in range(graph.nodes.shape[1]):
            other = graph.nodes[atom, kind]
            if other >= 0 and state.node_sides[other] != target:
                _move(graph, state, other, target)
                for at in range(graph.starts[other], graph.starts[other + 1]):
                    revive(graph, state, graph.atoms[at], target)
    return True


@compiled(_nrt=False)
def propose(graph: Graph, state: State, limit: float, softness: float) -> bool:
    """Trade a few nodes between two sides until the cost is within `limit`; else change nothing."""
    sides = len(graph.shares)
    source = _below(sides)
    target = (source + 1 + _below(sides - 1)) % sides
    state.tally[0] = 0
    state.tally[1] += 4
    for _ in range(1 + _below(4)):
        if not state.utts[source] or not _shift(graph, state, source, target):
            break
        if cost(graph, state, softness) <= limit:
            return True
        if _excess(graph, state, target) > _excess(graph, state, source):
            source, target = target, source
    undo(graph, state)
    return False
