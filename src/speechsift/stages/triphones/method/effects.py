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
    columns = (stats.cells[:, 2:] + starts).ravel()
    design = sparse.csr_array(
        (np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 3)),
        (len(moments), sum(sizes)),
    )
    kinds, noise = np.repeat(range(3), sizes), VISIT_VARIANCE / stats.visits
    standardized = standardize(deviations, total)
    model = _RidgeModel(design, kinds, noise, np.array(_FIRST_VARIANCES))
    for _ in range(_VARIANCE_UPDATES):
        model = _RidgeModel(design, kinds, noise, model.likelier_variances(standardized))
    effects = model.effects(deviations)
    additive = design @ effects
    own = (model.variances[-1] * model.weights)[:, None] * (deviations - additive)
    variant, left, right = np.split(effects, starts[1:])
    return ContextEffects(mean, variant, left, right, mean + additive + own, model.variances)


class _RidgeModel:
    """Ridge regression of cells on effects, under given variances. `kinds` is by effect."""

    def __init__(
        self, design: sparse.csr_array, kinds: np.ndarray, noise: np.ndarray, variances: np.ndarray
    ) -> None:
        self.design, self.kinds, self.variances = design, kinds, variances
        self.weights = 1 / (variances[-1] + noise)
        self.covariance = np.linalg.inv(self._gram(self.weights) + np.diag(1 / variances[kinds]))

    def effects(self, deviations: np.ndarray) -> np.ndarray:
        return self.covariance @ (self.design.T @ (self.weights[:, None] * deviations))

    def likelier_variances(self, deviations: np.ndarray) -> np.ndarray:
        """MacKay's update: the effects' sum of squares, over how many the data determines."""
        effects, own_variance = self.effects(deviations), self.variances[-1]
        own = (own_variance * self.weights)[:, None] * (deviations - self.design @ effects)
        squares = [*np.bincount(self.kinds, (effects**2).sum(1)), (own**2).sum()]
        shared = 1 - self.covariance.diagonal() / self.variances[self.kinds]
        unexplained = self.weights.sum() - (self.covariance * self._gram(self.weights**2)).sum()
        determined = [*np.bincount(self.kinds, shared), own_variance * unexplained]
        return np.clip(np.divide(squares, determined), *_VARIANCE_RANGE)

    def _gram(self, weights: np.ndarray) -> np.ndarray:
        """designᵀ × diag(weights) × design, of a design with three ones in each row."""
        size, columns = len(self.kinds), self.design.indices.reshape(-1, 3)
        pairs = columns[:, :, None] * size + columns[:, None]
        return np.bincount(pairs.ravel(), weights.repeat(9), size * size).reshape(size, size)
