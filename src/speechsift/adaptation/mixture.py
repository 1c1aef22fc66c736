"""A story's language model: the general one, mixed with models of the retrieved documents."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from speechsift.adaptation.backoff import (
    Model,
    mix,
    probabilities,
    rescale,
    restrict,
    unigram_level,
)
from speechsift.adaptation.documents import FIRST_WORD, UNKNOWN, Documents
from speechsift.adaptation.kneser_ney import kneser_ney

TIER_RATIO = 5
PRIOR_WORDS = 10.0
MAX_EM_STEPS = 200
RESCALING_POWER = 0.5


def topic_models(
    collection: Documents,
    retrieved: np.ndarray,
    words: np.ndarray,
    num_words: int,
    order: int,
    by_rank: bool,
) -> list[Model]:
    """A model of the retrieved documents and, `by_rank`, of their best fifth, and so on down."""
    models = []
    while len(retrieved):
        models.append(restrict(kneser_ney(collection.text(retrieved), num_words, order), words))
        retrieved = retrieved[: len(retrieved) // TIER_RATIO if by_rank else 0]
    return models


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


def interpolate(models: Sequence[Model], text: np.ndarray) -> tuple[Model, np.ndarray]:
    """The mixture that fits a text's known words best, and its weights."""
    probs = np.array([probabilities(model, text)[text != UNKNOWN] for model in models])
    weights = mixture_weights(probs)
    return mix(models, weights), weights


def with_cache(model: Model, first_pass: np.ndarray, weight: float) -> Model:
    """Mix in the relative frequencies of the first pass's words.

    The weight is given, since EM on those same words would trust them far too much.
    """
    counts = np.bincount(first_pass[first_pass >= FIRST_WORD], minlength=len(model[0].word))
    if not weight or not counts.any():
        return model
    return mix([model, [unigram_level(counts / counts.sum())]], [1 - weight, weight])
