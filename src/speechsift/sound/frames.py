"""One utterance's features as the frames that become units, and as the traits of its voice."""

from __future__ import annotations

from functools import cache
from typing import Literal

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.recognizer.engine.mfcc import NUM_CEPSTRA

# Learnt features are a network's, in which no dimension is the loudness.
FeatureKind = Literal["cepstra", "filterbank", "learnt"]

UNIT_SECONDS = 0.03
_LEARNT_DIM = 64
_MEAN, _SPREAD, _SLOPE, _STEP = range(4)
_LEAST_SPREAD = 0.03


def analysed(
    features: np.ndarray, kind: FeatureKind, shift: float
) -> tuple[np.ndarray, np.ndarray]:
    """A frame with its deltas every `UNIT_SECONDS`, and the utterance's traits.

    The speaker's mean stays in, since voice and channel are what is to be matched. Only the gain
    is taken out. The traits are the mean of each dimension, and the logs of its spread, of its
    deltas' spread and of its mean step: over the loud frames, and again over the pauses.
    """
    if kind == "cepstra":
        reduced = np.array(features[:, :NUM_CEPSTRA], np.float32, order="C")
    else:
        reduced = features @ _basis(kind, features.shape[1])
    stride, dim = max(round(UNIT_SECONDS / shift), 1), reduced.shape[1]
    frames = np.empty((-(-len(reduced) // stride), 2 * dim), np.float32)
    traits = np.zeros((1 if kind == "learnt" else 2, 4, dim))
    if len(reduced):
        levels = np.sort(reduced[:, 0])
        _analyse(reduced, levels, stride, frames, traits)
    return frames, traits.ravel()


@cache
def _basis(kind: FeatureKind, dim: int) -> np.ndarray:
    """Cosines turn a filterbank into cepstra. Random directions keep the distances of any other."""
    if kind == "learnt":
        basis = np.random.default_rng(0).standard_normal((dim, _LEARNT_DIM)) / np.sqrt(dim)
    else:
        basis = np.cos(np.outer(np.arange(dim) + 0.5, np.arange(NUM_CEPSTRA)) * np.pi / dim)
    return basis.astype(np.float32)


@compiled(fastmath=True)
def _analyse(
    x: np.ndarray, levels: np.ndarray, stride: int, frames: np.ndarray, traits: np.ndarray
) -> None:
    last, dim, by_level = len(x) - 1, x.shape[1], len(traits) == 2
    gain = levels[last * 9 // 10] if by_level else 0.0
    low, high = levels[last // 20] - gain, levels[last - last // 20] - gain
    for t in range(len(x)):
        x[t, 0] -= gain
    sizes, slopes = np.zeros(2), np.empty(dim, np.float32)
    for t in range(len(x)):
        now, before, after = x[t], x[max(t - 1, 0)], x[min(t + 1, last)]
        earlier, later = x[max(t - 2, 0)], x[min(t + 2, last)]
        for d in range(dim):
            slopes[d] = 0.1 * (after[d] - before[d]) + 0.2 * (later[d] - earlier[d])
        if t % stride == 0:
            for d in range(dim):
                frames[t // stride, d], frames[t // stride, dim + d] = now[d], slopes[d]
        is_loud = not by_level or now[0] >= (low + high) / 2
        if is_loud or now[0] <= low + (high - low) / 4:
            group = 0 if is_loud else 1
            sizes[group] += 1
            for d in range(dim):
                traits[group, _MEAN, d] += now[d]
                traits[group, _SPREAD, d] += now[d] * now[d]
                traits[group, _SLOPE, d] += slopes[d] * slopes[d]
                traits[group, _STEP, d] += abs(now[d] - before[d])
    for group in range(len(traits)):
        own, size = traits[group], max(sizes[group], 1.0)
        for d in range(dim):
            own[_MEAN, d] /= size
            variance = max(own[_SPREAD, d] / size - own[_MEAN, d] ** 2, 0.0)
            own[_SPREAD, d] = np.log(np.sqrt(variance) + _LEAST_SPREAD)
            own[_SLOPE, d] = np.log(np.sqrt(own[_SLOPE, d] / size) + _LEAST_SPREAD)
            own[_STEP, d] = np.log(own[_STEP, d] / size + _LEAST_SPREAD)
