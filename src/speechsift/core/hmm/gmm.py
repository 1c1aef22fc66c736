"""The diagonal Gaussian mixtures of all pdfs, in flat arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class DiagGmms:
    """Pdf p owns the Gaussians `offsets[p]:offsets[p + 1]`, and has at least one."""

    offsets: np.ndarray
    weights: np.ndarray  # (Gaussians,)
    means: np.ndarray  # (Gaussians, dim)
    variances: np.ndarray  # (Gaussians, dim)

    @property
    def num_pdfs(self) -> int:
        return len(self.offsets) - 1

    @property
    def num_gaussians(self) -> int:
        return len(self.weights)

    @property
    def dim(self) -> int:
        return int(self.means.shape[1])

    def span(self, pdf: int) -> slice:
        return slice(int(self.offsets[pdf]), int(self.offsets[pdf + 1]))

    def take(self, pdfs: ArrayLike) -> DiagGmms:
        """A new set with copies of these pdfs, which may repeat."""
        chosen = np.asarray(pdfs, np.int64)
        sizes = np.diff(self.offsets)[chosen]
        offsets = np.append(0, np.cumsum(sizes))
        rows = np.arange(offsets[-1]) + np.repeat(self.offsets[chosen] - offsets[:-1], sizes)
        return DiagGmms(offsets, self.weights[rows], self.means[rows], self.variances[rows])

    def gconsts(self) -> np.ndarray:
        """Each weighted Gaussian's log density at zero."""
        terms = np.log(2 * np.pi * self.variances) + self.means**2 / self.variances
        with np.errstate(divide="ignore"):
            return np.log(self.weights) - 0.5 * terms.sum(axis=1)

    def log_likelihoods(self, frames: np.ndarray) -> np.ndarray:
        """log p(frame | pdf), as frames × pdfs."""
        scores = frames @ (self.means / self.variances).T - frames**2 @ (0.5 / self.variances).T
        scores += self.gconsts()
        best = np.maximum.reduceat(scores, self.offsets[:-1], axis=1)
        scores -= np.repeat(best, np.diff(self.offsets), axis=1)
        return best + np.log(np.add.reduceat(np.exp(scores), self.offsets[:-1], axis=1))
