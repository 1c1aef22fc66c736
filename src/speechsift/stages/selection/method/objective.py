"""What selection minimises, in a form where a move costs only the n-grams of its utterance.

Let c be the subset's counts, a = c + 0.1, Z = Σ a, and p the target's probabilities. With
A = Σ p log a and B = Σ a log(a / p),

    KL(target‖subset) = Σ p log p - A + log Z        KL(subset‖target) = B / Z - log Z

so a few running sums for each order give both. Coverage is A alone, with min(c, k) for log a.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speechsift.core.divergence import SHARES, SMOOTHING, Direction, Target
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.text.ngrams import Rows, inner_kernel, kernel

A, B, Z, PRESENT = range(4)


class SubsetObjective(NamedTuple):
    """For each order, the four `factors` multiply A, B / Z, log Z and log(n-grams present)."""

    rows: Rows
    weights: np.ndarray  # (column, 2): p and log p
    table: np.ndarray  # (count, 2): log a and a log a
    edges: np.ndarray  # where each order's columns begin
    factors: np.ndarray  # (order, 4)
    constant: float


class Subset(NamedTuple):
    """A subset and its running sums, which `flip` changes in place."""

    chosen: np.ndarray  # bool
    counts: np.ndarray  # uint32
    sums: np.ndarray  # (order, 4): A, B, Z and the number of n-grams present
    loads: np.ndarray  # rows chosen from each group
    spent: np.ndarray  # the cost, as one element


def divergence_objective(
    rows: Rows, target: Target, direction: Direction, alpha: float = 0.0
) -> SubsetObjective:
    """D = KL + alpha log(number of n-grams present): equation 3 of Gouvêa and Davel (2011)."""
    forward, reverse = SHARES[direction]
    p = target.probabilities
    a = _possible_counts(rows, len(p)) + SMOOTHING
    entropies = [-(p[span] * np.log(p[span])).sum() for span in target.spans]
    return SubsetObjective(
        rows,
        np.column_stack([p, np.log(p)]),
        np.column_stack([np.log(a), a * np.log(a)]),
        np.array([span.start for span in target.spans]),
        np.outer(target.weights, [-forward, reverse, forward - reverse, alpha]),
        -forward * float(np.dot(target.weights, entropies)),
    )


def coverage_objective(rows: Rows, worths: np.ndarray, times: int) -> SubsetObjective:
    """Minus Σ worth × min(count, times), for rows of one order."""
    covered = np.minimum(_possible_counts(rows, len(worths)), times)
    weights, table = (np.column_stack([x, np.zeros(len(x))]) for x in (worths, covered))
    return SubsetObjective(rows, weights, table, np.array([0]), np.array([[-1.0, 0, 0, 0]]), 0.0)


def _possible_counts(rows: Rows, num_columns: int) -> np.ndarray:
    return np.arange(rows.totals(np.ones(rows.num_rows), num_columns).max() + 2)


def subset_of(objective: SubsetObjective, rules: SubsetRules, chosen: np.ndarray) -> Subset:
    counts = objective.rows.totals(chosen, len(objective.weights)).astype(np.uint32)
    (p, log_p), (log_a, a_log_a) = objective.weights.T, objective.table[counts].T
    a = counts + SMOOTHING
    terms = np.column_stack([p * log_a, a_log_a - a * log_p, a, counts > 0])
    sums = np.add.reduceat(terms, objective.edges)
    return Subset(chosen.copy(), counts, sums, rules.loads(chosen), np.array([rules.cost(chosen)]))


def value(objective: SubsetObjective, subset: Subset) -> float:
    a, b, z, present = subset.sums.T
    terms = np.column_stack([a, b / z, np.log(z), np.log(np.maximum(present, 1))])
    return objective.constant + float((objective.factors * terms).sum())


def changes(objective: SubsetObjective, subset: Subset, rows: np.ndarray) -> np.ndarray:
    """What flipping each of these rows alone would add to the objective."""
    found = np.empty(len(rows))
    _changes(objective, subset, np.ascontiguousarray(rows), found)  # or it would compile twice
    return found


@kernel
def _changes(
    objective: SubsetObjective, subset: Subset, rows: np.ndarray, found: np.ndarray
) -> None:
    for index in range(len(rows)):
        found[index] = change(objective, subset, rows[index], np.bool_(False))


@inner_kernel
def of_steps(
    objective: SubsetObjective, subset: Subset, order: int, a: float, b: float, size: float
) -> float:
    """What adding these to an order's A, B and Z adds to the objective."""
    sums, factors = subset.sums[order], objective.factors[order]
    total = factors[A] * a + factors[B] * (b - size * sums[B] / sums[Z]) / (sums[Z] + size)
    return total + factors[Z] * math.log1p(size / sums[Z]) if factors[Z] else total


@inner_kernel
def change(objective: SubsetObjective, subset: Subset, row: int, apply: np.bool_) -> float:
    """What flipping the row adds to the objective. With `apply`, the counts and sums follow."""
    rows, table, weights = objective.rows, objective.table, objective.weights
    sign = -1 if subset.chosen[row] else 1
    total = 0.0
    for order in range(rows.num_orders):
        run = row * rows.num_orders + order
        a = b = 0.0
        size = present = 0
        for entry in range(np.uint64(rows.starts[run]), np.uint64(rows.starts[run + 1])):
            column, step = rows.columns[entry], sign * rows.counts[entry]
            old = subset.counts[column]
            new = np.uint32(old + step)
            a += weights[column, 0] * (table[new, 0] - table[old, 0])
            b += table[new, 1] - table[old, 1] - step * weights[column, 1]
            size += step
            present += (old == 0) - (new == 0)
            if apply:
                subset.counts[column] = new
        sums, factors = subset.sums[order], objective.factors[order]
        total += of_steps(objective, subset, order, a, b, float(size))
        if factors[PRESENT] != 0:
            ratio = max(sums[PRESENT] + present, 1.0) / max(sums[PRESENT], 1.0)
            total += factors[PRESENT] * math.log(ratio)
        if apply:
            sums[A] += a
            sums[B] += b
            sums[Z] += size
            sums[PRESENT] += present
    return total


@kernel
def flip(objective: SubsetObjective, rules: SubsetRules, subset: Subset, row: int) -> float:
    """Add the row or remove it, and return what that added to the objective."""
    added = change(objective, subset, row, np.bool_(True))
    sign = -1 if subset.chosen[row] else 1
    subset.chosen[row] = sign > 0
    subset.spent[0] += sign * rules.costs[row]
    subset.loads[rules.groups[row, 0]] += sign
    subset.loads[rules.groups[row, 1]] += sign
    return added
