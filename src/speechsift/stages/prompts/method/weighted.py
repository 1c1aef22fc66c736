"""Sentences drawn by the grammar's own weights.

A sentence's chance is in proportion to the summed weight of its paths, among the sentences that
are not empty or too long. With W the word arcs and E the epsilons, the weight of ending after
exactly k more words is β(k) = (I − E)⁻¹ W β(k − 1). A length is drawn first, then each arc.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_matrix, identity
from scipy.sparse.linalg import splu

from speechsift.core.acceptor import EPSILON, Acceptor
from speechsift.errors import InputError
from speechsift.stages.prompts.method.language import GrammarLanguage
from speechsift.stages.prompts.method.script import Script
from speechsift.stages.prompts.method.uniform import drawn

MAX_TABLE_SIZE = 100_000_000


def weighted_script(
    grammar: Acceptor, language: GrammarLanguage, count: int, seed: int, *, repeats: bool = True
) -> Script:
    """`grammar` is what the language was made from, with its weights and epsilons."""
    if not repeats:
        language.require_sentences(count)
    # A word that only longer sentences have is never drawn, so its number does not matter.
    number = {word: label for label, word in enumerate(language.words)}
    labels = np.array([*(number.get(word, 0) for word in grammar.words), EPSILON])
    grammar = replace(grammar, words=language.words, label=labels[grammar.label])
    sampler = _Sampler(grammar, language.longest, np.random.default_rng(seed))
    return drawn(sampler.draw, count, repeats=repeats)


class _Sampler:
    """Each row of `_endings` is a β(k) divided by its largest value, so that it stays in range."""

    def __init__(self, grammar: Acceptor, max_words: int, rng: np.random.Generator) -> None:
        if grammar.num_states * max_words > MAX_TABLE_SIZE:
            cause = f"the grammar's states times its words are past the limit of {MAX_TABLE_SIZE:,}"
            raise InputError(cause, "Lower --max-words, or draw without --weighted")
        self._grammar, self._rng = grammar, rng
        self._is_word = grammar.label != EPSILON
        self._weight = np.exp(-np.clip(grammar.cost, -100, 700))
        closure = _closure(grammar.with_arcs(~self._is_word), self._weight[~self._is_word])
        self._endings, self._peaks = [], []
        direct = np.exp(grammar.final_cost.min() - grammar.final_cost)
        for _ in range(max_words + 1):
            endings = closure(direct)
            if not endings.max() < np.inf:
                raise _out_of_range()
            self._peaks.append(endings.max() or 1.0)
            self._endings.append(endings / self._peaks[-1])
            onward = self._weight * self._is_word * self._endings[-1][grammar.target]
            direct = np.bincount(grammar.source, onward, grammar.num_states)
        with np.errstate(divide="ignore"):
            logs = (np.log([row[0] for row in self._endings]) + np.log(self._peaks).cumsum())[1:]
        if logs.max() == -np.inf:
            raise _out_of_range()
        self._lengths = np.exp(logs - logs.max())

    def draw(self, count: int) -> Script:
        """All sentences go in step, the longest starting first, so that they end together."""
        chances = self._lengths / self._lengths.sum()
        lengths = 1 + self._rng.choice(len(chances), count, p=chances)
        labels, ends = np.empty(lengths.sum(), np.int32), lengths.cumsum()
        state = np.zeros(count, np.int64)
        for left in range(lengths.max(), 0, -1):
            arcs, limits = self._choices(left)
            moving = np.flatnonzero(lengths >= left)
            first = np.searchsorted(
                self._grammar.source[arcs], np.arange(len(self._endings[0]) + 1)
            )
            while len(moving):
                low, high = first[state[moving]], first[state[moving] + 1]
                point = limits[low] + self._rng.random(len(moving)) * (limits[high] - limits[low])
                arc = arcs[np.clip(np.searchsorted(limits, point, "right") - 1, low, high - 1)]
                labels[ends[moving] - left] = self._grammar.label[arc]
                state[moving] = self._grammar.target[arc]
                moving = moving[~self._is_word[arc]]
        return Script(labels, lengths)

    def _choices(self, left: int) -> tuple[np.ndarray, np.ndarray]:
        """The arcs that can be taken with `left` words to go, and the running sum of chances."""
        grammar, here = self._grammar, self._endings[left]
        after_word = self._endings[left - 1][grammar.target] / self._peaks[left]
        weight = self._weight * np.where(self._is_word, after_word, here[grammar.target])
        arcs = np.flatnonzero((weight > 0) & (here[grammar.source] > 0))
        return arcs, np.append(0, np.cumsum(weight[arcs] / here[grammar.source[arcs]]))


def _closure(silent: Acceptor, weight: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Multiplication by (I − E)⁻¹. Without pivoting, no terms cancel and zeros stay zeros."""
    size = silent.num_states
    arcs = csc_matrix((weight, (silent.source, silent.target)), shape=(size, size))
    try:
        factors = splu(
            identity(size, format="csc") - arcs,
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        if factors.U.diagonal().min() > 1e-6:
            return factors.solve
    except RuntimeError:
        pass  # a singular matrix: some loop weighs exactly 1
    cause = "a loop of epsilons has a weight of 1 or more, so sentences have no finite weight"
    raise InputError(cause, "Give the loop's arcs probabilities, or draw without --weighted")


def _out_of_range() -> InputError:
    cause = "the grammar's weights are too large or too small to draw by"
    return InputError(cause, "Make them probabilities, or draw without --weighted")
