"""Predicts a monophone state's average frame in any context, from all the contexts seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from speechsift.triphones.tying import MonophoneState

# Prior variances of the effects, as shares of the variance between two visits to one cell.
_VARIANT = 0.01
_NEAR_SIDE, _EITHER_SIDE, _FAR_SIDE = 0.06, 0.03, 0.01
_OWN = 0.002
_SHARED_WITH_SIMILAR = 0.3


@dataclass(frozen=True, eq=False)
class Effects:
    """A cell that was not seen has the average terms mean + variant[v] + left[l] + right[r]."""

    mean: np.ndarray
    variant: np.ndarray
    left: np.ndarray
    right: np.ndarray
    seen: np.ndarray  # the estimate for each row of the statistics

    def best_on_grid(self, coefficients: np.ndarray) -> np.ndarray:
        """For variants × left × right, the row of `coefficients` that scores it highest."""
        sides = (self.left @ coefficients.T)[:, None] + self.right @ coefficients.T
        centres = (self.mean + self.variant) @ coefficients.T
        return np.array([(sides + centre).argmax(-1) for centre in centres])


def fit_effects(state: MonophoneState) -> Effects:
    """The posterior means of a linear mixed model.

        cell average = mean + variant effect + left effect + right effect + own effect + noise

    The noise falls with the number of visits, not of frames. Effects are correlated a priori where
    phones answer the same questions, so a rare neighbour borrows from those that sound like it.
    The neighbour that is nearer to the state is expected to matter more.
    """
    stats, questions, place = state.stats, state.questions, state.place
    moments = stats.damped
    averages, mean = moments / moments[:, :1], moments.sum(0) / moments[:, 0].sum()
    sides = np.interp([place, 1 - place], [0, 0.5, 1], [_NEAR_SIDE, _EITHER_SIDE, _FAR_SIDE])
    scales = zip((_VARIANT, *sides), questions.sets, strict=True)
    prior = block_diag(*(scale * _similarity(sets) for scale, sets in scales))
    starts = np.cumsum([0, *(sets.shape[1] for sets in questions.sets[:2])])
    columns = (stats.cells[:, 2:] + starts).ravel()
    design = sparse.csr_array(
        (np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 3)),
        (len(averages), len(prior)),
    )
    precisions = 1 / (_OWN + 1 / stats.visits)
    weighted = design.T * precisions
    effects = np.linalg.solve(
        prior @ (weighted @ design).toarray() + np.eye(len(prior)),
        prior @ (weighted @ (averages - mean)),
    )
    predicted = mean + design @ effects
    seen = predicted + (_OWN * precisions)[:, None] * (averages - predicted)
    variant, left, right = np.split(effects, starts[1:])
    return Effects(mean, variant, left, right, seen)


def _similarity(sets: np.ndarray) -> np.ndarray:
    """A correlation matrix, from the number of sets that hold both of two values."""
    shared = sets.T.astype(np.float64) @ sets
    spread = np.sqrt(np.maximum(shared.diagonal(), 1))
    cosines = shared / spread / spread[:, None]
    return _SHARED_WITH_SIMILAR * cosines + (1 - _SHARED_WITH_SIMILAR) * np.eye(len(shared))
