"""Interpolated modified Kneser-Ney smoothing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from speechsift.stages.adaptation.method.backoff import (
    Model,
    NgramLevel,
    ngram_keys,
    unigram_level,
    with_starts,
)
from speechsift.stages.adaptation.method.documents import START

FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


def kneser_ney(text: np.ndarray, num_words: int, order: int) -> Model:
    """p(w|h) = (c(hw) − D(c(hw))) / c(h·) + γ(h) p(w|h'), after Chen and Goodman (1998).

    γ(h) is the mass that the discounts D free, and h' is h without its first word. Below the
    highest order, c counts the distinct words before an n-gram, unless that starts a sentence.
    Unigrams are interpolated with the uniform distribution.
    """
    levels, counts = _count(with_starts(text), num_words, order)
    for index, above in enumerate(levels[1:]):
        preceding = np.bincount(above.suffix, minlength=len(counts[index]))
        counts[index] = np.where(preceding > 0, preceding, counts[index])
    counts[0][START] = 0
    model: Model = []
    prob = np.array([1 / (num_words - 1)])
    for level, count in zip(levels, counts, strict=True):
        discount = discounts(count)[np.minimum(count, 3)]
        total = np.bincount(level.context, count, len(prob))
        freed = np.bincount(level.context, discount, len(prob))
        backoff = np.divide(freed, total, np.ones(len(total)), where=total > 0)
        own = (count - discount) / total[level.context]
        prob = own + backoff[level.context] * prob[level.suffix]
        if model:
            model[-1] = replace(model[-1], backoff=backoff)
        model.append(replace(level, prob=prob))
    model[0].prob[START] = 0
    return model


def discounts(counts: np.ndarray) -> np.ndarray:
    """D(0) to D(3): D(k) = k − (k + 1) Y n[k + 1] / n[k], with Y = n[1] / (n[1] + 2 n[2]).

    n[k] n-grams have count k. Where the text is too small for the formula, fixed values stand in.
    """
    n = np.bincount(np.minimum(counts, 5), minlength=5)
    if n[1:5].all():
        k = np.arange(1, 4)
        estimates = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
        if (estimates > 0).all():
            return np.append(0.0, estimates)
    return np.array(FALLBACK_DISCOUNTS)


def _count(tokens: np.ndarray, num_words: int, order: int) -> tuple[Model, list[np.ndarray]]:
    """The text's n-grams, still without probabilities, and how often each occurs."""
    levels = [unigram_level(np.ones(num_words))]
    counts = [np.bincount(tokens, minlength=num_words)]
    node = tokens  # the n-gram that ends at each token, or -1
    by_word = _sorted_by(tokens, np.flatnonzero(tokens != START).astype(np.int32))
    for _ in range(1, order):
        context = np.roll(node, 1)
        ends = _sorted_by(context, by_word[context[by_word] >= 0])
        if not len(ends):
            break
        context, word = context[ends], tokens[ends]
        is_first = np.append(True, (context[1:] != context[:-1]) | (word[1:] != word[:-1]))
        firsts = np.flatnonzero(is_first)
        ones = np.ones(len(firsts))
        levels.append(NgramLevel(context[firsts], word[firsts], node[ends[firsts]], ones, ones))
        counts.append(np.diff(firsts, append=len(ends)))
        node = np.full(len(tokens), -1, np.int32)
        node[ends] = np.cumsum(is_first, dtype=np.int32) - 1
    return levels, counts


def _sorted_by(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A stable sort of places by their values, several times as fast as `argsort`."""
    keys = ngram_keys(values[places], np.arange(len(places), dtype=np.int32))
    keys.sort()
    return places[keys.astype(np.int32)]
