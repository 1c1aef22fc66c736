"""Metropolis sweeps that add and remove single rows, with a price on their cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.ngrams import kernel
from speechsift.selection.objective import Objective, Subset, change, flip, subset_of
from speechsift.selection.rules import Rules

_SPARE_NOISE = 4096


class Climate(NamedTuple):
    """The conditions of one sweep.

    The budget is an augmented Lagrangian term: a unit of cost has the `price`, which rises by
    `stiffness` for each unit that the subset is over the budget. A row whose flip is refused
    rests for a sweep for each `patience` that it would have lost, so hopeless rows cost no time.
    """

    price: float
    temperature: float = 0.0
    stiffness: float = 0.0
    patience: float = 1.0
    longest_rest: float = 0.0


class Notes(NamedTuple):
    margins: np.ndarray  # what each row's flip would have lost when last tried, price included
    wake: np.ndarray  # the sweep in which each row is next tried
    rivals: np.ndarray  # each group's weakest chosen row, or -1


class Annealer:
    def __init__(
        self, objective: Objective, rules: Rules, chosen: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.objective, self.rules = objective, rules
        self.subset = subset_of(objective, rules, chosen)
        wake = np.where(rules.free, 0, np.inf).astype(np.float32)
        self.notes = Notes(np.zeros(len(chosen)), wake, np.full(len(rules.limits), -1))
        self._rng = rng
        self._noise = rng.exponential(size=len(chosen) + _SPARE_NOISE)
        self._sweeps = 0

    def sweep(self, climate: Climate) -> float:
        """Try each row that is awake, and return the price at the end."""
        self._sweeps += 1
        return self.offer(np.flatnonzero(self.notes.wake < self._sweeps), climate)

    def offer(self, rows: np.ndarray, climate: Climate) -> float:
        """Try these rows in this order."""
        noise = self._noise[self._rng.integers(len(self._noise) - len(rows)) :]
        arguments = self.objective, self.rules, self.subset, self.notes
        return _sweep(*arguments, climate, rows, noise, self._sweeps)


@kernel
def _price(rules: Rules, climate: Climate, spent: float) -> float:
    over = climate.price + climate.stiffness * (spent - rules.ceiling)
    under = climate.price + climate.stiffness * (spent - rules.floor)
    return max(over, 0.0) + min(under, 0.0)


@kernel
def _sweep(
    objective: Objective,
    rules: Rules,
    subset: Subset,
    notes: Notes,
    climate: Climate,
    rows: np.ndarray,
    noise: np.ndarray,
    next_sweep: int,
) -> float:
    for index in range(len(rows)):
        row = rows[index]
        step = -rules.costs[row] if subset.chosen[row] else rules.costs[row]
        # A row can enter a full group only in the place of that group's rival.
        rival, blocked = -1, False
        for kind in range(2):
            group = rules.groups[row, kind]
            if subset.chosen[row] or subset.loads[group] < rules.limits[group]:
                continue
            if rival < 0:
                rival = notes.rivals[group]
            blocked |= rival < 0 or not subset.chosen[rival] or rules.groups[rival, kind] != group
        if blocked:
            continue
        if rival >= 0:
            step -= rules.costs[rival]
        loss = step * _price(rules, climate, subset.spent[0] + step / 2)
        if rival >= 0:
            loss += flip(objective, rules, subset, rival)
        loss += change(objective, subset, row, np.bool_(False))
        if loss < climate.temperature * noise[index]:
            flip(objective, rules, subset, row)
            if rival >= 0:
                notes.wake[rival] = next_sweep
            loss = -loss
        elif rival >= 0:
            flip(objective, rules, subset, rival)
        notes.margins[row] = loss
        rest = min(loss / climate.patience - 1, climate.longest_rest)
        notes.wake[row] = next_sweep + max(rest, 0.0)
        for kind in range(2 * subset.chosen[row]):
            group = rules.groups[row, kind]
            rival = notes.rivals[group]
            if rival < 0 or not subset.chosen[rival] or loss < notes.margins[rival]:
                notes.rivals[group] = row
    return _price(rules, climate, float(subset.spent[0]))
