"""The minimal deterministic acceptor of a grammar, in which each sentence has one path.

The subset construction is done here because OpenFst's cannot be stopped once it blows up.
"""

from __future__ import annotations

from array import array
from collections import defaultdict

import kaldifst
import numpy as np

from speechsift.core.acceptor import EPSILON, Acceptor, reachable
from speechsift.errors import InputError
from speechsift.formats.vector_fst import Fst, from_library, to_library

MAX_EXTRA_STATES = 100_000
MAX_EXTRA_STEPS = 10_000_000
_STEPS_PER_ARC = 20


def minimal(grammar: Acceptor) -> Acceptor:
    """Drop weights and epsilons, determinise and minimise a trimmed acceptor.

    States are numbered breadth first by sorted words, so equal languages give equal arrays.
    """
    if _accepts_everything(grammar):
        loop = np.zeros(len(grammar.words), np.int32)
        return unweighted(grammar.words, loop, loop, np.arange(len(loop)), np.array([True]))
    keys = grammar.source.astype(np.int64) * len(grammar.words) + grammar.label
    if (grammar.label == EPSILON).any() or (np.diff(keys) == 0).any():
        grammar = _Subsets(grammar).determinized()
    return _breadth_first(_minimized(grammar))


def unweighted(
    words: list[str], source: np.ndarray, target: np.ndarray, label: np.ndarray, final: np.ndarray
) -> Acceptor:
    source, target, label = (column.astype(np.int32) for column in (source, target, label))
    return Acceptor(words, source, target, label, np.zeros(len(label)), np.where(final, 0, np.inf))


def _accepts_everything(grammar: Acceptor) -> bool:
    """Whether the grammar backs off to a state with every word, from wherever those lead.

    Any n-gram model does, and its subsets would cost states × words for the sake of one state.
    """
    silent = grammar.with_arcs(grammar.label == EPSILON)
    spoken = grammar.with_arcs(grammar.label != EPSILON)
    is_hub = np.arange(grammar.num_states) == np.bincount(spoken.source).argmax()
    backs_off = reachable(silent.target, silent.source, is_hub)
    ends = reachable(silent.target, silent.source, grammar.is_final)
    returning = spoken.label[is_hub[spoken.source] & backs_off[spoken.target]]
    return bool(backs_off[0] and ends[is_hub][0] and len(set(returning)) == len(grammar.words))


class _Subsets:
    """The subset construction, which counts its steps so as to give up early."""

    def __init__(self, grammar: Acceptor) -> None:
        self.grammar = grammar
        self.silent: list[list[int]] = [[] for _ in range(grammar.num_states)]
        self.spoken: list[list[tuple[int, int]]] = [[] for _ in range(grammar.num_states)]
        columns = grammar.source.tolist(), grammar.target.tolist(), grammar.label.tolist()
        for source, target, label in zip(*columns, strict=True):
            if label == EPSILON:
                self.silent[source].append(target)
            else:
                self.spoken[source].append((label, target))
        self.finals = set(np.flatnonzero(grammar.is_final).tolist())
        self.steps_left = MAX_EXTRA_STEPS + _STEPS_PER_ARC * grammar.num_arcs
        self.subsets: list[tuple[int, ...]] = []
        self.numbers: dict[tuple[int, ...], int] = {}

    def determinized(self) -> Acceptor:
        arcs = array("i")
        self._number((0,))
        entered: dict[tuple[int, ...], int] = {}
        for source, subset in enumerate(self.subsets):  # the list grows as the loop finds more
            moves = defaultdict(list)
            for state in subset:
                self.steps_left -= len(self.spoken[state])
                for label, target in self.spoken[state]:
                    moves[label].append(target)
            for label, targets in moves.items():
                if (key := tuple(targets)) not in entered:
                    entered[key] = self._number(key)
                arcs.extend((source, entered[key], label))
            self.steps_left -= 2 * len(moves)
            self._check_limits()
        final = np.array([not self.finals.isdisjoint(subset) for subset in self.subsets])
        sources, ends, labels = np.array(arcs).reshape(-1, 3).T
        return unweighted(self.grammar.words, sources, ends, labels, final)

    def _number(self, states: tuple[int, ...]) -> int:
        """Number the subset that these states reach by epsilons, less those that only pass on."""
        found, pending = set(states), list(states)
        while pending:
            targets = self.silent[pending.pop()]
            self.steps_left -= 1 + len(targets)
            for target in targets:
                if target not in found:
                    found.add(target)
                    pending.append(target)
        subset = tuple(sorted(s for s in found if self.spoken[s] or s in self.finals))
        if subset not in self.numbers:
            self.numbers[subset] = len(self.subsets)
            self.subsets.append(subset)
        self._check_limits()
        return self.numbers[subset]

    def _check_limits(self) -> None:
        if len(self.subsets) > self.grammar.num_states + MAX_EXTRA_STATES:
            limit = f"{MAX_EXTRA_STATES:,} added states"
        elif self.steps_left < 0:
            limit = f"{MAX_EXTRA_STEPS:,} added steps"
        else:
            return
        cause = f"the grammar blows up when it is determinised, past the limit of {limit}"
        raise InputError(cause, "Make it less ambiguous, or use a part of it")


def _minimized(acceptor: Acceptor) -> Acceptor:
    labels, costs = acceptor.label + 1, np.zeros(acceptor.num_arcs)
    finals = np.where(acceptor.is_final, 0, np.inf)
    machine = to_library(Fst(0, finals, acceptor.source, acceptor.target, labels, labels, costs))
    kaldifst.minimize(machine)
    fst = from_library(machine)
    is_final = np.isfinite(fst.final_costs)
    result = unweighted(acceptor.words, fst.sources, fst.targets, fst.inputs - 1, is_final)
    return result.starting_at(fst.start)


def _breadth_first(acceptor: Acceptor) -> Acceptor:
    first, targets = acceptor.first_arcs().tolist(), acceptor.target.tolist()
    order, seen = [0], {0}
    for state in order:  # the list grows as the loop finds more
        for target in targets[first[state] : first[state + 1]]:
            if target not in seen:
                seen.add(target)
                order.append(target)
    return acceptor.renumbered(np.array(order))
