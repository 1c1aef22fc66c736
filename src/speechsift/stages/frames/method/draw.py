"""The draw itself: uniform, without replacement, in one pass."""

from __future__ import annotations

import numpy as np

from speechsift.core.compiled import compiled


def draw(
    strata: np.ndarray, available: np.ndarray, quotas: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Mark `quotas[s]` of the `available[s]` frames of each stratum s; -1 is never marked.

    Each frame is taken with probability (still needed) / (still to come) of its stratum, which
    makes every subset of that size equally likely.
    """
    chosen = np.zeros(len(strata), np.bool_)
    _select(strata, rng.random(len(strata)), available.copy(), quotas.copy(), chosen)
    return chosen


@compiled
def _select(
    strata: np.ndarray,
    uniform: np.ndarray,
    to_come: np.ndarray,
    needed: np.ndarray,
    chosen: np.ndarray,
) -> None:
    for frame in range(len(strata)):
        stratum = strata[frame]
        if stratum >= 0:
            taken = uniform[frame] * to_come[stratum] < needed[stratum]
            chosen[frame] = taken
            needed[stratum] -= taken
            to_come[stratum] -= 1
