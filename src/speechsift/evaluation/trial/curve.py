"""The learning curve of random subsets, and how many of their hours an error rate is worth."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from speechsift.recognizer.engine.intervals import Estimate

_LEAST_SPAN = 1.25  # sizes that are closer differ by noise alone


def is_curve(hours: Collection[float]) -> bool:
    """Whether random subsets of these sizes say anything of how errors fall with more speech."""
    return bool(hours) and max(hours) >= _LEAST_SPAN * min(hours)


class Curve:
    """Straight lines between the measured sizes, in log hours, and nothing beyond them.

    Where more data happened to do worse, neighbours are averaged so that the curve never rises.
    """

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self.hours, rates = (np.array(column) for column in zip(*sorted(points), strict=True))
        # Isotonic regression by its minimax formula.
        places = range(len(rates))
        self.rates = [
            min(
                max(rates[first : last + 1].mean() for last in places[at:])
                for first in places[: at + 1]
            )
            for at in places
        ]

    def hours_for(self, rate: float) -> float | None:
        """The fewest random hours that reach this error rate; None if that was not measured."""
        points = zip(np.log(self.hours), self.rates, strict=True)
        for (start, high), (end, low) in pairwise(points):
            if low <= rate <= high:
                return float(np.exp(start + (end - start) * (high - rate) / (high - low or 1)))
        return None

    def at_least(self, rate: float) -> float | None:
        """As `hours_for`, but a rate that is better than the whole curve reaches its end."""
        return float(self.hours[-1]) if rate < self.rates[-1] else self.hours_for(rate)

    def at_most(self, rate: float) -> float | None:
        return float(self.hours[0]) if rate > self.rates[0] else self.hours_for(rate)


def worth(differences: Mapping[float, Estimate]) -> dict[str, Any]:
    """The random hours at which a set's difference from random subsets, by their hours, is 0.

    Its interval is where the ends of the differences' intervals are 0 (Fieller's inversion).
    """
    middle, low, high = (
        Curve([(hours, -(test.value, *test.interval)[at]) for hours, test in differences.items()])
        for at in range(3)
    )
    hours = middle.hours_for(0)
    return {
        "hours": hours,
        "more_than": None if hours else middle.at_least(0),
        "less_than": None if hours else middle.at_most(0),
        "interval": [high.at_least(0), low.at_most(0)],
    }


def duration_text(hours: float) -> str:
    if hours < 1:
        return f"{60 * hours:.3g} min"
    return f"{hours:.3g} h" if hours < 100 else f"{hours:,.0f} h"


def worth_text(found: dict[str, Any]) -> str:
    if found["more_than"]:
        text = f"more than {duration_text(found['more_than'])} at random, the most that was tried"
    elif found["less_than"]:
        text = f"less than {duration_text(found['less_than'])} at random, the least that was tried"
    else:
        text = f"{duration_text(found['hours'])} at random"
    low, high = (end and duration_text(end) for end in found["interval"])
    if low and high:
        return f"{text} (95% interval {low} to {high})"
    if low or high:
        return f"{text} (at 95%, {f'at least {low}' if low else f'at most {high}'})"
    return f"{text} (its interval spans all the sizes that were tried)"
