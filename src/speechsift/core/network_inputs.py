"""What a frame classifier sees: normalised features in a window of neighbouring frames."""

from __future__ import annotations

import numpy as np

from speechsift.core.feature_transforms import apply_cmvn, cmvn_stats


def normalise_utterance(frames: np.ndarray) -> np.ndarray:
    """(x - mean) / deviation over the utterance (García-Moral et al. 2011, equation 4)."""
    return apply_cmvn(frames, cmvn_stats(frames), norm_vars=True)


def windows(frames: np.ndarray, centres: np.ndarray, context: int) -> np.ndarray:
    """Join these frames with `context` on each side; the first and last repeat past the ends."""
    rows = centres[:, None] + np.arange(-context, context + 1)
    return frames.take(rows, axis=0, mode="clip").reshape(-1, rows.shape[1] * frames.shape[1])
