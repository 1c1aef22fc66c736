"""What Kaldi does to stored features before a model sees them: CMVN, deltas, splicing, LDA."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

MIN_CMVN_VARIANCE = 1e-20


@dataclass(frozen=True, eq=False)
class FeatureOptions:
    """With a `projection`, frames are spliced and projected; without one, deltas are added."""

    norm_means: bool = True
    norm_vars: bool = False
    delta_order: int = 2
    delta_window: int = 2
    left_context: int = 4
    right_context: int = 4
    projection: np.ndarray | None = None


def transform_features(
    frames: np.ndarray, options: FeatureOptions, cmvn: np.ndarray | None
) -> np.ndarray:
    """`cmvn` holds the speaker's statistics, where the options need them."""
    if options.norm_means and cmvn is not None:
        frames = apply_cmvn(frames, cmvn, norm_vars=options.norm_vars)
    if options.projection is None:
        return add_deltas(frames, options.delta_order, options.delta_window)
    return project(splice(frames, options.left_context, options.right_context), options.projection)


def cmvn_stats(frames: np.ndarray) -> np.ndarray:
    """Kaldi's layout, which adds over utterances: sums and the count, above sums of squares."""
    stats = np.zeros((2, frames.shape[1] + 1))
    stats[0, :-1] = frames.sum(axis=0, dtype=np.float64)
    stats[1, :-1] = np.square(frames, dtype=np.float64).sum(axis=0)
    stats[0, -1] = len(frames)
    return stats


def apply_cmvn(frames: np.ndarray, stats: np.ndarray, *, norm_vars: bool = False) -> np.ndarray:
    moments = stats[:, :-1] / max(stats[0, -1], 1)
    normalised = frames - moments[0]
    if norm_vars:
        normalised /= np.sqrt(np.maximum(moments[1] - moments[0] ** 2, MIN_CMVN_VARIANCE))
    return normalised.astype(np.float32)


def add_deltas(frames: np.ndarray, order: int = 2, window: int = 2) -> np.ndarray:
    """Append slopes, Σ n·x[t+n] / Σ n² over |n| ≤ window, and slopes of slopes up to `order`."""
    if not order:
        return frames
    reach = order * window
    deltas = _delta_filters(order, window) @ _neighbours(frames, reach, reach)
    return deltas.reshape(len(frames), (order + 1) * frames.shape[1])


def splice(frames: np.ndarray, left: int, right: int) -> np.ndarray:
    """Join each frame with its neighbours, earliest first."""
    width = (left + 1 + right) * frames.shape[1]
    return _neighbours(frames, left, right).reshape(len(frames), width)


def project(frames: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Multiply each frame by a matrix; one column too many is an offset."""
    dim = frames.shape[1]
    projected = frames @ matrix[:, :dim].T
    if matrix.shape[1] > dim:
        projected += matrix[:, dim]
    return projected.astype(np.float32, copy=False)


def _neighbours(frames: np.ndarray, left: int, right: int) -> np.ndarray:
    """frames × window × dim, in which the first and last frame repeat beyond the ends."""
    rows = np.arange(len(frames))[:, None] + np.arange(-left, right + 1)
    return frames.take(rows, axis=0, mode="clip")


@cache
def _delta_filters(order: int, window: int) -> np.ndarray:
    slope = np.arange(-window, window + 1.0)
    filters = [np.ones(1)]
    for _ in range(order):
        filters.append(np.convolve(filters[-1], slope / (slope @ slope)))
    padded = [np.pad(taps, order * window - len(taps) // 2) for taps in filters]
    return np.array(padded, np.float32)
