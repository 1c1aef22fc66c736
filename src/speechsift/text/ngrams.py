"""Counts the n-grams of sequences of units, which are numbered from 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from speechsift.core.compiled import compiled

BREAK = -1  # stands between utterances and for unknown words: no n-gram spans it

# For loops that allocate nothing: counting references would cost more than a short row does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
kernel = compiled(**_OPTIONS)
# For what only kernels call. Without an entry from Python it compiles much sooner.
inner_kernel = compiled(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)


class Rows(NamedTuple):
    """A sparse matrix of counts with a row for each utterance and a column for each n-gram.

    A row has a run of entries for each order: that of order number `k` in row `u` begins at
    `starts[u * num_orders + k]`.
    """

    starts: np.ndarray  # int64
    columns: np.ndarray  # uint32
    counts: np.ndarray  # uint32
    num_orders: int

    @property
    def num_rows(self) -> int:
        return (len(self.starts) - 1) // self.num_orders

    def take(self, rows: np.ndarray) -> Rows:
        runs = (rows[:, None] * self.num_orders + np.arange(self.num_orders)).ravel()
        return self._of_runs(runs, self.num_orders)

    def of_order(self, number: int, first_column: int) -> Rows:
        """The matrix of one order alone, with its columns numbered from 0."""
        if self.num_orders == 1:
            return self
        rows = self._of_runs(np.arange(number, len(self.starts) - 1, self.num_orders), 1)
        return rows._replace(columns=rows.columns - np.uint32(first_column))

    def dot(self, weights: np.ndarray) -> np.ndarray:
        """For each row, the sum of its counts times their columns' weights."""
        sums = np.empty(self.num_rows)
        _dot(self, np.ascontiguousarray(weights, float), sums)
        return sums

    def totals(self, shares: np.ndarray, num_columns: int) -> np.ndarray:
        """For each column, the sum of its counts times their rows' shares, which may be a mask."""
        sums = np.zeros(num_columns)
        _totals(self, np.ascontiguousarray(shares, float), sums)
        return sums

    def merged(self, groups: np.ndarray, num_groups: int, num_columns: int) -> Rows:
        """A row for each group, with the sum of its members. Group -1 is left out."""
        from scipy.sparse import csr_array

        orders, members = np.arange(self.num_orders), np.flatnonzero(groups >= 0)
        places = [
            (x[:, None] * self.num_orders + orders).ravel() for x in (groups[members], members)
        ]
        runs = csr_array(
            (self.counts, self.columns, self.starts), (len(self.starts) - 1, num_columns)
        )
        shape = (num_groups * self.num_orders, runs.shape[0])
        sums = csr_array((np.ones(len(places[0]), np.uint32), tuple(places)), shape) @ runs
        starts, columns = sums.indptr.astype(np.int64), sums.indices.astype(np.uint32)
        return Rows(starts, columns, sums.data.astype(np.uint32), self.num_orders)

    def _of_runs(self, runs: np.ndarray, num_orders: int) -> Rows:
        starts = offsets(self.starts[runs + 1] - self.starts[runs])
        columns, counts = (np.empty(starts[-1], own.dtype) for own in (self.columns, self.counts))
        _gather(self, self.starts[runs], taken := Rows(starts, columns, counts, num_orders))
        return taken


@dataclass(frozen=True)
class Inventory:
    """The n-grams that columns stand for: an array (n-gram, position) of units for each order."""

    tables: list[np.ndarray]

    @property
    def orders(self) -> list[int]:
        return [table.shape[1] for table in self.tables]

    @property
    def spans(self) -> list[slice]:
        """The columns of each order."""
        edges = offsets([len(table) for table in self.tables]).tolist()
        return [slice(*pair) for pair in pairwise(edges)]

    def __len__(self) -> int:
        return sum(map(len, self.tables))

    def name(self, column: int, unit_names: Sequence[str]) -> str:
        for table in self.tables:
            if column < len(table):
                break
            column -= len(table)
        return " ".join(unit_names[unit] for unit in table[column].tolist())


def offsets(lengths: np.ndarray | Sequence[int]) -> np.ndarray:
    """Where runs of these lengths begin when laid end to end, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def ranges(begins: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The concatenation of `range(begin, begin + length)` over the pairs."""
    starts = offsets(lengths)
    indices = np.repeat(begins - starts[:-1], lengths)
    indices += np.arange(len(indices))
    return indices


def count_ngrams(
    units: np.ndarray, starts: np.ndarray, orders: Sequence[int]
) -> tuple[Rows, Inventory]:
    """Count each utterance `units[starts[u] : starts[u + 1]]`, which must end in a `BREAK`."""
    numbers, tables = zip(*(_numbered(units, order) for order in orders), strict=True)
    inventory = Inventory(list(tables))
    first_columns = offsets([len(table) for table in tables])
    room = len(units) * len(orders)
    runs = np.zeros((len(starts) - 1) * len(orders) + 1, np.int64)
    rows = Rows(runs, np.empty(room, np.uint32), np.empty(room, np.uint32), len(orders))
    _tally(np.stack(numbers), first_columns, starts, np.full(len(inventory), -1), rows)
    return Rows(runs, rows.columns[: runs[-1]], rows.counts[: runs[-1]], len(orders)), inventory


