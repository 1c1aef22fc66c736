"""The learning curve of random subsets, and how many of their hours an error rate is worth."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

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

    def worth(self, rate: float, low: float, high: float) -> dict[str, Any]:
        """The random hours for an error rate, and for the ends of its interval."""
        return {
            "hours": self.hours_for(rate),
            "more_than": float(self.hours[-1]) if rate < self.rates[-1] else None,
            "less_than": float(self.hours[0]) if rate > self.rates[0] else None,
            "interval": [self._within(high, -1), self._within(low, 0)],
        }

    def _within(self, rate: float, far_end: int) -> float | None:
        """An end of an interval that lies past the curve's far end is known to reach that far."""
        is_past = rate < self.rates[-1] if far_end else rate > self.rates[0]
        return float(self.hours[far_end]) if is_past else self.hours_for(rate)


def duration_text(hours: float) -> str:
    if hours < 1:
        return f"{60 * hours:.3g} min"
    return f"{hours:.3g} h" if hours < 100 else f"{hours:,.0f} h"


def worth_text(worth: dict[str, Any]) -> str:
    if worth["more_than"]:
        text = f"more than {duration_text(worth['more_than'])} at random, the most that was tried"
    elif worth["less_than"]:
        text = f"less than {duration_text(worth['less_than'])} at random, the least that was tried"
    else:
        text = f"{duration_text(worth['hours'])} at random"
    low, high = (end and duration_text(end) for end in worth["interval"])
    if low and high:
        return f"{text} (95% interval {low} to {high})"
    if low or high:
        return f"{text} (at 95%, {f'at least {low}' if low else f'at most {high}'})"
    return f"{text} (its interval spans all the sizes that were tried)"
