"""The BIGRAM heuristic of Brown, McGee, Rabiner and Wilpon (1991, section V).

Each sentence starts at the bigram that is first by these criteria, in this order:
least used; least used first word, then second word; in the fewest sentences; latest in the grammar.
It grows back to the start, and on to the first state where it may end. Each step goes by:
least used bigram; least used bigram one step further; fewest words to go; most sentences to go.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.acceptor import EPSILON
from speechsift.core.compiled import compiled
from speechsift.core.progress import track
from speechsift.stages.prompts.method.goal import CoverageGoal

_BATCH = 500
_NEVER = 2**62


class _Direction(NamedTuple):
    """`edges[first[n]:first[n + 1]]` go from node `n` to `far`, sorted by the fixed criteria."""

    first: np.ndarray
    edges: np.ndarray
    far: np.ndarray


class _Starts(NamedTuple):
    """Items in groups by first word. `fewest` is at most the count of a group's least used."""

    group_first: np.ndarray
    item: np.ndarray
    edge: np.ndarray
    second_word: np.ndarray
    rank: np.ndarray
    fewest: np.ndarray


def bigram_paths(goal: CoverageGoal, max_sentences: int) -> np.ndarray:
    """Add paths, laid end to end, until the goal is met or there are `max_sentences`."""
    graph = goal.graph
    order = np.arange(graph.num_edges)
    words_before, log_before = _reach(order, graph.tail, graph.head, 0)
    words_after, log_after = _reach(order[::-1].copy(), graph.head, graph.tail, graph.num_nodes - 1)
    log_before, log_after = log_before.round(9), log_after.round(9)  # so that equal counts tie
    back = _direction(graph.head, graph.tail, words_before, log_before, order)
    may_end = np.isin(graph.tail, graph.tail[graph.label == EPSILON])
    onward = np.flatnonzero(~may_end | (graph.label == EPSILON))
    forth = _direction(graph.tail, graph.head, words_after, log_after, onward)
    through = (log_before[graph.tail] + log_after[graph.head]).round(7)
    starts = _starts(goal, np.lexsort((-words_before[graph.tail], through)), back)

    counts, word_counts = np.zeros(len(goal.demand), np.int64), np.zeros_like(starts.fewest)
    copies, parts = int(goal.demand.max()), [np.zeros(0, np.int64)]
    for done in track(iter(range(0, max_sentences, _BATCH)), f"Batches of {_BATCH} sentences"):
        if (counts >= goal.demand).all():
            break
        edges = np.empty(_BATCH * (graph.max_words + 1), np.int64)
        tallies = goal.items, graph.label, counts, word_counts
        size = _build(
            starts, back, forth, tallies, copies, min(_BATCH, max_sentences - done), edges
        )
        parts.append(edges[:size].copy())
    return np.concatenate(parts)


def _direction(
    near: np.ndarray, far: np.ndarray, words: np.ndarray, log_ways: np.ndarray, edges: np.ndarray
) -> _Direction:
    edges = edges[np.lexsort((-log_ways[far[edges]], words[far[edges]], near[edges]))]
    return _Direction(np.searchsorted(near[edges], np.arange(len(words) + 1)), edges, far)


def _starts(goal: CoverageGoal, best_first: np.ndarray, back: _Direction) -> _Starts:
    graph = goal.graph
    rank = np.argsort(best_first)
    item = np.flatnonzero(goal.demand)
    edge = goal.best_places(-rank)[item]
    word = graph.label.astype(np.int64)
    word_before = word[back.edges[back.first[graph.tail[edge]]]]
    first_word = np.where(graph.tail[edge] > 0, word_before, word[edge])
    order = np.argsort(first_word, kind="stable")
    group_first = np.searchsorted(first_word[order], np.arange(word.max() + 2))
    edge, fewest = edge[order], np.zeros(word.max() + 1, np.int64)
    return _Starts(group_first, item[order], edge, word[edge], rank[edge], fewest)


