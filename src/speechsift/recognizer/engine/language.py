"""What may be said, as the acceptor G: a loop, a back-off n-gram model or a grammar."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from speechsift.core.acceptor import EPSILON, Acceptor
from speechsift.formats.arpa import LOG_ZERO, Arpa
from speechsift.formats.vector_fst import Fst
from speechsift.recognizer.engine.arcs import Arc, from_arcs

SENTENCE_START, SENTENCE_END = "<s>", "</s>"
_START, _END = -1, -2
_LEAST_CYCLE_COST = 0.01


def flat_loop(labels: Sequence[int]) -> Fst:
    """Any sequence of the labels, each as likely as the next."""
    cost = math.log(len(labels))
    return from_arcs(((0, 0, label, label, cost) for label in labels), {0: 0.0})


def phone_lexicon(phones: Sequence[int], silence: int | None) -> Fst:
    """A lexicon whose words are the phones themselves, with silence anywhere between them."""
    pauses = [] if silence is None else [(0, 0, silence, 0, math.log(2))]
    return from_arcs([*((0, 0, phone, phone, 0.0) for phone in phones), *pauses], {0: 0.0})


def grammar_fst(grammar: Acceptor, labels: Sequence[int]) -> Fst:
    """`labels` has one for each of the grammar's words; 0 drops that word's arcs."""
    relabel = np.append(labels, 0).astype(np.int32)  # EPSILON selects the last
    grammar = grammar.with_arcs((grammar.label == EPSILON) | (relabel[grammar.label] > 0))
    words = relabel[grammar.label]
    # A decoder would go round a cycle of epsilons for as long as that lowered the cost.
    costs = np.maximum(
        grammar.cost, np.where(_on_silent_cycle(grammar), _LEAST_CYCLE_COST, -np.inf)
    )
    return Fst(0, grammar.final_cost, grammar.source, grammar.target, words, words, costs)


def _on_silent_cycle(grammar: Acceptor) -> np.ndarray:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    silent = grammar.label == EPSILON
    ends = grammar.source[silent], grammar.target[silent]
    arcs = csr_matrix((np.ones(len(ends[0])), ends), shape=(grammar.num_states,) * 2)
    component = connected_components(arcs, connection="strong")[1]
    return silent & (component[grammar.source] == component[grammar.target])


def ngram_fst(model: Arpa, labels: Sequence[int]) -> Fst:
    """A state for each history. `labels` has one for each of the model's words; 0 drops it."""
    marks = {SENTENCE_START: _START, SENTENCE_END: _END}
    relabel = np.array([marks.get(word, at) for word, at in zip(model.words, labels, strict=True)])
    ngrams = list(_usable_ngrams(model, relabel))
    states = dict.fromkeys([(), *(ngram[:-1] for ngram, _, _ in ngrams)], 0)
    states.update({ngram: 0 for ngram, _, cost in ngrams if cost and ngram[-1] != _END})
    states = {history: state for state, history in enumerate(states)}

    def state_after(words: tuple[int, ...]) -> int:
        while words not in states:
            words = words[1:]
        return states[words]

    backoff_costs = {ngram: cost for ngram, _, cost in ngrams if ngram in states}
    arcs: list[Arc] = [
        (state, state_after(history[1:]), 0, 0, cost)
        for history, state in states.items()
        if history and (cost := backoff_costs.get(history, 0.0)) < math.inf
    ]
    finals = {} if SENTENCE_END in model.words else {0: 0.0}
    for ngram, cost, _ in ngrams:
        word, source = ngram[-1], states[ngram[:-1]]
        if word == _END and cost < math.inf:
            finals[source] = cost
        elif word > 0 and cost < math.inf:
            arcs.append((source, state_after(ngram), word, word, cost))
    return from_arcs(arcs, finals, state_after((_START,)))


def _usable_ngrams(
    model: Arpa, relabel: np.ndarray
) -> Iterator[tuple[tuple[int, ...], float, float]]:
    """(labels, cost, back-off cost) of the n-grams with no dropped word or misplaced mark."""
    for order, ngrams in enumerate(model.orders, 1):
        rows = relabel[ngrams.ids]
        usable = (rows != 0).all(1) & (rows[:, 1:] != _START).all(1) & (rows[:, :-1] != _END).all(1)
        logs = np.stack((ngrams.log_prob, ngrams.log_backoff * (order < len(model.orders))))
        costs = np.where(logs > LOG_ZERO, -math.log(10) * logs, np.inf)[:, usable]
        yield from zip(map(tuple, rows[usable].tolist()), *costs.tolist(), strict=True)
