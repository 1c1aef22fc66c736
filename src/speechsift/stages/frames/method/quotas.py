"""How many frames each class, speaker and block of utterances contributes."""

from __future__ import annotations

import numpy as np

# NumPy's hypergeometric sampler refuses populations of this size.
_MAX_POPULATION = 10**9


def spread(
    available: np.ndarray, total: int, rng: np.random.Generator, temperature: float = 0.0
) -> np.ndarray:
    """Share `total` among groups as quota = min(available, level * available ** temperature).

    The level is the one at which the quotas sum to `total`. Temperature 0 gives the balanced
    set of García-Moral et al. (2011, section III-C), and 1 keeps the natural proportions.
    Frames that rounding leaves over go to the largest remainders, at random among equals.
    """
    if total >= available.sum():
        return available.copy()
    groups = np.flatnonzero(available)
    groups = groups[np.argsort(available[groups], kind="stable")]
    sizes = available[groups]
    weights = sizes.astype(np.float64) ** temperature
    # Small groups run out first. This is the level if all before a group are taken whole.
    levels = (total - (np.cumsum(sizes) - sizes)) / np.cumsum(weights[::-1])[::-1]
    shares = np.minimum(sizes, levels.max() * weights)
    whole = np.floor(shares).astype(np.int64)
    by_remainder = np.lexsort((rng.random(len(sizes)), whole - shares, whole == sizes))
    whole[by_remainder[: total - whole.sum()]] += 1
    quotas = np.zeros_like(available)
    quotas[groups] = whole
    return quotas


def spread_within_classes(
    classes: np.ndarray, available: np.ndarray, class_quotas: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Share each class's quota evenly among its strata, such as its speakers."""
    quotas = np.zeros_like(available)
    order = np.argsort(classes, kind="stable")
    for strata in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1):
        quotas[strata] = spread(available[strata], class_quotas[classes[strata[0]]], rng)
    return quotas


class BlockQuotas:
    """Deals each stratum's quota to the blocks in turn, as one uniform draw over all would."""

    def __init__(self, available: np.ndarray, quotas: np.ndarray, rng: np.random.Generator) -> None:
        self._available = available.copy()
        self._needed = quotas.copy()
        self._rng = rng

    def take(self, strata: np.ndarray, here: np.ndarray) -> np.ndarray:
        """The quotas of the next block, which has `here` frames of these `strata`."""
        needed, later = self._needed[strata], self._available[strata] - here
        exact = later < _MAX_POPULATION
        taken = np.empty_like(here)
        taken[exact] = self._rng.hypergeometric(here[exact], later[exact], needed[exact])
        # A block is so small a part of such a stratum that the binomial is as good.
        taken[~exact] = self._rng.binomial(here[~exact], needed[~exact] / (here + later)[~exact])
        taken = np.clip(taken, needed - later, needed)
        self._needed[strata] -= taken
        self._available[strata] = later
        return taken


def entropy_bits(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float((shares * np.log2(1 / shares)).sum())
