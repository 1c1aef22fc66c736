"""Error rates, their confidence intervals, and paired tests between two systems."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import kaldialign
import numpy as np

CONFIDENCE = 0.95
RESAMPLES = 10_000
_DRAWS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Edits:
    """For each utterance, the length of its reference and the edits that give the hypothesis."""

    lengths: np.ndarray
    substitutions: np.ndarray
    deletions: np.ndarray
    insertions: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return self.substitutions + self.deletions + self.insertions


@dataclass(frozen=True)
class Score:
    """Rates are percentages. With N tokens, the error rate is (S + D + I) / N, accuracy is
    (N - S - D - I) / N and correctness is (N - S - D) / N."""

    error_rate: float
    interval: tuple[float, float]
    accuracy: float
    correctness: float
    sentence_accuracy: float
    tokens: int
    utterances: int
    substitutions: int
    deletions: int
    insertions: int


@dataclass(frozen=True)
class Comparison:
    """A system's error rate minus a baseline's, in points, with two-sided p-values."""

    difference: float
    interval: tuple[float, float]
    bootstrap_p: float
    mcnemar_p: float


def count_edits(
    references: Iterable[Sequence[Hashable]], hypotheses: Iterable[Sequence[Hashable]]
) -> Edits:
    counts = (kaldialign.edit_distance(*pair) for pair in zip(references, hypotheses, strict=True))
    rows = [[count[key] for key in ("ref_len", "sub", "del", "ins")] for count in counts]
    return Edits(*np.array(rows, np.int64).reshape(-1, 4).T)


def score(edits: Edits, seed: int = 0) -> Score:
    """Score a system. The interval resamples utterances (Bisani and Ney, ICASSP 2004)."""
    tokens = int(edits.lengths.sum())
    error_rate = 100 * int(edits.errors.sum()) / tokens
    return Score(
        error_rate=error_rate,
        interval=_interval(_resampled_rates(edits.errors, edits.lengths, seed)),
        accuracy=100 - error_rate,
        correctness=100 - 100 * int((edits.substitutions + edits.deletions).sum()) / tokens,
        sentence_accuracy=100 * float(np.mean(edits.errors == 0)),
        tokens=tokens,
        utterances=len(edits.lengths),
        substitutions=int(edits.substitutions.sum()),
        deletions=int(edits.deletions.sum()),
        insertions=int(edits.insertions.sum()),
    )


def compare(baseline: Edits, system: Edits, seed: int = 0) -> Comparison:
    """Paired bootstrap on the error rate, and McNemar's exact test on whole sentences."""
    extra_errors = system.errors - baseline.errors
    differences = _resampled_rates(extra_errors, baseline.lengths, seed)
    tail = min(int(np.sum(differences <= 0)), int(np.sum(differences >= 0)))
    right, right_before = system.errors == 0, baseline.errors == 0
    return Comparison(
        difference=100 * int(extra_errors.sum()) / int(baseline.lengths.sum()),
        interval=_interval(differences),
        bootstrap_p=min(1.0, 2 * (tail + 1) / (RESAMPLES + 1)),
        mcnemar_p=mcnemar(int(np.sum(right & ~right_before)), int(np.sum(right_before & ~right))),
    )


def mcnemar(wins: int, losses: int) -> float:
    """The chance of a split at least this uneven in `wins + losses` tosses of a fair coin."""
    tosses = wins + losses
    log_all = math.lgamma(tosses + 1) - tosses * math.log(2)
    tail = sum(
        math.exp(log_all - math.lgamma(heads + 1) - math.lgamma(tosses - heads + 1))
        for heads in range(min(wins, losses) + 1)
    )
    return min(1.0, 2 * tail)


def _resampled_rates(errors: np.ndarray, lengths: np.ndarray, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    step = max(1, _DRAWS_AT_ONCE // len(errors))
    rates = []
    for done in range(0, RESAMPLES, step):
        drawn = random.integers(len(errors), size=(min(step, RESAMPLES - done), len(errors)))
        rates.append(100 * errors[drawn].sum(1) / np.maximum(lengths[drawn].sum(1), 1))
    return np.concatenate(rates)


def _interval(rates: np.ndarray) -> tuple[float, float]:
    low, high = np.quantile(rates, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)
