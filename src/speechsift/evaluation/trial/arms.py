"""Which systems to train: each set, and random subsets of the pool that are as large."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.evaluation.trial.curve import duration_text
from speechsift.evaluation.trial.sets import Item, SpeechSet

# Sets that are this close in hours share their random draws, which are as large as the largest.
_SAME_SIZE = 0.98


@dataclass(frozen=True, eq=False)
class Arm:
    """One row of the table: what is trained on under each seed."""

    name: str
    runs: list[list[Item]]
    size: float  # the hours that set the model's size
    is_random: bool = False
    baseline: Arm | None = None
    path: Path | None = None  # of a set that the user gave

    @property
    def hours(self) -> float:
        return float(np.mean([sum(item.seconds for item in run) for run in self.runs])) / 3600


def plan_arms(
    sets: dict[str, SpeechSet], pool: SpeechSet, more_hours: Sequence[float], seeds: Sequence[int]
) -> list[Arm]:
    """The sets in their order, and then the random draws from small to large."""
    whole = {name for name, part in sets.items() if _is_whole(part, pool)}
    wanted = [*(part.hours for name, part in sets.items() if name not in whole), *more_hours]
    sizes: dict[float, float] = {}
    for hours in sorted(wanted, reverse=True):
        larger = min(sizes.values(), default=np.inf)
        sizes[hours] = larger if hours >= _SAME_SIZE * larger else hours
    draws = {size: _draws(pool, size, seeds) for size in sorted(set(sizes.values()))}
    # The pool has no random subset of more hours than its own.
    draws = {size: arm for size, arm in draws.items() if size * _SAME_SIZE <= pool.hours}
    arms = []
    for name, part in sets.items():
        size, runs = sizes.get(part.hours, part.hours), [part.items] * len(seeds)
        baseline = None if name in whole else draws.get(size)
        arms.append(Arm(name, runs, size, name in whole, baseline, part.path))
    return [*arms, *draws.values()]


def draw(pool: SpeechSet, hours: float, seed: int) -> list[Item]:
    """Utterances in a random order, up to the one that comes nearest to these hours."""
    order = np.random.default_rng([seed, len(pool.items)]).permutation(len(pool.items))
    ends = np.cumsum([pool.items[at].seconds for at in order])
    count = 1 + int(np.abs(ends - 3600 * hours).argmin())
    return [pool.items[at] for at in np.sort(order[:count])]


def _draws(pool: SpeechSet, hours: float, seeds: Sequence[int]) -> Arm:
    runs = [draw(pool, hours, seed) for seed in seeds]
    return Arm(f"random, {duration_text(hours)}", runs, hours, is_random=True)


def _is_whole(part: SpeechSet, pool: SpeechSet) -> bool:
    """The whole pool is its own random subset."""
    if len(part.items) != len(pool.items):
        return False
    return all((twin := pool.find(item)) and twin.text == item.text for item in part.items)
