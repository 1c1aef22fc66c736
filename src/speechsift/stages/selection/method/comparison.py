"""Where two sets of n-gram counts differ."""

from __future__ import annotations

import numpy as np

from speechsift.core.divergence import Target

_PROFILE_BINS = 40


def most_unlike(target: Target, counts: np.ndarray, top: int) -> tuple[np.ndarray, np.ndarray]:
    """The over- and under-represented columns that add most to the symmetric divergence."""
    p, q = target.probabilities, target.distribution(counts)
    terms = np.abs(q - p) * np.log(q / p)
    over, under = (np.argsort(sign * terms, kind="stable")[:top] for sign in (-1, 1))
    return over[terms[over] > 0], under[terms[under] < 0]


def profile(target: Target, sets: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Mean probabilities of the weightiest order's n-grams, in bins of their rank in the target."""
    span = target.spans[int(np.argmax(target.weights))]
    ranked = np.argsort(-target.counts[span], kind="stable")
    edges = np.unique(np.geomspace(1, len(ranked) + 1, _PROFILE_BINS).round().astype(int)) - 1
    means = {
        name: np.add.reduceat(target.distribution(counts)[span][ranked], edges[:-1])
        / np.diff(edges)
        for name, counts in {"target": target.counts, **sets}.items()
    }
    return {"rank": edges[:-1] + 1, **means}