def merge_inventories(parts: Sequence[Inventory]) -> tuple[Inventory, list[np.ndarray]]:
    """The sorted union, and for each part the new number of each of its columns."""
    tables: list[np.ndarray] = []
    columns: list[list[np.ndarray]] = [[] for _ in parts]
    for number, order in enumerate(parts[0].orders):
        listed = np.concatenate([part.tables[number] for part in parts])
        units = np.pad(listed, ((0, 0), (0, 1)), constant_values=BREAK).ravel()
        numbers, table = _numbered(units, order)
        by_units = np.lexsort(table.T[::-1])
        ranks = (np.argsort(by_units) + sum(map(len, tables))).astype(np.uint32)
        edges = offsets([len(part.tables[number]) for part in parts])[1:-1]
        for own, found in zip(columns, np.split(numbers[:: order + 1], edges), strict=True):
            own.append(ranks[found])
        tables.append(table[by_units])
    return Inventory(tables), [np.concatenate(own) for own in columns]


def _numbered(units: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The number of the n-gram that begins at each place, or -1; and the distinct n-grams."""
    most = min(len(units), (int(units.max(initial=0)) + 1) ** order)
    slots = np.full(2 << most.bit_length(), -1, np.int32)
    table = np.empty((most, order), np.int32)
    numbers = np.full(len(units), -1, np.int32)
    found = _number(np.ascontiguousarray(units, np.int32), slots, table, numbers)
    return numbers, table[:found].copy()


@kernel
def _number(units: np.ndarray, slots: np.ndarray, table: np.ndarray, numbers: np.ndarray) -> int:
    """Number the n-grams through `slots`, a hash table with linear probing."""
    order, mask = table.shape[1], len(slots) - 1
    found = unbroken = 0
    for last in range(len(units)):
        unbroken = 0 if units[last] == BREAK else unbroken + 1
        if unbroken < order:
            continue
        first = last + 1 - order
        code = 0
        for k in range(order):
            code = ((code + units[first + k]) * 0x5BD1E995 + 1) & 0xFFFFFFFF
            code ^= code >> 15
        while True:
            number = slots[code & mask]
            if number < 0:
                number = slots[code & mask] = found
                found += 1
                for k in range(order):
                    table[number, k] = units[first + k]
            difference = 0
            for k in range(order):
                difference |= table[number, k] ^ units[first + k]
            if difference == 0:
                break
            code += 1
        numbers[first] = number
    return found


@kernel
def _tally(
    numbers: np.ndarray, first_columns: np.ndarray, starts: np.ndarray, last: np.ndarray, rows: Rows
) -> None:
    """Fill `rows`. `last` has each column's latest entry, which shows a repeat within a run."""
    size = run = 0
    for utt in range(len(starts) - 1):
        for k in range(rows.num_orders):
            for place in range(starts[utt], starts[utt + 1]):
                if numbers[k, place] < 0:
                    continue
                column = first_columns[k] + numbers[k, place]
                if last[column] >= rows.starts[run]:
                    rows.counts[last[column]] += 1
                else:
                    last[column] = size
                    rows.columns[size] = column
                    rows.counts[size] = 1
                    size += 1
            run += 1
            rows.starts[run] = size


@kernel
def _gather(rows: Rows, begins: np.ndarray, taken: Rows) -> None:
    """An index of the entries would take more memory than they do."""
    for run, begin in enumerate(begins):
        for entry in range(taken.starts[run], taken.starts[run + 1]):
            source = begin + entry - taken.starts[run]
            taken.columns[entry], taken.counts[entry] = rows.columns[source], rows.counts[source]


@inner_kernel
def row_dot(rows: Rows, row: int, weights: np.ndarray) -> float:
    first, end = rows.starts[row * rows.num_orders], rows.starts[(row + 1) * rows.num_orders]
    total = 0.0
    for entry in range(np.uint64(first), np.uint64(end)):
        total += rows.counts[entry] * weights[rows.columns[entry]]
    return total


@kernel
def _dot(rows: Rows, weights: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(sums)):
        sums[row] = row_dot(rows, row, weights)


@kernel
def _totals(rows: Rows, shares: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(shares)):
        if shares[row] == 0:
            continue
        first, end = rows.starts[row * rows.num_orders], rows.starts[(row + 1) * rows.num_orders]
        for entry in range(np.uint64(first), np.uint64(end)):
            sums[rows.columns[entry]] += rows.counts[entry] * shares[row]
