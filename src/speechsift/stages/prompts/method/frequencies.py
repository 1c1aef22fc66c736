"""How often each word or n-gram is expected in one random sentence (Brown et al. 1991, IV-B).

With b(i, j) paths from state i to state j, a run of arcs from s to t is taken with the chance
b(1, s) b(t, n) / b(1, n). An n-gram's frequency is the sum over the runs that say it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.errors import InputError
from speechsift.stages.prompts.method.language import GrammarLanguage, spread

MAX_RUNS = 20_000_000


class NgramFrequencies(NamedTuple):
    """Row `i` of `ngrams` holds word numbers. The other two are for that n-gram."""

    ngrams: np.ndarray
    equal_sentences: np.ndarray
    equal_branches: np.ndarray


def ngram_frequencies(language: GrammarLanguage, order: int) -> NgramFrequencies:
    """With equal branches, each arc of a state, and ending there if it may, is as likely."""
    acceptor, first = language.acceptor, language.acceptor.first_arcs()
    chance = np.column_stack([_uniform_chances(language), _branch_chances(language)])
    mass = np.zeros((acceptor.num_states, 2))
    mass[0] = 1
    for state in range(acceptor.num_states):
        arcs = slice(first[state], first[state + 1])
        np.add.at(mass, acceptor.target[arcs], mass[state] * chance[arcs])

    # Each run is a row: the state that it has reached, its n-gram so far, and its two chances.
    states, ngram = np.arange(acceptor.num_states), np.zeros(acceptor.num_states, np.int64)
    ngrams = np.zeros((1, 0), np.int64)
    for _ in range(order):
        degree = np.diff(first)[states]
        if degree.sum() > MAX_RUNS:
            cause = f"the grammar's {order}-grams are past the limit of {MAX_RUNS:,} runs of arcs"
            raise InputError(cause, "Lower --order or --max-words")
        run, offset = spread(degree)
        arc = first[states][run] + offset
        width = len(language.words)
        keys, ngram = np.unique(ngram[run] * width + acceptor.label[arc], return_inverse=True)
        ngrams = np.column_stack([ngrams[keys // width], keys % width])
        keys = ngram * acceptor.num_states + acceptor.target[arc]
        keys, merged = np.unique(keys, return_inverse=True)
        mass = _sums(merged, mass[run] * chance[arc])
        ngram, states = np.divmod(keys, acceptor.num_states)
    return NgramFrequencies(ngrams, *_sums(ngram, mass).T)


def _sums(groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(groups, column) for column in rows.T])


def _uniform_chances(language: GrammarLanguage) -> np.ndarray:
    acceptor, endings = language.acceptor, language.endings
    keys = acceptor.source.astype(np.int64) * acceptor.num_states + acceptor.target
    keys, pair = np.unique(keys, return_inverse=True)
    pairs = (divmod(key, acceptor.num_states) for key in keys.tolist())
    return np.array([endings[target] / endings[source] for source, target in pairs])[pair]


def _branch_chances(language: GrammarLanguage) -> np.ndarray:
    acceptor = language.acceptor
    return 1 / (np.diff(acceptor.first_arcs()) + acceptor.is_final)[acceptor.source]
