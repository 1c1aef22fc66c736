"""Intervals for error rates that cover both the test speakers and the luck of training.

Runs (training seeds) and speakers are crossed random effects. A rate's variance is the jackknife
variance over speakers plus the variance between runs over their number, and Student's t takes
Satterthwaite's degrees of freedom for the sum. What a run does to single speakers counts in both
parts, which errs on the wide side, and makes up for estimating a variance from three runs.

On a few words, the units may agree by chance and t may be huge. So the standard error is at least
one error, and an interval ends where the possible rates do.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Errors:
    """The errors of one or more runs of a system, by speaker or else by utterance."""

    counts: np.ndarray  # runs × units
    tokens: np.ndarray
    unit: str = "speaker"

    @classmethod
    def of(
        cls,
        runs: Sequence[Sequence[int]] | Sequence[np.ndarray] | np.ndarray,
        tokens: Sequence[int] | np.ndarray,
        speakers: Sequence[Hashable] | None = None,
    ) -> Errors:
        """From counts by utterance. One speaker tells nothing of others, so utterances stand in."""
        counts, lengths = np.array(runs, float, ndmin=2), np.array(tokens, float)
        numbers = {speaker: at for at, speaker in enumerate(dict.fromkeys(speakers or ()))}
        owners = np.array([numbers[speaker] for speaker in speakers or ()], int)
        if len(numbers) in (0, len(lengths)) or len(set(owners[lengths > 0])) < 2:
            return cls(counts, lengths, "utterance")
        by_speaker = np.array([np.bincount(owners, row) for row in counts])
        return cls(by_speaker, np.bincount(owners, lengths))

    @property
    def rates(self) -> np.ndarray:
        """Each run's error rate, in per cent."""
        return 100 * self.counts.sum(1) / self.tokens.sum()

    @property
    def ceiling(self) -> float:
        """The highest rate to reckon with: 100, unless insertions took a unit past that."""
        return float(max(100, *self.rates, (100 * self.counts / np.maximum(self.tokens, 1)).max()))


@dataclass(frozen=True)
class Estimate:
    """A rate or a difference in points, with the two-sided p-value of its being 0."""

    value: float
    interval: tuple[float, float]
    p_value: float

    @property
    def verdict(self) -> str:
        return verdict(self.interval)


class _Variance(NamedTuple):
    size: float
    freedom: float


def rate(errors: Errors) -> Estimate:
    """The mean error rate of the runs."""
    parts = [_over_units(errors.counts.mean(0), errors.tokens), _over_runs(errors.rates)]
    return _estimate(float(errors.rates.mean()), parts, errors.tokens, (0.0, errors.ceiling))


def difference(
    baseline: Errors, system: Errors, *, paired_runs: bool = False, luck: Sequence[Errors] = ()
) -> Estimate:
    """The system's mean error rate minus the baseline's, paired by speaker.

    `paired_runs` says that run k of each shares some training with run k of the other.

    A fixed training set is lucky or unlucky as a random draw is, however often it is trained on.
    To ask whether it differs by more than that, give `luck`: for each fixed set, runs on fresh
    draws of its size. The variance between them is added, as in a prediction interval.
    """
    parts = [_over_units(system.counts.mean(0) - baseline.counts.mean(0), system.tokens)]
    if paired_runs:
        parts.append(_over_runs(system.rates - baseline.rates))
    else:
        # Runs that serve twice give one estimate, and no more degrees of freedom for that.
        for errors in {id(errors): errors for errors in (baseline, system, *luck)}.values():
            means = (errors is baseline) + (errors is system)
            singles = sum(errors is draws for draws in luck)
            size, freedom = _over_runs(errors.rates)
            parts.append(_Variance(size * (means + singles * len(errors.rates)), freedom))
    value = float(system.rates.mean() - baseline.rates.mean())
    return _estimate(value, parts, system.tokens, (-baseline.ceiling, system.ceiling))


def verdict(interval: Sequence[float]) -> str:
    return "better" if interval[1] < 0 else "worse" if interval[0] > 0 else "not significant"


def coverage(*systems: Errors) -> str:
    """What an interval over these systems covers, in words."""
    units, runs = len(systems[0].tokens), min(len(errors.rates) for errors in systems)
    seeds = f"{runs} training seeds" if runs > 1 else "one training seed only"
    return f"{units:,} test {systems[0].unit}{'s' * (units != 1)} and {seeds}"


def _over_units(counts: np.ndarray, tokens: np.ndarray) -> _Variance:
    if np.count_nonzero(tokens) < 2:
        return _Variance(100.0**2, 1)  # one utterance says nothing of the next
    without_each = 100 * (counts.sum() - counts) / (tokens.sum() - tokens)
    return _Variance((len(tokens) - 1) * float(without_each.var()), _freedom(tokens))


def _freedom(tokens: np.ndarray) -> float:
    """Units of unequal size count as fewer, by Kish's effective number."""
    return max(1.0, tokens.sum() ** 2 / np.square(tokens).sum() - 1)


def _over_runs(rates: np.ndarray) -> _Variance:
    if len(rates) < 2:
        return _Variance(0.0, 1)
    return _Variance(float(rates.var(ddof=1)) / len(rates), len(rates) - 1)


def _estimate(
    value: float, parts: Sequence[_Variance], tokens: np.ndarray, limits: tuple[float, float]
) -> Estimate:
    least = _Variance(float(100 / tokens.sum()) ** 2, _freedom(tokens))
    if (variance := sum(part.size for part in parts)) < least.size:
        variance, parts = least.size, [least]
    freedom = variance**2 / sum(part.size**2 / part.freedom for part in parts)
    sizes, inside = _student(freedom)
    reach = float(np.interp(CONFIDENCE, inside, sizes)) * math.sqrt(variance)
    p_value = 1 - float(np.interp(abs(value) / math.sqrt(variance), sizes, inside))
    return Estimate(value, (max(value - reach, limits[0]), min(value + reach, limits[1])), p_value)


def _student(freedom: float) -> tuple[np.ndarray, np.ndarray]:
    """Values of t, and the chance that |T| is below each: scipy takes longer to load than to score.

    With t = √ν tan θ, the density of θ is in proportion to cos θ to the power ν - 1.
    """
    angles = np.linspace(0, min(math.pi / 2, 9 / math.sqrt(freedom)), 4000)
    areas = np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * np.tan(angles), np.append(0, areas / areas[-1])
