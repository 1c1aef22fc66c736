"""Back-off n-gram models as sorted arrays, and what can be done with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from speechsift.stages.adaptation.method.documents import END, START, UNKNOWN

NO_MASS = 1e-10


@dataclass(frozen=True)
class NgramLevel:
    """The n-grams of one order, sorted by context and then by word.

    `context` and `suffix` index the level below: the n-gram without its last word, and without
    its first. Both always exist. `backoff` is the n-gram's weight as a context. Nothing is a log.
    """

    context: np.ndarray
    word: np.ndarray
    suffix: np.ndarray
    prob: np.ndarray
    backoff: np.ndarray


# The unigrams, which list every word id, and then each higher order.
Model = list[NgramLevel]


def unigram_level(prob: np.ndarray) -> NgramLevel:
    root = np.zeros(len(prob), np.int32)
    return NgramLevel(root, np.arange(len(prob), dtype=np.int32), root, prob, np.ones(len(prob)))


def ngram_keys(context: np.ndarray, word: np.ndarray) -> np.ndarray:
    """Numbers that sort as n-grams do within a level."""
    return context.astype(np.int64) << 32 | word


def split_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def with_starts(text: np.ndarray) -> np.ndarray:
    """Put `START` before each sentence of a text that has `END` after each."""
    return np.insert(text, np.flatnonzero(np.roll(text, 1) == END), START)


def probabilities(model: Model, text: np.ndarray) -> np.ndarray:
    """The probability of each token of a text, given those before it in its sentence."""
    tokens = with_starts(text)
    prob, node = model[0].prob[tokens], tokens
    for below, level in pairwise(model):
        context = np.roll(node, 1)
        keys, wanted = ngram_keys(level.context, level.word), ngram_keys(context, tokens)
        place = np.searchsorted(keys, wanted)
        found = place < len(keys)
        found[found] = keys[place[found]] == wanted[found]
        prob[context >= 0] *= below.backoff[context[context >= 0]]
        prob[found] = level.prob[place[found]]
        node = np.where(found, place, -1)
    return prob[tokens != START]


def restrict(model: Model, words: np.ndarray) -> Model:
    """The model over these sorted ids, markers included, which become 0, 1, 2...

    The other words' unigram mass goes to the unknown word, and their n-grams' mass to back-off.
    """
    new_word = np.full(len(model[0].word), -1, np.int32)
    new_word[words] = np.arange(len(words))
    prob = model[0].prob[words]
    prob[UNKNOWN] += model[0].prob[new_word < 0].sum()
    restricted, new_index = [unigram_level(prob)], new_word
    for level in model[1:]:
        context, word = new_index[level.context], new_word[level.word]
        kept = np.flatnonzero((context >= 0) & (word >= 0))
        suffix = new_index[level.suffix[kept]]
        restricted.append(
            NgramLevel(context[kept], word[kept], suffix, level.prob[kept], np.ones(len(kept)))
        )
        new_index = np.full(len(word), -1, np.int32)
        new_index[kept] = np.arange(len(kept))
    return normalized(restricted)


def with_ngrams(model: Model, is_kept: Sequence[np.ndarray]) -> Model:
    """Only the marked n-grams of each order above the first. The back-off weights are stale."""
    levels, new_index = [model[0]], model[0].word
    for level, marks in zip(model[1:], is_kept, strict=True):
        context, suffix = new_index[level.context[marks]], new_index[level.suffix[marks]]
        prob = level.prob[marks]
        levels.append(NgramLevel(context, level.word[marks], suffix, prob, np.ones(len(prob))))
        new_index = np.cumsum(marks, dtype=np.int32) - 1
    return levels


def mix(models: Sequence[Model], weights: Sequence[float] | np.ndarray) -> Model:
    """One model from several over the same words.

    Each n-gram that any of them lists gets Σ_m λ_m p_m(w|h); the others back off.
    """
    orders = max(map(len, models))
    shape, places = _union([_padded(model, orders) for model in models])
    mixed = [np.zeros(len(level.word)) for level in shape]
    for model, place, weight in zip(models, places, weights, strict=True):
        prob, backoff = np.ones(1), np.ones(1)
        for order, (own, level) in enumerate(zip(_padded(model, orders), shape, strict=True)):
            prob = backoff[level.context] * prob[level.suffix]
            prob[place[order]] = own.prob
            mixed[order] += weight * prob
            if order + 1 < orders:
                backoff = np.ones(len(prob))
                backoff[place[order]] = own.backoff
    return normalized([replace(level, prob=p) for level, p in zip(shape, mixed, strict=True)])


def rescale(model: Model, factors: np.ndarray) -> Model:
    """p'(w|h) = a(w) p(w|h) / Z(h), exactly: unigram rescaling, with a factor for each word."""
    totals = np.array([factors @ model[0].prob])
    scaled = [replace(model[0], prob=factors * model[0].prob / totals)]
    for below, level in pairwise(model):
        factor = factors[level.word]
        gain = level.prob - below.backoff[level.context] * below.prob[level.suffix]
        totals = below.backoff * totals[below.suffix] + by_context(factor * gain, level, below)
        scaled.append(replace(level, prob=factor * level.prob / totals[level.context]))
    return normalized(scaled)


def normalized(model: Model) -> Model:
    """Set the back-off weights so that each context's probabilities sum to 1."""
    levels = [replace(model[0], prob=model[0].prob / model[0].prob.sum())]
    for level in model[1:]:
        below = levels.pop()
        listed = by_context(level.prob, level, below)
        rest_below = 1 - by_context(below.prob[level.suffix], level, below)
        # A context may list every word, or a foreign model may give out more than it has.
        is_full = rest_below < NO_MASS
        total = np.where(is_full, 1.0, np.minimum(listed, 1 - NO_MASS))
        if (total != listed).any():
            level = replace(level, prob=level.prob * total[level.context] / listed[level.context])
        backoff = np.divide(1 - total, rest_below, np.ones(len(total)), where=~is_full)
        levels += [replace(below, backoff=backoff), level]
    return levels


def by_context(values: np.ndarray, level: NgramLevel, below: NgramLevel) -> np.ndarray:
    return np.bincount(level.context, values, len(below.word))


def _padded(model: Model, orders: int) -> Model:
    ids, numbers = np.empty(0, np.int32), np.empty(0)
    return model + [NgramLevel(ids, ids, ids, numbers, numbers)] * (orders - len(model))


def _union(models: Sequence[Model]) -> tuple[Model, list[list[np.ndarray]]]:
    """The n-grams of all models, and for each model and order where its own are among them."""
    union = [models[0][0]]
    places = [[model[0].word] for model in models]
    for levels in list(zip(*models, strict=True))[1:]:
        pairs = list(zip(places, levels, strict=True))
        own_keys = [ngram_keys(place[-1][level.context], level.word) for place, level in pairs]
        keys = np.sort(np.concatenate(own_keys), kind="stable")  # merges the sorted runs
        keys = keys[np.diff(keys, prepend=-1) != 0]
        suffix, ones = np.empty(len(keys), np.int32), np.ones(len(keys))
        for (place, level), own in zip(pairs, own_keys, strict=True):
            place.append(np.arange(len(own)) if len(own) == len(keys) else keys.searchsorted(own))
            suffix[place[-1]] = place[-2][level.suffix]
        union.append(NgramLevel(*split_keys(keys), suffix, ones, ones))
    return union, places
