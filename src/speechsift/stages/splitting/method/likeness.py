"""Makes the held-out sides stand for the whole, by moves that cost nothing in size or loss.

With c a side's smoothed counts, Z their sum and p the whole's distribution, twice the symmetric
divergence is Σ p log p − Σ p log c + Σ c log(c / p) / Z. A move changes few terms of each sum.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from speechsift.core.compiled import compiled
from speechsift.core.divergence import SMOOTHING, smoothed
from speechsift.stages.splitting.method.moves import Graph, State, cost, propose, undo

_WORK_PER_NODE, _MOST_WORK = 2_000_000, 400_000_000
_STEPS_PER_NODE = 3000
_CROSS, _OWN, _TOTAL = range(3)


class _Counts(NamedTuple):
    """The atoms' rows, with all views side by side, and each side's sums."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    views: np.ndarray  # of each column
    whole: np.ndarray
    log_whole: np.ndarray
    counts: np.ndarray  # sides × columns
    logs: np.ndarray
    sums: np.ndarray  # sides × views × 3
    weights: np.ndarray  # sides × views
    counted: np.ndarray  # the side under which each atom stands in `counts`


def make_alike(
    graph: Graph, state: State, views: Sequence[sparse.csr_matrix], weights: np.ndarray, seed: int
) -> None:
    """Each view counts something in each atom. `weights` are sides × views."""
    rows = sparse.hstack(views, format="csr")
    view_of = np.repeat(np.arange(len(views)), [view.shape[1] for view in views])
    whole = np.concatenate([smoothed(np.asarray(view.sum(axis=0), float)[0]) for view in views])
    members = (state.atom_sides == side for side in range(len(graph.shares)))
    counts = np.array([rows.T @ own.astype(np.float32) for own in members], float) + SMOOTHING
    logs, log_whole = np.log(counts), np.log(whole)
    terms = np.stack([whole * (log_whole - logs), counts * (logs - log_whole), counts], axis=-1)
    sums = np.stack([terms[:, view_of == view].sum(axis=1) for view in range(len(views))], axis=1)
    matrix = rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data
    tables = _Counts(
        *matrix, view_of, whole, log_whole, counts, logs, sums, weights, state.atom_sides.copy()
    )
    nodes = len(state.node_sides)
    work = min(_WORK_PER_NODE * nodes, _MOST_WORK)
    _search(graph, state, tables, work, _STEPS_PER_NODE * nodes, seed)


@compiled(_nrt=False)
def _add(tables: _Counts, atom: int, side: int, sign: int) -> None:
    if side < 0 or not tables.weights[side, 0]:
        return
    for at in range(tables.starts[atom], tables.starts[atom + 1]):
        column = tables.columns[at]
        view, base = tables.views[column], tables.log_whole[column]
        old, old_log = tables.counts[side, column], tables.logs[side, column]
        new = old + sign * tables.values[at]
        new_log = np.log(new)
        tables.counts[side, column], tables.logs[side, column] = new, new_log
        tables.sums[side, view, _CROSS] -= tables.whole[column] * (new_log - old_log)
        tables.sums[side, view, _OWN] += new * (new_log - base) - old * (old_log - base)
        tables.sums[side, view, _TOTAL] += new - old


@compiled(_nrt=False)
def _recounted(graph: Graph, state: State, tables: _Counts, moved: int) -> float:
    """Bring the sums up to date with the nodes that moved, and give the weighted divergence."""
    for row in range(moved):
        node = state.moved[row, 0]
        for at in range(graph.starts[node], graph.starts[node + 1]):
            atom = graph.atoms[at]
            if tables.counted[atom] != state.atom_sides[atom]:
                _add(tables, atom, tables.counted[atom], -1)
                _add(tables, atom, state.atom_sides[atom], 1)
                tables.counted[atom] = state.atom_sides[atom]
                state.tally[1] += tables.starts[atom + 1] - tables.starts[atom]
    total, sums = 0.0, tables.sums
    for side in range(sums.shape[0]):
        for view in range(sums.shape[1]):
            twice = sums[side, view, _CROSS] + sums[side, view, _OWN] / sums[side, view, _TOTAL]
            total += tables.weights[side, view] * twice
    return total


@compiled
def _search(graph: Graph, state: State, tables: _Counts, work: int, steps: int, seed: int) -> None:
    np.random.seed(seed)
    state.tally[1] = 0
    current, limit = _recounted(graph, state, tables, 0), cost(graph, state, 0.0)
    usual_change = 0.0
    for step in range(steps):
        left = 1 - max(state.tally[1] / work, step / steps)
        if left <= 0:
            break
        if not propose(graph, state, limit + 1e-6, 0.0):
            continue
        moved, now = state.tally[0], cost(graph, state, 0.0)
        change = _recounted(graph, state, tables, moved) - current
        usual_change += 0.02 * (abs(change) - usual_change)
        if now < limit - 1e-6 or change <= 0.3 * usual_change * left**2 * np.random.exponential():
            current, limit = current + change, min(now, limit)
        else:
            undo(graph, state)
            _recounted(graph, state, tables, moved)
