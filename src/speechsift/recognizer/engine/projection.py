"""A projection of spliced frames under which the states are far apart and nearly diagonal.

Linear discriminant analysis, then one semi-tied transform: Gales (1999), "Semi-tied covariance
matrices for hidden Markov models". Each state counts as one Gaussian with a full covariance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

CONTEXT = 4  # frames on each side
_MAX_FRAMES_PER_STATE = 3000  # enough for its statistics, and it keeps silence from dominating
_PRIOR_FRAMES = 40.0
_RIDGE = 1e-6
_SEMI_TIED_PASSES = 20


def estimate_projection(
    frames: np.ndarray, starts: np.ndarray, states: np.ndarray, dim: int
) -> np.ndarray:
    """A matrix of `dim` rows. `starts` cuts the frames into utterances; a state of -1 is none."""
    width = (2 * CONTEXT + 1) * frames.shape[1]
    within, counts, means = np.zeros((width, width)), [], []
    for spliced in _frames_by_state(frames, starts, states):
        counts.append(len(spliced))
        means.append(spliced.mean(0))
        within += _scatter(spliced)
    weights = np.array(counts) / sum(counts)
    within /= sum(counts)
    within += _RIDGE * (1 + np.trace(within) / width) * np.eye(width)
    offsets = means - weights @ means
    whiten = np.linalg.inv(np.linalg.cholesky(within))
    _, directions = np.linalg.eigh(whiten @ (offsets.T * weights @ offsets) @ whiten.T)
    lda = directions[:, ::-1][:, :dim].T @ whiten
    covariances = [
        (_scatter(spliced @ lda.T) + _PRIOR_FRAMES * np.eye(dim)) / (len(spliced) + _PRIOR_FRAMES)
        for spliced in _frames_by_state(frames, starts, states)
    ]
    return (semi_tied(np.array(covariances), weights) @ lda).astype(np.float32)


def semi_tied(covariances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The A that maximises 2 log|A| - Σ_s w_s log|diag(A C_s Aᵀ)|, a row at a time."""
    transform = np.eye(covariances.shape[1])
    for _ in range(_SEMI_TIED_PASSES):
        variances = (transform @ covariances * transform).sum(2)
        for row, pooled in enumerate(np.tensordot(weights / variances.T, covariances, 1)):
            cofactors = np.linalg.inv(transform)[:, row]
            direction = np.linalg.solve(pooled, cofactors)
            transform[row] = direction / np.sqrt(cofactors @ direction)
    return transform


def _frames_by_state(
    frames: np.ndarray, starts: np.ndarray, states: np.ndarray
) -> Iterator[np.ndarray]:
    order = np.argsort(states, kind="stable")
    order = order[states[order] >= 0]
    for rows in np.split(order, np.flatnonzero(np.diff(states[order])) + 1):
        count = min(len(rows), _MAX_FRAMES_PER_STATE)
        chosen = rows[np.arange(count) * len(rows) // count, None]
        utt = np.searchsorted(starts, chosen, "right")
        around = np.clip(
            chosen + np.arange(-CONTEXT, CONTEXT + 1), starts[utt - 1], starts[utt] - 1
        )
        yield frames[around].reshape(count, -1).astype(np.float64)


def _scatter(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(0)
    return centred.T @ centred
