"""Contrastive ranking: the published baseline, which takes the utterances that score best."""

from __future__ import annotations

import numpy as np

from speechsift.stages.selection.method.rules import SubsetRules, filled
from speechsift.stages.selection.method.targets import RowStore

_BACK_OFF = 0.1  # the share of the target's model that is the pool's


def contrast(
    store: RowStore, sizes: np.ndarray, pool: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """(log P_target(u) - log P_pool(u)) / length(u) for each row u, whose lengths are `sizes`.

    That is the score of Lu et al. (2022), "Unsupervised data selection via discrete speech
    representation for ASR". The two models here are the shares of the counts, without histories.
    A row with nothing in it gets the lowest score that there is.
    """
    ratios = target / np.maximum(pool, 1) * (pool.sum() / target.sum())
    gains = np.log1p((1 / _BACK_OFF - 1) * ratios)
    return store.dot(gains) / np.maximum(sizes, 1) + np.log(_BACK_OFF)


def best_ranked(scores: np.ndarray, rules: SubsetRules) -> np.ndarray:
    """Take the rows from the best down, each if it fits."""
    rows = np.flatnonzero(rules.free)
    return filled(rules, rules.kept, rows[np.argsort(-scores[rows], kind="stable")])
