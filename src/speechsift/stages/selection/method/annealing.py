"""Metropolis sweeps that add and remove single rows, with a price on their cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.stages.selection.method.objective import (
    Subset,
    SubsetObjective,
    flip,
    of_steps,
    subset_of,
)
from speechsift.stages.selection.method.prefetch import prefetch_rows
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.text.ngrams import inner_kernel, kernel

_SPARE_NOISE = 4096
_NOT_NEEDED, _BLOCKED = -1, -2  # in the place of a rival


class SweepConditions(NamedTuple):
    """The conditions of one sweep.

    With a `stiffness`, the budget is an augmented Lagrangian term: the `price` of a unit of cost
    rises by that much for each unit over the budget. A row whose flip is refused rests a sweep
    for each `patience` that it would have lost, so hopeless rows take almost no time.
    """

    price: float
    temperature: float = 0.0
    stiffness: float = 0.0
    patience: float = 1.0
    longest_rest: float = 0.0


class Notes(NamedTuple):
    steps: np.ndarray  # (one more or one fewer, column, 2): what that would add to A and B
    margins: np.ndarray  # what each row's flip would have lost when last tried, price included
    wake: np.ndarray  # the sweep after which each row is tried again
    rivals: np.ndarray  # each group's weakest chosen row, or -1


class Annealer:
    def __init__(
        self,
        objective: SubsetObjective,
        rules: SubsetRules,
        chosen: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.objective, self.rules = objective, rules
        self.subset = subset_of(objective, rules, chosen)
        self.notes = Notes(
            np.zeros((2, len(objective.weights), 2), np.float32),
            np.zeros(len(chosen)),
            np.where(rules.free, 0, np.inf).astype(np.float32),
            np.full(len(rules.limits), -1),
        )
        self._rng = rng
        self._noise = rng.exponential(size=len(chosen) + _SPARE_NOISE)
        self._sweeps = 0
        columns = np.arange(len(objective.weights), dtype=np.uint32)
        _note_steps(objective, self.subset, self.notes.steps, columns)

    def sweep(self, climate: SweepConditions) -> float:
        """Try each row that is awake, and return the price at the end."""
        self._sweeps += 1
        return self.offer(np.flatnonzero(self.notes.wake < self._sweeps), climate)

    def offer(self, rows: np.ndarray, climate: SweepConditions) -> float:
        """Try these rows in this order."""
        noise = self._noise[self._rng.integers(len(self._noise) - len(rows)) :]
        arguments = self.objective, self.rules, self.subset, self.notes
        return _sweep(*arguments, climate, rows, noise, self._sweeps)


@kernel
def _note_steps(
    objective: SubsetObjective, subset: Subset, steps: np.ndarray, columns: np.ndarray
) -> None:
    table = objective.table
    for column in columns:
        count, p, log_p = (
            subset.counts[column],
            objective.weights[column, 0],
            objective.weights[column, 1],
        )
        more, fewer = count + np.uint32(1), count - np.uint32(count > 0)
        steps[0, column, 0] = p * (table[more, 0] - table[count, 0])
        steps[0, column, 1] = table[more, 1] - table[count, 1] - log_p
        steps[1, column, 0] = p * (table[fewer, 0] - table[count, 0])
        steps[1, column, 1] = table[fewer, 1] - table[count, 1] + log_p


@inner_kernel
def _price(rules: SubsetRules, climate: SweepConditions, spent: float) -> float:
    if climate.stiffness == 0:
        return climate.price
    over = climate.price + climate.stiffness * (spent - rules.ceiling)
    under = climate.price + climate.stiffness * (spent - rules.floor)
    return max(over, 0.0) + min(under, 0.0)


@inner_kernel
def _flip(
    objective: SubsetObjective, rules: SubsetRules, subset: Subset, steps: np.ndarray, row: int
) -> float:
    added, rows = flip(objective, rules, subset, row), objective.rows
    first, end = rows.starts[row * rows.num_orders], rows.starts[(row + 1) * rows.num_orders]
    _note_steps(objective, subset, steps, rows.columns[first:end])
    return added


@inner_kernel
def _estimate(objective: SubsetObjective, subset: Subset, steps: np.ndarray, row: int) -> float:
    """What a flip adds: exact where no n-gram repeats in the row, and otherwise too little."""
    rows, removing, total = objective.rows, np.int64(subset.chosen[row]), 0.0
    for order in range(rows.num_orders):
        run = row * rows.num_orders + order
        a = b = size = np.float32(0)
        for entry in range(np.uint64(rows.starts[run]), np.uint64(rows.starts[run + 1])):
            column, count = rows.columns[entry], np.float32(rows.counts[entry])
            a += count * steps[removing, column, 0]
            b += count * steps[removing, column, 1]
            size += count
        growth = np.float64(-size if removing else size)
        total += of_steps(objective, subset, order, np.float64(a), np.float64(b), growth)
    return total


@inner_kernel
def _rival(rules: SubsetRules, subset: Subset, rivals: np.ndarray, row: int) -> int:
    """A row can enter a full group only in the place of that group's rival."""
    rival = _NOT_NEEDED
    if len(rules.limits) > 1 and not subset.chosen[row]:
        for kind in range(2):
            group = rules.groups[row, kind]
            if subset.loads[group] >= rules.limits[group]:
                rival = rivals[group] if rival < 0 else rival
                if rival < 0 or not subset.chosen[rival] or rules.groups[rival, kind] != group:
                    return _BLOCKED
    return rival


@inner_kernel
def _offer_as_rival(rules: SubsetRules, chosen: np.ndarray, notes: Notes, row: int) -> None:
    for kind in range(2 if len(rules.limits) > 1 else 0):
        rival = notes.rivals[rules.groups[row, kind]]
        if rival < 0 or not chosen[rival] or notes.margins[row] < notes.margins[rival]:
            notes.rivals[rules.groups[row, kind]] = row


@kernel
def _sweep(
    objective: SubsetObjective,
    rules: SubsetRules,
    subset: Subset,
    notes: Notes,
    climate: SweepConditions,
    rows: np.ndarray,
    noise: np.ndarray,
    sweep: int,
) -> float:
    chosen = subset.chosen
    for index in range(len(rows)):
        row = rows[index]
        prefetch_rows(objective.rows, rules.costs, rows, index)
        rival = _rival(rules, subset, notes.rivals, row)
        if rival == _BLOCKED:
            continue
        cost = -rules.costs[row] if chosen[row] else rules.costs[row]
        cost -= rules.costs[rival] if rival >= 0 else 0
        paid = cost * _price(rules, climate, subset.spent[0] + cost / 2)
        if rival >= 0:
            paid += _flip(objective, rules, subset, notes.steps, rival)

        loss = paid + _estimate(objective, subset, notes.steps, row)
        allowed, accepted = climate.temperature * noise[index], False
        if loss < allowed:
            loss = paid + _flip(objective, rules, subset, notes.steps, row)
            accepted = loss < allowed
            if not accepted:
                _flip(objective, rules, subset, notes.steps, row)
        if rival >= 0:
            notes.wake[rival] = sweep
            if not accepted:
                _flip(objective, rules, subset, notes.steps, rival)

        notes.margins[row] = margin = -loss if accepted else loss
        notes.wake[row] = sweep + min(margin / climate.patience - 1, climate.longest_rest)
        if chosen[row]:
            _offer_as_rival(rules, chosen, notes, row)
    return _price(rules, climate, float(subset.spent[0]))
