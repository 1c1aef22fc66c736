"""Predicts a monophone state's average frame in any context, from all the contexts seen.

    cell average = mean + variant effect + left effect + right effect + own effect + noise

This is a linear mixed model. The noise falls with the number of visits, not of frames, and each
kind of effect has a variance that is estimated from the state's own cells (empirical Bayes).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from speechsift.stages.triphones.method.statistics import ContextStatistics

# Variances are shares of the variance of one frame.
VISIT_VARIANCE = 0.6
_FIRST_VARIANCES = (0.01, 0.05, 0.05, 0.01)  # variant, left, right, own
_VARIANCE_RANGE = (1e-4, 10)
_VARIANCE_UPDATES = 4


@dataclass(frozen=True, eq=False)
class ContextEffects:
    """A cell that was not seen has the average terms mean + variant[v] + left[l] + right[r]."""

    mean: np.ndarray
    variant: np.ndarray
    left: np.ndarray
    right: np.ndarray
    seen: np.ndarray  # the estimate for each row of the statistics
    variances: np.ndarray  # of the variant, left, right and own effects

    def best_on_grid(self, coefficients: np.ndarray) -> np.ndarray:
        """For variants × left × right, the row of `coefficients` that scores it highest."""
        sides = (self.left @ coefficients.T)[:, None] + self.right @ coefficients.T
        centres = (self.mean + self.variant) @ coefficients.T
        return np.array([(sides + centre).argmax(-1) for centre in centres])


def fit_effects(
    stats: ContextStatistics,
    sizes: Sequence[int],
    standardize: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> ContextEffects:
    """The posterior means of the effects, on a grid of these sizes; see `Gaussian.standardize`."""
    moments = stats.damped
    total = moments.sum(0)
    mean = total / total[0]
    deviations = moments / moments[:, :1] - mean
    starts = np.cumsum([0, *sizes[:2]])
    design, noise = _Design(stats.cells[:, 2:] + starts, sizes), VISIT_VARIANCE / stats.visits
    standardized = standardize(deviations, total)
    model = _RidgeModel(design, noise, np.array(_FIRST_VARIANCES))
    for _ in range(_VARIANCE_UPDATES):
        model = _RidgeModel(design, noise, model.likelier_variances(standardized))
    effects = model.effects(deviations)
    additive = design.matrix @ effects
    own = (model.variances[-1] * model.weights)[:, None] * (deviations - additive)
    variant, left, right = np.split(effects, starts[1:])
    return ContextEffects(mean, variant, left, right, mean + additive + own, model.variances)


class _Design:
    """Cells × effects, with ones in each cell's three `columns`. `kinds` is by effect."""

    def __init__(self, columns: np.ndarray, sizes: Sequence[int]) -> None:
        self.kinds, size = np.repeat(range(3), sizes), sum(sizes)
        ones = np.ones(columns.size), columns.ravel(), np.arange(0, columns.size + 1, 3)
        self.matrix = sparse.csr_array(ones, (len(columns), size))
        self.transposed = self.matrix.T
        self._pairs = (columns[:, :, None] * size + columns[:, None]).ravel()

    def gram(self, weights: np.ndarray) -> np.ndarray:
        """designᵀ × diag(weights) × design."""
        size = len(self.kinds)
        return np.bincount(self._pairs, weights.repeat(9), size * size).reshape(size, size)


class _RidgeModel:
    """Ridge regression of cells on effects, under given variances."""

    def __init__(self, design: _Design, noise: np.ndarray, variances: np.ndarray) -> None:
        self.design, self.variances = design, variances
        self.weights = 1 / (variances[-1] + noise)
        precision = design.gram(self.weights) + np.diag(1 / variances[design.kinds])
        self.covariance = np.linalg.inv(precision)

    def effects(self, deviations: np.ndarray) -> np.ndarray:
        return self.covariance @ (self.design.transposed @ (self.weights[:, None] * deviations))

    def likelier_variances(self, deviations: np.ndarray) -> np.ndarray:
        """MacKay's update: the effects' sum of squares, over how many the data determines."""
        design, effects, own_variance = self.design, self.effects(deviations), self.variances[-1]
        own = (own_variance * self.weights)[:, None] * (deviations - design.matrix @ effects)
        squares = [*np.bincount(design.kinds, (effects**2).sum(1)), (own**2).sum()]
        shared = 1 - self.covariance.diagonal() / self.variances[design.kinds]
        unexplained = self.weights.sum() - (self.covariance * design.gram(self.weights**2)).sum()
        determined = [*np.bincount(design.kinds, shared), own_variance * unexplained]
        return np.clip(np.divide(squares, determined), *_VARIANCE_RANGE)
