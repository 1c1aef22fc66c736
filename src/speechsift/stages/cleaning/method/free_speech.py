"""What the audio says when no transcript binds it: the best path through a bigram of states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.stages.cleaning.method.states import PAUSE, WordStates

_BEAM = 35.0
_PAUSE_COST = 4.0
_LM_WEIGHT = 2.0


class FreePath(NamedTuple):
    """For each frame: its column, that column's score, and the cost of having come there."""

    columns: np.ndarray
    scores: np.ndarray
    costs: np.ndarray


@dataclass(frozen=True)
class StateLoop:
    """Column c has the arcs `first_arc[c]:first_arc[c + 1]`.

    One more node, after the columns, stands between words and takes no time.
    """

    first_arc: np.ndarray
    targets: np.ndarray
    costs: np.ndarray

    @classmethod
    def of(cls, states: WordStates, counts: Sequence[int]) -> StateLoop:
        """The bigram of the corpus's own words, so it holds how the language sounds."""
        between = len(states)
        pairs: Counter[tuple[int, int]] = Counter({(PAUSE, between): 1, (between, PAUSE): 1})
        for chains, count in zip(states.chains, counts, strict=True):
            for chain in chains:
                for pair in pairwise((between, *chain, between)):
                    pairs[pair] += count
        sources, targets, seen = np.array([(*pair, n) for pair, n in sorted(pairs.items())]).T
        costs = _LM_WEIGHT * np.log(np.bincount(sources, seen)[sources] / seen)
        costs[targets == PAUSE] = _PAUSE_COST
        first_arc = np.searchsorted(sources, np.arange(between + 2))
        return cls(first_arc, targets.astype(np.int32), costs.astype(np.float32))

    def best_path(self, scores: np.ndarray) -> FreePath:
        columns, costs = np.empty(len(scores), np.int32), np.empty(len(scores), np.float32)
        _search(scores, self.first_arc, self.targets, self.costs, columns, costs)
        return FreePath(columns, scores[np.arange(len(scores)), columns], costs)


@compiled
def _search(
    scores: np.ndarray,
    first_arc: np.ndarray,
    targets: np.ndarray,
    costs: np.ndarray,
    path: np.ndarray,
    paid: np.ndarray,
) -> None:
    frames, between = len(scores), len(first_arc) - 2
    totals = np.full((frames + 1, between + 1), np.float32(-1e30))  # below each frame's best
    sources = np.empty((frames, between + 1), np.int32)
    totals[0, PAUSE] = 0
    for t in range(frames):
        before, now, source = totals[t], totals[t + 1], sources[t]
        for node in range(between):
            now[node], source[node] = before[node], node
        for node in range(between + 1):
            score, origin = (before[node], node) if node < between else (now[node], source[node])
            if score > -_BEAM:
                for arc in range(first_arc[node], first_arc[node + 1]):
                    if score - costs[arc] > now[targets[arc]]:
                        now[targets[arc]], source[targets[arc]] = score - costs[arc], origin
        top = np.float32(-1e30)
        for node in range(between):
            now[node] += scores[t, node]
            top = max(top, now[node])
        for node in range(between):
            now[node] -= top
        paid[t] = top
    node = int(np.argmax(totals[frames, :between]))
    for t in range(frames - 1, -1, -1):
        path[t], origin = node, sources[t, node]
        paid[t] = totals[t, origin] + scores[t, node] - paid[t] - totals[t + 1, node]
        node = origin
