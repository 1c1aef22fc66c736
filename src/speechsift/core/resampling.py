"""Changes the sample rate of audio."""

from __future__ import annotations

import math

import numpy as np


def resampled(samples: np.ndarray, rate: int, target: int) -> np.ndarray:
    if rate == target or not len(samples):
        return samples
    from scipy.signal import resample_poly  # slow to import, and seldom needed

    common = math.gcd(rate, target)
    return resample_poly(samples, target // common, rate // common).astype(np.float32)
