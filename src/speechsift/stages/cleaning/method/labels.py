"""Turns alignments into labels, without the frames that wrong transcripts most likely gave."""

from __future__ import annotations

import numpy as np

_WINDOW = 31
_DOUBTED_SHARE, _MOST_OF_A_STATE = 0.1, 0.3


def smoothed(gaps: np.ndarray) -> np.ndarray:
    window = np.full(_WINDOW, 1 / _WINDOW, np.float32)
    return np.convolve(gaps, window)[_WINDOW // 2 :][: len(gaps)]


def trusted(labels: np.ndarray, gaps: np.ndarray, speakers: np.ndarray) -> np.ndarray:
    """The labels, with -1 for the frames that fit worst both of their speaker and of their state.

    With one limit for all, a hard voice or a rare word would be left out, never be learnt, and so
    look ever more wrong.
    """
    rows = np.flatnonzero(labels >= 0)
    is_doubted = _rank(speakers[rows], gaps[rows]) >= 1 - _DOUBTED_SHARE
    is_doubted &= _rank(labels[rows], gaps[rows]) >= 1 - _MOST_OF_A_STATE
    kept = labels.copy()
    kept[rows[is_doubted]] = -1
    return kept


def _rank(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The share of its group that comes before each value."""
    order, sizes = np.lexsort((values, groups)), np.bincount(groups)
    ranks = np.empty(len(groups))
    ranks[order] = np.arange(len(groups))
    return (ranks - (np.cumsum(sizes) - sizes)[groups]) / sizes[groups]
