"""Error rates, their confidence intervals, and paired tests between two systems."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import astuple, dataclass

import kaldialign
import numpy as np

from speechsift.recognizer.engine import intervals
from speechsift.recognizer.engine.intervals import Errors

Speakers = Sequence[str] | None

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
    (N - S - D - I) / N and correctness is (N - S - D) / N. Counts add up over the runs."""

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
    runs: int


@dataclass(frozen=True)
class Comparison:
    """A system's error rate minus a baseline's, in points, with two-sided p-values.

    `p_value` goes with the interval. The other two take utterances as independent and the trained
    models as given, so they are None for several runs.
    """

    difference: float
    interval: tuple[float, float]
    p_value: float
    bootstrap_p: float | None
    mcnemar_p: float | None


def count_edits(
    references: Iterable[Sequence[Hashable]], hypotheses: Iterable[Sequence[Hashable]]
) -> Edits:
    counts = (kaldialign.edit_distance(*pair) for pair in zip(references, hypotheses, strict=True))
    rows = [[count[key] for key in ("ref_len", "sub", "del", "ins")] for count in counts]
    return Edits(*np.array(rows, np.int64).reshape(-1, 4).T)


def grouped(runs: Sequence[Edits], speakers: Speakers) -> Errors:
    return Errors.of([edits.errors for edits in runs], runs[0].lengths, speakers)


def score(runs: Sequence[Edits], speakers: Speakers = None) -> Score:
    """Score a system, which has a run for each training seed."""
    edits = Edits(*map(np.concatenate, zip(*map(astuple, runs), strict=True)))
    tokens = int(edits.lengths.sum())
    error_rate = 100 * int(edits.errors.sum()) / tokens
    return Score(
        error_rate=error_rate,
        interval=intervals.rate(grouped(runs, speakers)).interval,
        accuracy=100 - error_rate,
        correctness=100 - 100 * int((edits.substitutions + edits.deletions).sum()) / tokens,
        sentence_accuracy=100 * float(np.mean(edits.errors == 0)),
        tokens=tokens,
        utterances=len(edits.lengths),
        substitutions=int(edits.substitutions.sum()),
        deletions=int(edits.deletions.sum()),
        insertions=int(edits.insertions.sum()),
        runs=len(runs),
    )


def compare(
    baseline: Sequence[Edits], system: Sequence[Edits], speakers: Speakers = None, seed: int = 0
) -> Comparison:
    test = intervals.difference(grouped(baseline, speakers), grouped(system, speakers))
    if len(baseline) > 1 or len(system) > 1:
        return Comparison(test.value, test.interval, test.p_value, None, None)
    (before,), (after,) = baseline, system
    # The paired bootstrap of Bisani and Ney (ICASSP 2004).
    differences = _resampled_rates(after.errors - before.errors, before.lengths, seed)
    tail = min(int(np.sum(differences <= 0)), int(np.sum(differences >= 0)))
    right, right_before = after.errors == 0, before.errors == 0
    return Comparison(
        difference=100 * int((after.errors - before.errors).sum()) / int(before.lengths.sum()),
        interval=test.interval,
        p_value=test.p_value,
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
