"""Makes a back-off model smaller by dropping the n-grams that change it least."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from speechsift.stages.adaptation.method.backoff import (
    NO_MASS,
    Model,
    by_context,
    normalized,
    with_ngrams,
)
from speechsift.stages.adaptation.method.documents import END, START

MAX_STEPS, SETTLED = 30, 1e-3


def pruned(model: Model, max_ngrams: int | None) -> Model:
    """Keep all the words, and the `max_ngrams` longer n-grams whose loss would cost most.

    An n-gram is worth at least as much as any that needs it as its context or its suffix.
    """
    if max_ngrams is None or sum(len(level.word) for level in model[1:]) <= max_ngrams:
        return model
    worth = losses(model, history_shares(model))
    for index in reversed(range(1, len(worth))):
        for needed in (model[index + 1].context, model[index + 1].suffix):
            np.maximum.at(worth[index - 1], needed, worth[index])
    is_kept = _highest(np.concatenate(worth), max_ngrams)  # of equals, the shorter
    by_order = np.split(is_kept, np.cumsum([len(part) for part in worth[:-1]]))
    return normalized(with_ngrams(model, by_order))


def losses(model: Model, shares: list[np.ndarray]) -> list[np.ndarray]:
    """The relative entropy that dropping each n-gram hw alone would add, after Stolcke (1998).

    P(h) [p(w|h) ln(p(w|h) / (α'(h) p(w|h'))) + r(h) ln(α(h) / α'(h))], where h' is h without its
    first word, r(h) the mass that h backs off with, and α and α' its weight before and after.
    """
    found = []
    for (below, level), share in zip(pairwise(model), shares, strict=True):
        lower, prob = below.prob[level.suffix].clip(1e-99), level.prob.clip(1e-99)
        rest = (1 - by_context(prob, level, below)).clip(NO_MASS)[level.context]
        rest_below = (1 - by_context(lower, level, below)).clip(NO_MASS)[level.context]
        backoff = (rest + prob) / (rest_below + lower)
        loss = prob * np.log(prob / (backoff * lower)) + rest * np.log(rest / rest_below / backoff)
        found.append(share[level.context] * loss)
    return found


def history_shares(model: Model) -> list[np.ndarray]:
    """P(h) for each n-gram below the highest order: how often the model's own text ends in it.

    Stolcke multiplies the lower orders' probabilities for this, but those of a Kneser-Ney model
    are no frequencies. So the model is run as a Markov chain until it settles.
    """
    shares = [np.zeros(len(level.word)) for level in model[:-1]]
    shares[0] = _restarted(model[0].prob.copy())
    for step in range(MAX_STEPS):
        later = _after_next_word(model, shares)
        change = np.abs(later[0] - shares[0]).sum()
        if change < SETTLED and step >= len(model):
            return later
        # Standing still at times keeps sentences of one length from going round for ever.
        shares = [0.8 * new + 0.2 * old for new, old in zip(later, shares, strict=True)]
    return shares


def _after_next_word(model: Model, shares: list[np.ndarray]) -> list[np.ndarray]:
    # `reading` is how often each context is asked for a word: as the longest, or by back-off.
    reading = [np.ones(1), *shares]
    for order in reversed(range(len(shares))):
        level = model[order]
        change = level.backoff * reading[order + 1] - shares[order]
        reading[order] = reading[order] + np.bincount(level.suffix, change, len(reading[order]))
    joint = [asked[level.context] * level.prob for asked, level in zip(reading, model, strict=True)]
    for order in reversed(range(len(shares))):
        below, level = model[order], model[order + 1]
        # A word that a longer context lists comes from there, and not by back-off.
        barred = (below.backoff * reading[order + 1])[level.context] * below.prob[level.suffix]
        joint[order] += np.bincount(level.suffix, joint[order + 1] - barred, len(below.word))
    later = [
        np.where(level.word == END, 0, j) for level, j in zip(model[1:-1], joint[1:-1], strict=True)
    ]
    return [_restarted(joint[0]), *later]


def _restarted(shares: np.ndarray) -> np.ndarray:
    """The end of one sentence is the start of the next."""
    shares[START], shares[END] = shares[END], 0
    return shares


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    """Marks exactly `count` values, the earliest of equal ones."""
    limit = np.partition(values, -count)[-count] if count else np.inf
    is_kept = values > limit
    is_kept[np.flatnonzero(values == limit)[: count - is_kept.sum()]] = True
    return is_kept
