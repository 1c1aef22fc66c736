"""A weighted word acceptor: what every grammar format is read into."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

EPSILON = -1


@dataclass(frozen=True)
class Acceptor:
    """Arc `i` goes from `source[i]` to `target[i]`, and says `words[label[i]]` or is an EPSILON.

    State 0 is the start. Costs are negative natural logs, as in OpenFst, and `final_cost` is
    infinite where a sentence cannot end. There may be loops, also of epsilons alone.
    """

    words: list[str]
    source: np.ndarray
    target: np.ndarray
    label: np.ndarray
    cost: np.ndarray
    final_cost: np.ndarray

    @property
    def num_states(self) -> int:
        return len(self.final_cost)

    @property
    def num_arcs(self) -> int:
        return len(self.label)

    @property
    def is_final(self) -> np.ndarray:
        return np.isfinite(self.final_cost)

    def first_arcs(self) -> np.ndarray:
        """Where each state's arcs begin, and the last one's end, if they are sorted by source."""
        return np.searchsorted(self.source, np.arange(self.num_states + 1))

    def with_arcs(self, arcs: np.ndarray) -> Acceptor:
        """Keep the arcs that a mask or a list of indices picks."""
        source, target, label = self.source[arcs], self.target[arcs], self.label[arcs]
        return Acceptor(self.words, source, target, label, self.cost[arcs], self.final_cost)

    def renumbered(self, states: np.ndarray) -> Acceptor:
        """Keep these states, in this order, with their arcs sorted by source and label."""
        number = np.full(self.num_states, -1, np.int32)
        number[states] = np.arange(len(states))
        source, target = number[self.source], number[self.target]
        arcs = np.flatnonzero((source >= 0) & (target >= 0))
        key = source[arcs].astype(np.int64) * (len(self.words) + 1) + self.label[arcs]
        moved = replace(self, source=source, target=target, final_cost=self.final_cost[states])
        return moved.with_arcs(arcs[np.argsort(key, kind="stable")])

    def respelt(self, spellings: Sequence[str | None]) -> Acceptor:
        """Give each word a new spelling, or None to silence it. Equal spellings become one word."""
        words: dict[str, int] = {}
        labels = [EPSILON if s is None else words.setdefault(s, len(words)) for s in spellings]
        label = np.array([*labels, EPSILON], np.int32)[self.label]
        return replace(self, words=list(words), label=label)

    def starting_at(self, state: int) -> Acceptor:
        return self.renumbered(np.argsort(np.arange(self.num_states) != state, kind="stable"))

    def trimmed(self) -> Acceptor:
        """Keep the start, and the states, arcs and words of some sentence. Words end up sorted."""
        useful = reachable(self.source, self.target, np.arange(self.num_states) == 0)
        useful &= reachable(self.target, self.source, self.is_final)
        kept = self.with_arcs(useful[self.source] & useful[self.target])
        used = np.bincount(kept.label[kept.label != EPSILON]).nonzero()[0].tolist()
        used.sort(key=self.words.__getitem__)
        number = np.full(len(self.words) + 1, EPSILON, np.int32)
        number[used] = np.arange(len(used))
        kept = replace(kept, words=[self.words[word] for word in used], label=number[kept.label])
        useful[0] = True
        return kept.renumbered(np.flatnonzero(useful))


def reachable(source: np.ndarray, target: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Mark the states that the arcs lead to from those marked in `starts`, these included."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order

    root, first = len(starts), np.flatnonzero(starts)
    ends = np.append(source, np.full(len(first), root)), np.append(target, first)
    arcs = csr_matrix((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    found = np.zeros(root + 1, bool)
    found[breadth_first_order(arcs, root, return_predecessors=False)] = True
    return found[:root]
