"""The finite set of sentences that a script is drawn from, and exact counts over it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from speechsift.core.acceptor import EPSILON, Acceptor
from speechsift.errors import InputError
from speechsift.stages.prompts.method.determinize import minimal, unweighted

DEFAULT_MAX_WORDS = 20
MAX_SENTENCE_WORDS = 10_000
MAX_UNROLLED_ARCS = 10_000_000
_MAX_ARCS_TO_MINIMIZE_AGAIN = 200_000


@dataclass(frozen=True)
class GrammarLanguage:
    """`acceptor` is deterministic, its arcs lead to higher states, and no sentence is empty.

    `whole` is the grammar's minimal acceptor, before any bound on length. `max_words` is None
    unless that bound leaves sentences out.
    """

    acceptor: Acceptor
    whole: Acceptor
    has_loops: bool
    max_words: int | None

    @property
    def words(self) -> list[str]:
        return self.acceptor.words

    @cached_property
    def closed(self) -> Acceptor:
        """The acceptor with each sentence ending by an EPSILON, in one last state."""
        old = self.acceptor
        ends = np.flatnonzero(old.is_final)
        places = old.first_arcs()[ends]
        return unweighted(
            old.words,
            np.insert(old.source, places, ends),
            np.insert(old.target, places, old.num_states),
            np.insert(old.label, places, EPSILON),
            np.arange(old.num_states + 1) == old.num_states,
        )

    @cached_property
    def endings(self) -> list[int]:
        """The ways to end a sentence from each state of `closed`: b(i, n) = Σ c(i, k) b(k, n).

        This is equation 2.2 of Brown et al. (1991), in integers of any size.
        """
        counts = [0] * self.acceptor.num_states + [1]
        for source, target, arcs in reversed(_adjacencies(self.closed)):
            counts[source] += arcs * counts[target]
        return counts

    @cached_property
    def longest(self) -> int:
        return int(_depths(self.acceptor).max())

    @property
    def num_sentences(self) -> int:
        return self.endings[0]

    def require_sentences(self, count: int) -> None:
        if count > self.num_sentences:
            cause = f"the grammar has only {self.num_sentences:,} distinct sentences"
            raise InputError(cause, f"Ask for at most that many, not {count:,}")


def make_language(grammar: Acceptor, max_words: int | None = None) -> GrammarLanguage:
    """The sentences of one to `max_words` words. Only a grammar with loops has a default bound."""
    whole = minimal(grammar)
    depth = _depths(whole)
    has_loops = len(depth) < whole.num_states
    if not has_loops and max_words is None and depth.max() > MAX_SENTENCE_WORDS:
        cause = f"the grammar has sentences past the limit of {MAX_SENTENCE_WORDS:,} words"
        raise InputError(cause, "Bound them with --max-words")
    if not has_loops and (max_words is None or max_words >= depth.max()):
        acceptor = replace(whole, final_cost=np.append(np.inf, whole.final_cost[1:]))
        return GrammarLanguage(_sorted(acceptor), whole, has_loops, None)
    max_words = max_words or DEFAULT_MAX_WORDS
    acceptor = unrolled(whole, max_words)
    if acceptor.num_arcs <= _MAX_ARCS_TO_MINIMIZE_AGAIN:
        acceptor = _sorted(minimal(acceptor))
    return GrammarLanguage(acceptor, whole, has_loops, max_words)


def unrolled(grammar: Acceptor, max_words: int) -> Acceptor:
    """Keep the paths of one to `max_words` words, by giving each state a copy for each length."""
    before = _fewest_words(grammar, forwards=True)
    room = np.maximum(max_words - before - _fewest_words(grammar, forwards=False) + 1, 0)
    step = grammar.label != EPSILON
    offset = before[grammar.source] + step - before[grammar.target]
    copies = np.clip(room[grammar.target] - offset, 0, room[grammar.source])
    if copies.sum() > MAX_UNROLLED_ARCS:
        cause = (
            f"with sentences of up to {max_words:,} words the grammar has {copies.sum():,} arcs, "
            f"past the limit of {MAX_UNROLLED_ARCS:,}"
        )
        raise InputError(cause, "Lower --max-words, or use a part of the grammar")
    first_copy = np.cumsum(room) - room
    arc, extra = spread(copies)
    state, state_extra = spread(room)
    length = before[state] + state_extra
    result = Acceptor(
        grammar.words,
        first_copy[grammar.source[arc]] + extra,
        first_copy[grammar.target[arc]] + extra + offset[arc],
        grammar.label[arc],
        grammar.cost[arc],
        np.where(length > 0, grammar.final_cost[state], np.inf),
    )
    if len(arc):
        result = result.renumbered(length.argsort(kind="stable")).trimmed()
    if not result.num_arcs:
        raise InputError(f"no sentence has {max_words:,} words or fewer", "Raise --max-words")
    return result


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs (i, j) with j < counts[i], as two arrays."""
    owner = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _fewest_words(grammar: Acceptor, *, forwards: bool) -> np.ndarray:
    """The fewest words from the start to each state, or from each state to an end."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    size = grammar.num_states
    ends = (grammar.source, grammar.target) if forwards else (grammar.target, grammar.source)
    keys = np.unique((ends[0].astype(np.int64) * size + ends[1]) * 2 + (grammar.label != EPSILON))
    keys = keys[np.diff(keys // 2, prepend=-1) > 0]  # of parallel arcs, an epsilon wins
    arcs = csr_matrix((keys % 2.0, np.divmod(keys // 2, size)), shape=(size, size))
    origins = [0] if forwards else np.flatnonzero(grammar.is_final)
    return dijkstra(arcs, indices=origins, min_only=True).astype(np.int64)


def _adjacencies(acceptor: Acceptor) -> list[tuple[int, int, int]]:
    """(source, target, number of arcs between them), in order of source."""
    size = acceptor.num_states
    keys = acceptor.source.astype(np.int64) * size + acceptor.target
    pairs, counts = np.unique(keys, return_counts=True)
    return list(
        zip((pairs // size).tolist(), (pairs % size).tolist(), counts.tolist(), strict=True)
    )


def _depths(acceptor: Acceptor) -> np.ndarray:
    """The most words from the start to each state; or nothing, if there is a loop."""
    successors: list[list[int]] = [[] for _ in range(acceptor.num_states)]
    waiting = [0] * acceptor.num_states
    for source, target, _ in _adjacencies(acceptor):
        successors[source].append(target)
        waiting[target] += 1
    depth = [0] * acceptor.num_states
    ready = [] if waiting[0] else [0]
    for state in ready:  # the list grows as the loop finds more
        for target in successors[state]:
            waiting[target] -= 1
            if not waiting[target]:
                depth[target] = depth[state] + 1
                ready.append(target)
    return np.array(depth if len(ready) == acceptor.num_states else [])


def _sorted(acceptor: Acceptor) -> Acceptor:
    return acceptor.renumbered(np.argsort(_depths(acceptor), kind="stable"))
