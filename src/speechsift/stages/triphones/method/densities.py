"""The two kinds of state that tying reasons with: one Gaussian, or a categorical distribution.

Both are fitted from *moments*, the sums over frames of `terms`, whose first entry is the count.
A frame's score is linear in its terms, so moments may be pooled and averaged freely.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

VARIANCE_FLOOR = 0.01  # of the corpus's variance
_TINY = 1e-10


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A diagonal Gaussian over features."""

    variance_floor: np.ndarray

    @staticmethod
    def terms(frames: np.ndarray) -> np.ndarray:
        """(1, x, x²) for each frame."""
        terms, dim = np.empty((len(frames), 1 + 2 * frames.shape[1])), frames.shape[1]
        terms[:, 0], terms[:, 1 : 1 + dim] = 1, frames
        np.square(frames, terms[:, 1 + dim :], dtype=np.float64)
        return terms

    @classmethod
    def for_corpus(cls, total: np.ndarray) -> Gaussian:
        _, variances = cls(np.full(len(total) // 2, _TINY)).fit(total)
        return cls(VARIANCE_FLOOR * variances)

    def fit(self, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Means and variances."""
        dim, counts = len(self.variance_floor), np.maximum(moments[..., :1], _TINY)
        means, variances = moments[..., 1 : 1 + dim] / counts, moments[..., 1 + dim :] / counts
        variances -= np.square(means)
        return means, np.maximum(variances, self.variance_floor, out=variances)

    def coefficients(self, moments: np.ndarray) -> np.ndarray:
        """What turns a frame's terms into its log density, by a dot product."""
        means, variances = self.fit(moments)
        scaled = means / variances
        constant = (np.log(2 * np.pi * variances) + means * scaled).sum(-1, keepdims=True)
        return np.concatenate([-constant / 2, scaled, -0.5 / variances], -1)

    def score(self, moments: np.ndarray) -> np.ndarray:
        """The log-likelihood of frames under their own Gaussian: -N/2 Σ (1 + log 2πσ²)."""
        _, variances = self.fit(moments)
        variances *= 2 * np.pi * np.e
        return -0.5 * moments[..., 0] * np.log(variances, out=variances).sum(-1)

    def chance_gain(self, moments: np.ndarray) -> float:
        """What splitting these frames at random would gain: half the number of parameters."""
        return len(self.variance_floor)

    def standardize(self, deviations: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Differences of terms, scaled so that one of these frames is at a distance of about 1."""
        _, variances = self.fit(moments)
        return deviations[:, 1 : 1 + len(variances)] / np.sqrt(variances * len(variances))


@dataclass(frozen=True)
class Categorical:
    """A KL-HMM state y over posteriors z, which scores a frame by -Σ y log(y / z).

    The best y is the normalised geometric mean of its frames. Splitting by `score` is the
    relative-entropy clustering of Imseng et al. 2012, section 4.2.2.
    """

    @staticmethod
    def terms(frames: np.ndarray) -> np.ndarray:
        """(1, log z) for each frame."""
        logs = np.log(frames, dtype=np.float64)
        return np.column_stack([np.ones(len(logs)), logs])

    @classmethod
    def for_corpus(cls, total: np.ndarray) -> Categorical:
        return cls()

    def coefficients(self, moments: np.ndarray) -> np.ndarray:
        """What turns a frame's terms into its score, by a dot product: (entropy of y, y)."""
        logs = _averages(moments)
        logs -= _log_sum(logs)[..., None]
        probs = np.exp(logs)
        return np.concatenate([-(probs * logs).sum(-1, keepdims=True), probs], -1)

    def score(self, moments: np.ndarray) -> np.ndarray:
        """The score of frames under their own state: N log Σ of their geometric mean."""
        return moments[..., 0] * _log_sum(_averages(moments))

    def chance_gain(self, moments: np.ndarray) -> float:
        """What splitting these frames at random would gain: about the cost of one of them."""
        return max(-float(_log_sum(_averages(moments))), _TINY)

    def standardize(self, deviations: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Differences of terms, scaled so that one of these frames is at a distance of about 1."""
        probs, logs = self.coefficients(moments)[1:], deviations[:, 1:]
        return (logs - (logs @ probs)[:, None]) * np.sqrt(probs / (2 * self.chance_gain(moments)))


Density = Gaussian | Categorical


def _log_sum(logs: np.ndarray) -> np.ndarray:
    from scipy.special import logsumexp  # slow to import, and Gaussians do without it

    return logsumexp(logs, -1)


def _averages(moments: np.ndarray) -> np.ndarray:
    return moments[..., 1:] / np.maximum(moments[..., :1], _TINY)
