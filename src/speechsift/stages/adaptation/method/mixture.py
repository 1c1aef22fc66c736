"""A story's language model: the general one, mixed with models of the retrieved documents."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speechsift.stages.adaptation.method.backoff import (
    Model,
    mix,
    probabilities,
    rescale,
    restrict,
    unigram_level,
)
from speechsift.stages.adaptation.method.documents import FIRST_WORD, UNKNOWN
from speechsift.stages.adaptation.method.kneser_ney import kneser_ney
from speechsift.stages.adaptation.method.pruning import pruned

TIER_RATIO = 5
PRIOR_WORDS = 10.0
MAX_EM_STEPS = 200
RESCALING_POWER = 0.5


class ModelSettings(NamedTuple):
    order: int
    cache_weight: float
    max_ngrams: int | None


@dataclass(frozen=True)
class Topic:
    """What a story's model is made from.

    `words` are its sorted ids, markers included, and `texts` those of the topic models. `ratios`
    say how much commoner each of the `words` is in this topic. `tuning` sets the weights.
    """

    words: np.ndarray
    texts: list[np.ndarray]
    ratios: np.ndarray | None
    tuning: np.ndarray
    first_pass: np.ndarray

    def renumbered(self, text: np.ndarray) -> np.ndarray:
        """A text in the ids of the story's model."""
        places = np.searchsorted(self.words, text).clip(max=len(self.words) - 1)
        return np.where(self.words[places] == text, places, UNKNOWN).astype(np.int32)


@dataclass(frozen=True)
class TopicMixture:
    """Both models are over the topic's words. `weights` start with that of the general one."""

    general: Model
    model: Model
    weights: np.ndarray


def tiers(documents: np.ndarray) -> list[np.ndarray]:
    """The ranked documents, their best fifth, the best fifth of those, and so on."""
    return [documents, *tiers(documents[: len(documents) // TIER_RATIO])] if len(documents) else []


def adapt(general: Model, topic: Topic, settings: ModelSettings) -> TopicMixture:
    """p(w|h) = λ_0 g(w|h) + Σ_t λ_t p_t(w|h), with a Kneser-Ney model p_t of each text.

    g is the general model, with each word's probability scaled by the root of its ratio.
    """
    order, cache_weight, max_ngrams = settings
    restricted = restrict(general, topic.words)
    models = [restricted]
    if topic.ratios is not None:
        models = [rescale(restricted, topic.ratios**RESCALING_POWER)]
    for text in topic.texts:
        models.append(restrict(kneser_ney(text, len(general[0].word), order), topic.words))
    model, weights = _interpolate(models, topic.renumbered(topic.tuning))
    model = _with_cache(model, topic.renumbered(topic.first_pass), cache_weight)
    return TopicMixture(restricted, pruned(model, max_ngrams), weights)


def mixture_weights(probs: np.ndarray, prior_words: float = PRIOR_WORDS) -> np.ndarray:
    """The weights λ that maximise Σ_i ln Σ_m λ_m probs[m, i], by EM.

    The first model is credited with `prior_words` more, so that a short text cannot rule it out.
    """
    weights = np.full(len(probs), 1 / len(probs))
    for _ in range(MAX_EM_STEPS):
        credit = weights * (probs / (weights @ probs)).sum(axis=1)
        credit[0] += prior_words
        previous, weights = weights, credit / credit.sum()
        if np.abs(weights - previous).max() < 1e-6:
            break
    return weights


def _interpolate(models: Sequence[Model], text: np.ndarray) -> tuple[Model, np.ndarray]:
    """The mixture that fits a text's known words best, and its weights."""
    probs = np.array([probabilities(model, text)[text != UNKNOWN] for model in models])
    weights = mixture_weights(probs)
    return mix(models, weights), weights


def _with_cache(model: Model, first_pass: np.ndarray, weight: float) -> Model:
    """Mix in the relative frequencies of the first pass's words.

    The weight is given, since EM on those same words would trust them far too much.
    """
    counts = np.bincount(first_pass[first_pass >= FIRST_WORD], minlength=len(model[0].word))
    if not weight or not counts.any():
        return model
    return mix([model, [unigram_level(counts / counts.sum())]], [1 - weight, weight])
