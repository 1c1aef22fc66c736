"""Matrices of frames × classes whose rows are probabilities, or their logarithms."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.corpus.features import Features, features_with
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some

FLOOR = 1e-6  # so that a logarithm is finite, and one confident mistake cannot decide a path
AS_STORED = FeatureOptions(norm_means=False, delta_order=0)
# Kaldi's compression moves each value by up to about this much.
_TOLERANCE = 0.02


def as_posteriors(
    utt: str, matrix: np.ndarray, path: str | Path, temperature: float = 1
) -> np.ndarray:
    """Rows of float32 that sum to 1, with no value much below `FLOOR`."""
    with np.errstate(over="ignore", invalid="ignore"):
        rows = np.atleast_2d(matrix).astype(np.float32)
        if rows.size and rows.sum(1).max() < 0:
            rows = np.exp(rows)
        sums = rows.sum(1)
    if not (rows.size and rows.min() > -_TOLERANCE and sums.min() > 0.5 and sums.max() < 2):
        cause = f"the rows of {some([utt])} are neither probabilities nor their logarithms"
        raise InputError(cause, "Give a softmax's output, as compute-posteriors writes it", path)
    rows = np.maximum(tempered(rows, temperature), np.float32(FLOOR))
    return rows / rows.sum(1, keepdims=True)


def tempered(rows: np.ndarray, temperature: float) -> np.ndarray:
    """The softmax of the same logits divided by `temperature`."""
    if temperature == 1:
        return rows
    rows = (rows.clip(0) / rows.max(1, keepdims=True)) ** (1 / temperature)
    return rows / rows.sum(1, keepdims=True)


class Posteriors(Features):
    """Features that are posteriors."""

    def _transform(self, utt: str, frames: np.ndarray) -> np.ndarray:
        return as_posteriors(utt, frames, self.stored.path)


def open_posteriors(data: DataDir) -> Features:
    """The `feats.scp` of a data dir of posteriors."""
    return Posteriors(**vars(features_with(data, AS_STORED)))
