"""Kullback-Leibler divergence between tables of counts, in nats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

SMOOTHING = 0.1  # added to every count, so that no probability is zero

Direction = Literal["symmetric", "forward", "reverse"]

# The shares of KL(target‖subset) and KL(subset‖target).
SHARES: dict[Direction, tuple[float, float]] = {
    "symmetric": (0.5, 0.5),
    "forward": (1.0, 0.0),
    "reverse": (0.0, 1.0),
}


def smoothed(counts: np.ndarray) -> np.ndarray:
    return (counts + SMOOTHING) / (counts.sum() + SMOOTHING * len(counts))


def divergence(p: np.ndarray, q: np.ndarray, direction: Direction = "symmetric") -> float:
    """KL(p‖q) = Σ p log(p / q) if forward, KL(q‖p) if reverse, and their mean if symmetric."""
    forward, reverse = SHARES[direction]
    return max(0.0, float(((forward * p - reverse * q) * np.log(p / q)).sum()))


@dataclass(frozen=True)
class Target:
    """N-gram counts to match. Each order has a span of the columns and a weight; these sum to 1."""

    counts: np.ndarray
    spans: Sequence[slice]
    weights: Sequence[float]

    @cached_property
    def probabilities(self) -> np.ndarray:
        return self.distribution(self.counts)

    def distribution(self, counts: np.ndarray) -> np.ndarray:
        """Smoothed probabilities that sum to 1 within each order."""
        return np.concatenate([smoothed(counts[span]) for span in self.spans])

    def divergences(self, counts: np.ndarray, direction: Direction = "symmetric") -> list[float]:
        p = self.probabilities
        return [divergence(p[span], smoothed(counts[span]), direction) for span in self.spans]

    def divergence(self, counts: np.ndarray, direction: Direction = "symmetric") -> float:
        """The weighted mean over the orders."""
        return float(np.dot(self.weights, self.divergences(counts, direction)))

    def coverage(self, counts: np.ndarray) -> float:
        """The share of the target's distinct n-grams that occur in `counts`."""
        return float((counts[self.counts > 0] > 0).mean())