@compiled
def _reach(
    order: np.ndarray, near: np.ndarray, far: np.ndarray, origin: int
) -> tuple[np.ndarray, np.ndarray]:
    """The fewest edges between the origin and each node, and the log of the number of ways."""
    size = max(near[-1], far[-1]) + 1
    steps, log_ways = np.zeros(size, np.int64), np.zeros(size)
    for node in range(size):
        if node != origin:
            steps[node], log_ways[node] = _NEVER, -np.inf
    for edge in order:
        steps[far[edge]] = min(steps[far[edge]], steps[near[edge]] + 1)
        log_ways[far[edge]] = np.logaddexp(log_ways[far[edge]], log_ways[near[edge]])
    return steps, log_ways


@compiled
def _build(
    starts: _Starts,
    back: _Direction,
    forth: _Direction,
    tallies: tuple[np.ndarray, ...],
    copies: int,
    count: int,
    edges: np.ndarray,
) -> int:
    """Write the edges of up to `count` more sentences, and return how many edges that is."""
    items, label, counts, word_counts = tallies
    size = 0
    for _ in range(count):
        start = _choose_start(starts, counts, word_counts, copies)
        if start < 0:
            break
        begin, edge, way = size, start, back
        while edge >= 0:
            edges[size], size = edge, size + 1
            for column in range(items.shape[1]):
                if items[edge, column] >= 0:
                    counts[items[edge, column]] += 1
            if label[edge] >= 0:
                word_counts[label[edge]] += 1
            if way.far[edge] == 0:  # the leading part is whole, but backwards
                for step in range((size - begin) // 2):
                    left, right = begin + step, size - 1 - step
                    edges[left], edges[right] = edges[right], edges[left]
                edge, way = start, forth
            edge = _choose_step(way, way.far[edge], items, counts)
    return size


@compiled
def _choose_start(starts: _Starts, counts: np.ndarray, word_counts: np.ndarray, copies: int) -> int:
    best_used, best_first, best_second, best_rank, best_edge = copies, -1, 0, 0, -1
    for word in range(len(starts.fewest)):
        fewest, first = starts.fewest[word], word_counts[word]
        if fewest > best_used or (fewest == best_used and first > best_first):
            continue
        starts.fewest[word] = _NEVER
        for place in range(starts.group_first[word], starts.group_first[word + 1]):
            used = counts[starts.item[place]]
            starts.fewest[word] = min(starts.fewest[word], used)
            second, rank = word_counts[starts.second_word[place]], starts.rank[place]
            if (used, first, second, rank) < (best_used, best_first, best_second, best_rank):
                best_used, best_first, best_second, best_rank = used, first, second, rank
                best_edge = starts.edge[place]
    return best_edge


@compiled
def _choose_step(way: _Direction, node: int, items: np.ndarray, counts: np.ndarray) -> int:
    best_used, best_further, best_edge = _NEVER, _NEVER, -1
    for place in range(way.first[node], way.first[node + 1]):
        edge = way.edges[place]
        used = _times_used(edge, items, counts)
        if used > best_used or (used == best_used and best_further == 0):
            continue
        beyond = way.far[edge]
        further = _NEVER if way.first[beyond] < way.first[beyond + 1] else 0
        for next_place in range(way.first[beyond], way.first[beyond + 1]):
            further = min(further, _times_used(way.edges[next_place], items, counts))
        if used < best_used or further < best_further:
            best_used, best_further, best_edge = used, further, edge
    return best_edge


@compiled
def _times_used(edge: int, items: np.ndarray, counts: np.ndarray) -> int:
    """The count of the edge's least used item, or 0 if it has none."""
    used = _NEVER
    for column in range(items.shape[1]):
        if items[edge, column] >= 0:
            used = min(used, counts[items[edge, column]])
    return 0 if used == _NEVER else used
