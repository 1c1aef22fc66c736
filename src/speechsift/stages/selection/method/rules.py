"""Which subsets are allowed, and the simplest ways to make one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.text.ngrams import kernel

NO_LIMIT = 2**31 - 1


class SubsetRules(NamedTuple):
    """A subset has the `kept` rows and some `free` ones, and costs at most `ceiling`.

    The search also spends at least `floor`, where any row still fits. Each row belongs to two
    groups, its speaker's and its transcript's, of which at most `limits[group]` rows may be
    chosen. Group 0 has no limit. Costs are whole numbers, so that sums of them are exact.
    """

    costs: np.ndarray  # int64
    kept: np.ndarray  # bool
    free: np.ndarray  # bool
    groups: np.ndarray  # int32 (row, 2)
    limits: np.ndarray  # int64
    floor: int
    ceiling: int

    @staticmethod
    def plain(costs: np.ndarray, ceiling: int, floor: int = 0) -> SubsetRules:
        """Every row is free, and no group is limited."""
        kept, groups = np.zeros(len(costs), bool), np.zeros((len(costs), 2), np.int32)
        limits = np.array([NO_LIMIT])
        return SubsetRules(costs.astype(np.int64), kept, ~kept, groups, limits, floor, ceiling)

    def limiting(self, kind: int, labels: np.ndarray, limit: int) -> SubsetRules:
        """Allow `limit` rows of each label, as the first (0) or second (1) kind of group."""
        crowded = np.bincount(labels) > limit
        numbers = np.where(crowded, len(self.limits) + np.cumsum(crowded) - 1, 0)
        groups = self.groups.copy()
        groups[:, kind] = numbers[labels]
        limits = np.append(self.limits, np.full(crowded.sum(), limit))
        return self._replace(groups=groups, limits=limits)

    def keeping(self, rows: np.ndarray) -> SubsetRules:
        return self._replace(kept=self.kept | rows, free=self.free & ~rows)

    def take(self, rows: np.ndarray) -> SubsetRules:
        costs, kept, free, groups = (values[rows] for values in self[:4])
        return self._replace(costs=costs, kept=kept, free=free, groups=groups)

    def cost(self, chosen: np.ndarray) -> int:
        return int(self.costs[chosen].sum())

    def loads(self, chosen: np.ndarray) -> np.ndarray:
        """How many of the chosen rows each group has."""
        return np.bincount(self.groups[chosen].ravel(), minlength=len(self.limits))

    def capacity(self) -> int:
        """A cost that no subset within the groups' limits exceeds, whatever the ceiling."""
        rows = np.flatnonzero(self.kept | self.free)
        if len(self.limits) == 1:
            return self.cost(rows)
        capacities = []
        for groups in self.groups[rows].T:
            order = np.lexsort((-self.costs[rows], ~self.kept[rows], groups))
            ranks = np.arange(len(rows)) - np.searchsorted(groups[order], groups[order])
            capacities.append(self.cost(rows[order[ranks < self.limits[groups[order]]]]))
        return min(capacities)


def random_subset(rules: SubsetRules, rng: np.random.Generator) -> np.ndarray:
    """Take the rows in random order, each if it fits."""
    return filled(rules, rules.kept, rng.permutation(np.flatnonzero(rules.free)))


def filled(
    rules: SubsetRules, chosen: np.ndarray, rows: np.ndarray, prefix: bool = False
) -> np.ndarray:
    """Add each of `rows` that fits; or with `prefix`, stop at the first that costs too much."""
    chosen = chosen.copy()
    _fill(rules, rows, prefix, rules.ceiling - rules.cost(chosen), rules.loads(chosen), chosen)
    return chosen


@kernel
def _fill(
    rules: SubsetRules,
    rows: np.ndarray,
    prefix: bool,
    room: int,
    loads: np.ndarray,
    chosen: np.ndarray,
) -> None:
    for row in rows:
        first, second = rules.groups[row, 0], rules.groups[row, 1]
        if loads[first] >= rules.limits[first] or loads[second] >= rules.limits[second]:
            continue
        if rules.costs[row] <= room:
            room -= rules.costs[row]
            chosen[row] = True
            loads[first] += 1
            loads[second] += 1
        elif prefix:
            return
