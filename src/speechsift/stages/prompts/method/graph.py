"""The graph of arc pairs, on which every bigram or cross-word triphone lies on single edges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from speechsift.core.acceptor import EPSILON
from speechsift.errors import InputError
from speechsift.stages.prompts.method.language import GrammarLanguage, spread
from speechsift.stages.prompts.method.script import Script
from speechsift.stages.prompts.method.units import NO_UNIT, Units

MAX_EDGES = 20_000_000


@dataclass(frozen=True)
class PairGraph:
    """A node is a state with the last word, or the last two phones, that led to it.

    A sentence is a path from node 0 to the last node. Edge `e` says `label[e]`, or is the
    EPSILON that ends a sentence, and completes the units in row `e` of `units`, which are
    indices into `keys` or NO_UNIT. Edges are sorted by tail and label, and lead to higher nodes.
    """

    num_nodes: int
    tail: np.ndarray
    head: np.ndarray
    label: np.ndarray
    units: np.ndarray
    keys: np.ndarray
    max_words: int

    @property
    def num_edges(self) -> int:
        return len(self.tail)

    @cached_property
    def first(self) -> np.ndarray:
        """Where each node's edges begin, and the last one's end."""
        return np.searchsorted(self.tail, np.arange(self.num_nodes + 1))

    def script(self, edges: np.ndarray) -> Script:
        """The sentences of paths that are laid end to end."""
        labels = self.label[edges]
        ends = np.flatnonzero(labels == EPSILON)
        return Script(labels[labels != EPSILON], np.diff(ends, prepend=-1) - 1)

    def paths(self, flow: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Cut a whole-number flow into paths, laid end to end.

        Arrivals at a node are paired with departures at random, so that sentences
        which share a node seldom share all the rest.
        """
        edges = np.repeat(np.arange(self.num_edges), flow)
        scatter = rng.permutation(len(edges))
        arrivals = scatter[np.argsort(self.head[edges[scatter]], kind="stable")]
        count = int(flow[: self.first[1]].sum())
        following = np.full(len(edges), -1)
        following[arrivals[: len(edges) - count]] = np.arange(count, len(edges))
        steps, owners = [np.arange(count)], [np.arange(count)]
        while len(steps[-1]):
            goes_on = following[steps[-1]] >= 0
            owners.append(owners[-1][goes_on])
            steps.append(following[steps[-1][goes_on]])
        return edges[np.concatenate(steps)[np.argsort(np.concatenate(owners), kind="stable")]]


def pair_graph(language: GrammarLanguage, units: Units) -> PairGraph:
    closed = language.closed
    first, target, label = closed.first_arcs(), closed.target.astype(np.int64), closed.label
    heads = target * units.num_contexts + units.after(0, label)
    for _ in range(units.words_remembered):
        nodes = np.unique(np.append(0, heads))
        state, context = np.divmod(nodes, units.num_contexts)
        degree = np.diff(first)[state]
        _check_size(int(degree.sum()))
        tail, offset = spread(degree)
        arc = first[state][tail] + offset
        heads = target[arc] * units.num_contexts + units.after(context[tail], label[arc])
    head = np.searchsorted(nodes, heads).astype(np.int32)
    found = units.completed(context[tail], label[arc])
    keys = np.unique(found[found != NO_UNIT])
    numbers = np.where(found == NO_UNIT, NO_UNIT, np.searchsorted(keys, found)).astype(np.int32)
    return PairGraph(len(nodes), tail, head, label[arc], numbers, keys, language.longest)


def _check_size(num_edges: int) -> None:
    if num_edges > MAX_EDGES:
        cause = f"the grammar has {num_edges:,} pairs of arcs, past the limit of {MAX_EDGES:,}"
        raise InputError(cause, "Lower --max-words, use a part of it, or use --method markov")
