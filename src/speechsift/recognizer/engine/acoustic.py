"""What the aligner and the decoder ask of an acoustic model, and the GMM that answers it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.core.hmm.gmm import DiagGmms

# How much a graph cost counts against a GMM's log-likelihood.
GMM_LM_WEIGHT = 14.0
GMM_ALIGN_WEIGHT = 10.0

# A block of Gaussians × frames stays in the processor's cache until it has been summed.
_GAUSSIANS_AT_ONCE = 512
_FRAMES_AT_ONCE = 512


class AcousticModel(Protocol):
    """To cross to a cluster job, a model must be a dataclass of this package, holding arrays."""

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        """One utterance's log-likelihoods: float32, frames × `pdfs`, or frames × all pdfs."""


@dataclass(frozen=True)
class GmmScorer:
    """Diagonal mixtures as one matrix: log w N(x) is a row's dot product with (x, x², 1)."""

    coefficients: np.ndarray
    offsets: np.ndarray  # pdf p has the rows offsets[p]:offsets[p + 1]

    @classmethod
    def of(cls, gmms: DiagGmms) -> GmmScorer:
        return cls(gaussian_coefficients(gmms.weights, gmms.means, gmms.variances), gmms.offsets)

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        coefficients, offsets = self.coefficients, self.offsets
        if pdfs is not None:
            sizes = offsets[pdfs + 1] - offsets[pdfs]
            ends = np.cumsum(sizes)
            rows = np.arange(ends[-1]) + np.repeat(offsets[pdfs] - ends + sizes, sizes)
            coefficients, offsets = coefficients[rows], np.append(0, ends)
        terms = quadratic_terms(features)
        num_pdfs = len(offsets) - 1
        scores = np.empty((len(features), num_pdfs), np.float32)
        cuts = np.searchsorted(offsets, range(0, offsets[-1], _GAUSSIANS_AT_ONCE)).tolist()
        for start in range(0, len(features), _FRAMES_AT_ONCE):
            frames = slice(start, start + _FRAMES_AT_ONCE)
            for first, last in zip(cuts, [*cuts[1:], num_pdfs], strict=True):
                block = coefficients[offsets[first] : offsets[last]] @ terms[frames].T
                peaks, sums = exponentiate(block, offsets[first : last + 1] - offsets[first])
                peaks += np.log(sums, out=sums)
                scores[frames, first:last] = peaks.T
        return scores


def quadratic_terms(features: np.ndarray) -> np.ndarray:
    """(x, x², 1) for each frame."""
    frames, dim = features.shape
    terms = np.ones((frames, 2 * dim + 1), np.float32)
    terms[:, :dim] = features
    terms[:, dim:-1] = np.square(features)
    return terms


def gaussian_coefficients(
    weights: np.ndarray, means: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The rows that turn `quadratic_terms` into each Gaussian's weighted log-density."""
    scaled = means / variances
    spread = (np.log(2 * np.pi * variances) + means * scaled).sum(1)
    constant = np.log(np.maximum(weights, 1e-30)) - spread / 2
    return np.concatenate((scaled, -0.5 / variances, constant[:, None]), 1, dtype=np.float32)


@compiled(fastmath=True)
def exponentiate(block: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each group of rows, subtract each column's peak and take exp in place.

    Returns the peaks and the sums, as groups × columns. exp(x) is a Taylor polynomial of x / 16,
    squared four times: good to 1e-5 of the sum, and unlike `math.exp` it runs on vector units.
    """
    groups, columns = len(offsets) - 1, block.shape[1]
    peaks = np.full((groups, columns), np.float32(-1e30))
    sums = np.zeros((groups, columns), np.float32)
    one, half, sixth = np.float32(1), np.float32(1 / 2), np.float32(1 / 6)
    for group in range(groups):
        for row in range(offsets[group], offsets[group + 1]):
            for t in range(columns):
                peaks[group, t] = max(peaks[group, t], block[row, t])
        for row in range(offsets[group], offsets[group + 1]):
            for t in range(columns):
                x = max((block[row, t] - peaks[group, t]) * np.float32(1 / 16), -one)
                y = np.float32(1 / 24) + x * np.float32(1 / 120)
                y = one + x * (one + x * (half + x * (sixth + x * y)))
                y *= y
                y *= y
                y *= y
                y *= y
                block[row, t] = y
                sums[group, t] += y
    return peaks, sums
