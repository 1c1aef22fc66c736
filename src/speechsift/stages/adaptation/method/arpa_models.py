"""Turns the lists of an ARPA file into a model, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from speechsift.formats.arpa import LOG_ZERO, Arpa, ArpaNgrams
from speechsift.stages.adaptation.method.backoff import (
    Model,
    NgramLevel,
    ngram_keys,
    normalized,
    split_keys,
    unigram_level,
)
from speechsift.stages.adaptation.method.documents import END, START, UNKNOWN


def from_arpa(arpa: Arpa, ids: np.ndarray, num_words: int) -> Model:
    """The model over `num_words` ids, where `ids` are those of the file's words.

    Words that it lacks share the unknown word's probability. Contexts and suffixes that pruning
    removed are listed again, with the probability that back-off gives them.
    """
    model = [_unigrams(arpa.orders[0], ids, num_words)]
    orders = [_within_sentences(ngrams, ids) for ngrams in arpa.orders[1:]]
    # For each n-gram of each higher order, its stretches as indexes into the latest level.
    nodes = [ngrams.ids for ngrams in orders]
    while orders:
        stretches = [
            ngram_keys(node[:, :-1], ngrams.ids[:, len(model) :])
            for node, ngrams in zip(nodes, orders, strict=True)
        ]
        keys = np.sort(np.concatenate([stretch.ravel() for stretch in stretches]))
        keys = keys[np.diff(keys, prepend=-1) != 0]
        suffix = np.empty(len(keys), np.int32)
        for index, stretch in enumerate(stretches):
            found = keys.searchsorted(stretch)
            suffix[found], nodes[index] = nodes[index][:, 1:], found
        context, word = split_keys(keys)
        prob = model[-1].backoff[context] * model[-1].prob[suffix]
        backoff = np.ones(len(keys))
        listed, ngrams = nodes.pop(0)[:, 0], orders.pop(0)
        prob[listed], backoff[listed] = 10**ngrams.log_prob, 10**ngrams.log_backoff
        model.append(NgramLevel(context, word, suffix, prob, backoff))
    return normalized(model)


def _unigrams(ngrams: ArpaNgrams, ids: np.ndarray, num_words: int) -> NgramLevel:
    prob = np.bincount(ids, 10**ngrams.log_prob, num_words)
    lacking = np.append(UNKNOWN, np.flatnonzero(prob[1:] == 0) + 1)
    lacking = lacking[lacking != START]
    rarest = 10 ** ngrams.log_prob[ngrams.log_prob > LOG_ZERO].min(initial=0)
    prob[lacking] = max(prob[UNKNOWN], rarest * 1e-3) / len(lacking)
    prob[START] = 0
    level = unigram_level(prob)
    level.backoff[ids] = 10**ngrams.log_backoff
    return level


def _within_sentences(ngrams: ArpaNgrams, ids: np.ndarray) -> ArpaNgrams:
    """Some toolkits list n-grams such as `</s> <s>`, which no sentence can use."""
    rows = ids[ngrams.ids]
    usable = (rows[:, 1:] != START).all(axis=1) & (rows[:, :-1] != END).all(axis=1)
    return replace(ngrams, ids=rows).take(usable)


def to_arpa(model: Model, words: Sequence[str]) -> Arpa:
    levels = [level for level in model if len(level.word)]
    if len(levels) == 1:  # KenLM loads no model without a bigram, so list one that changes nothing
        start, end = np.array([START]), np.array([END])
        unigrams = replace(levels[0], backoff=np.ones(len(words)))
        levels = [unigrams, NgramLevel(start, end, end, unigrams.prob[end], np.ones(1))]
    orders, ids = [], np.empty((1, 0), np.int32)
    for level in levels:
        ids = np.column_stack([ids[level.context], level.word])
        orders.append(ArpaNgrams(ids, _log(level.prob), _log(level.backoff)))
    return Arpa(list(words), orders)


def _log(values: np.ndarray) -> np.ndarray:
    return np.log10(np.maximum(values, 10**LOG_ZERO))
