"""Acoustic distances between monophone states (Imseng et al. 2012, section 3).

Each function gives the matrix of distances between all of some states.
"""

from __future__ import annotations

import numpy as np

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.stages.triphones.method.densities import Categorical, Gaussian

# A monophone state that is pieced together from a large triphone model keeps its heaviest.
MAX_GAUSSIANS_OF_STATE = 256
_SAMPLES_AT_ONCE = 1000


def htk_distances(moments: np.ndarray, density: Gaussian) -> np.ndarray:
    """Equation 8: √(mean over dimensions of (μ₁ - μ₂)² / σ₁σ₂), with σ the standard deviation."""
    means, variances = density.fit(moments)
    deviations = np.sqrt(variances)
    return np.sqrt(((means[:, None] - means) ** 2 / (deviations[:, None] * deviations)).mean(-1))


def categorical_distances(moments: np.ndarray, density: Categorical) -> np.ndarray:
    """Equation 3: Σ (F - G) log(F / G)."""
    probs = density.coefficients(moments)[:, 1:]
    logs = np.log(probs)
    return np.array(
        [((p - probs) * (log - logs)).sum(1) for p, log in zip(probs, logs, strict=True)]
    )


def monte_carlo_distances(gmms: DiagGmms, num_samples: int, rng: np.random.Generator) -> np.ndarray:
    """Equation 9 in both directions: D(F‖G) is the mean of log f(x) / g(x) over samples of f."""
    totals = np.zeros((gmms.num_pdfs, gmms.num_pdfs))
    for pdf in range(gmms.num_pdfs):
        span = gmms.span(pdf)
        for done in range(0, num_samples, _SAMPLES_AT_ONCE):
            count = min(_SAMPLES_AT_ONCE, num_samples - done)
            drawn = span.start + rng.choice(span.stop - span.start, count, p=gmms.weights[span])
            noise = rng.standard_normal((count, gmms.dim))
            samples = gmms.means[drawn] + noise * np.sqrt(gmms.variances[drawn])
            totals[pdf] += gmms.log_likelihoods(samples).sum(0)
    divergences = (totals.diagonal()[:, None] - totals) / num_samples
    return np.maximum(divergences + divergences.T, 0)


def blend(gmms: DiagGmms, shares: np.ndarray) -> DiagGmms:
    """A mixture for each row of `shares`, which weighs the pdfs of `gmms`."""
    owners = np.repeat(np.arange(gmms.num_pdfs), np.diff(gmms.offsets))
    rows, weights = [], []
    for share in shares:
        scaled = share[owners] * gmms.weights
        heaviest = np.argsort(-scaled, kind="stable")[:MAX_GAUSSIANS_OF_STATE]
        rows.append(heaviest[scaled[heaviest] > 0])
        weights.append(scaled[rows[-1]] / scaled[rows[-1]].sum())
    offsets, chosen = np.cumsum([0, *map(len, rows)]), np.concatenate(rows)
    return DiagGmms(offsets, np.concatenate(weights), gmms.means[chosen], gmms.variances[chosen])
