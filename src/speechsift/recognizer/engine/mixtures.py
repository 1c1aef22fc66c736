"""Fits one state's Gaussian mixture to its frames, by splitting and EM."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.feature_transforms import cmvn_stats
from speechsift.recognizer.engine.acoustic import (
    exponentiate,
    gaussian_coefficients,
    quadratic_terms,
)

MIN_FRAMES_PER_GAUSSIAN = 20
_MIN_OCCUPANCY = 5.0
_OCCUPANCY_POWER = 0.25
_SPLIT_DEVIATIONS = 0.2
_PRIOR_FRAMES = 20.0
_VARIANCE_FLOOR = 0.01  # of the corpus's variance
_LEAST_VARIANCE = 1e-6
_FRAMES_AT_ONCE = 2048


class Mixture(NamedTuple):
    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray


def single_gaussian(frames: np.ndarray) -> Mixture:
    """The mean and variance of any number of frames, read a block at a time."""
    starts = range(0, len(frames), _FRAMES_AT_ONCE)
    stats = np.sum([cmvn_stats(frames[at : at + _FRAMES_AT_ONCE]) for at in starts], axis=0)
    means, squares = stats[:, None, :-1] / len(frames)
    return Mixture(np.ones(1), means, np.maximum(squares - means**2, _LEAST_VARIANCE))


def share_gaussians(frames: np.ndarray, total: int) -> np.ndarray:
    """Give each state Gaussians in proportion to frames^¼: at least one, and 20 frames to each."""
    most = np.clip(frames // MIN_FRAMES_PER_GAUSSIAN, 1, max(1, total))
    states = np.repeat(np.arange(len(frames)), most - 1)
    held = np.concatenate([np.arange(1, count) for count in most])
    claims = frames[states] ** _OCCUPANCY_POWER / held
    granted = np.argsort(-claims, kind="stable")[: max(0, total - len(frames))]
    return 1 + np.bincount(states[granted], minlength=len(frames))


def refit(
    mixture: Mixture,
    frames: np.ndarray,
    size: int,
    steps: int,
    spread: np.ndarray,
    random: np.random.Generator,
) -> Mixture:
    """Grow or shrink a mixture to `size` Gaussians, then take `steps` steps of EM.

    `spread` is the corpus's variance. A state with next to no frames keeps what it had.
    """
    if len(frames) < _MIN_OCCUPANCY:
        return mixture
    terms = quadratic_terms(frames)
    if len(mixture.weights) > size:
        mixture = _em_step(mixture, terms, spread)  # so that these frames say which to keep
        heaviest = np.argsort(-mixture.weights, kind="stable")[:size]
        mixture = Mixture(*(part[heaviest] for part in mixture))
    for _ in range(size.bit_length()):
        if len(mixture.weights) < size:
            mixture = _em_step(_split(mixture, size, random), terms, spread)
    for _ in range(steps if size > 1 else 1):
        mixture = _em_step(mixture, terms, spread)
    return mixture


def _split(mixture: Mixture, size: int, random: np.random.Generator) -> Mixture:
    """Split the heaviest Gaussians in two, each at most once."""
    weights, means, variances = (part.copy() for part in mixture)
    chosen = np.argsort(-weights, kind="stable")[: size - len(weights)]
    shift = _SPLIT_DEVIATIONS * np.sqrt(variances[chosen])
    shift *= random.standard_normal(shift.shape)
    twins = means[chosen] - shift
    means[chosen] += shift
    weights[chosen] /= 2
    return Mixture(
        np.concatenate((weights, weights[chosen])),
        np.concatenate((means, twins)),
        np.concatenate((variances, variances[chosen])),
    )


def _em_step(mixture: Mixture, terms: np.ndarray, spread: np.ndarray) -> Mixture:
    """Each variance is drawn towards the state's mean variance, by 20 frames' worth."""
    coefficients = gaussian_coefficients(*mixture)
    rows = np.array([0, len(coefficients)])
    sums = np.zeros(coefficients.shape)
    for start in range(0, len(terms), _FRAMES_AT_ONCE):
        block = terms[start : start + _FRAMES_AT_ONCE]
        posteriors = coefficients @ block.T
        posteriors /= exponentiate(posteriors, rows)[1]
        sums += posteriors @ block
    sums = sums[sums[:, -1] >= min(_MIN_OCCUPANCY, sums[:, -1].max())]
    dim, counts = len(spread), sums[:, -1:]
    means = sums[:, :dim] / counts
    scatter = sums[:, dim:-1] - counts * means**2
    pooled = (scatter.sum(0) + spread) / (counts.sum() + 1)
    variances = (scatter + _PRIOR_FRAMES * pooled) / (counts + _PRIOR_FRAMES)
    floored = np.maximum(variances, _VARIANCE_FLOOR * spread)
    return Mixture(counts[:, 0] / counts.sum(), means, floored)
