"""The KL-HMM: each state is a categorical distribution, compared with each frame's posteriors.

Imseng et al. (2012), section 4.2. With state y and frame z, the local cost is KL(y‖z) if
`forward`, KL(z‖y) if `reverse`, and their mean if `symmetric`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from speechsift.core.divergence import SHARES, Direction

# Where tuning starts, and what weighs the transitions in alignment.
KL_LM_WEIGHT = 2.0
KL_ALIGN_WEIGHT = 2.0
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class KlScorer:
    """The negated cost, as a dot product with (z, log z) plus a term of each side alone."""

    coefficients: np.ndarray
    state_terms: np.ndarray
    reverse_share: float

    @classmethod
    def of(cls, states: np.ndarray, direction: Direction) -> KlScorer:
        forward, reverse = SHARES[direction]
        logs = np.log(states)
        coefficients = np.hstack([reverse * logs, forward * states]).astype(np.float32)
        return cls(coefficients, (forward * (states * logs).sum(1)).astype(np.float32), reverse)

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        wanted = slice(None) if pdfs is None else pdfs
        logs = np.log(features)
        scores = np.hstack([features, logs]) @ self.coefficients[wanted].T
        scores -= self.state_terms[wanted]
        scores -= self.reverse_share * (features * logs).sum(1, keepdims=True)
        return scores


def accumulate(posteriors: np.ndarray, pdfs: np.ndarray, num_pdfs: int) -> np.ndarray:
    """For each pdf, the sums of (z, log z, 1) over its frames. Frames of pdf -1 are left out."""
    rows = np.flatnonzero(pdfs >= 0)
    owners = sparse.csr_array((np.ones(len(rows)), (pdfs[rows], rows)), (num_pdfs, len(pdfs)))
    return np.column_stack([owners @ posteriors, owners @ np.log(posteriors), owners.sum(1)])


def smoothed_means(stats: np.ndarray, parents: np.ndarray, prior_frames: float) -> np.ndarray:
    """Each pdf's mean (z, log z), with `prior_frames` of the mean of all pdfs of its parent.

    A pdf without frames takes its parent's mean, and a parent without frames the overall one.
    """
    pooled = np.zeros((parents.max() + 1, stats.shape[1]))
    np.add.at(pooled, parents, stats)
    pooled[pooled[:, -1] == 0] = stats.sum(0)
    weights = np.where(stats[:, -1:] > 0, prior_frames, 1)
    totals = stats + weights * (pooled / pooled[:, -1:])[parents]
    return totals[:, :-1] / totals[:, -1:]


def centroids(means: np.ndarray, direction: Direction) -> np.ndarray:
    """The states with the least mean cost, given rows of mean (z, log z).

    That is the frames' normalised geometric mean g if `forward`, and their arithmetic mean a if
    `reverse`. If `symmetric`, a zero gradient gives y = a / W(e^λ a / g), with Lambert's W and the
    λ at which y sums to 1.
    """
    arithmetic, mean_logs = np.hsplit(means, 2)
    log_geometric = special.log_softmax(mean_logs, axis=1)
    if direction == "symmetric":
        log_ratios, offsets = np.log(arithmetic) - log_geometric, np.ones((len(means), 1))
        for _ in range(_NEWTON_STEPS):
            lambert = special.wrightomega(log_ratios + offsets)
            states = arithmetic / lambert
            totals = states.sum(1, keepdims=True)
            offsets += np.log(totals) * totals / (states / (1 + lambert)).sum(1, keepdims=True)
    else:
        states = np.exp(log_geometric) if direction == "forward" else arithmetic
    return states / states.sum(1, keepdims=True)
