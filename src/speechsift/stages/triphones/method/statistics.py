"""What the frames of each HMM state add up to, in each context that the alignments hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import context_windows
from speechsift.stages.triphones.method.phones import PhoneSet

# The frames of one visit to a state are far from independent: n of them count as n ** 0.3.
VISIT_POWER = 0.3
_SMALL_MATRIX = 10_000  # below this, making a sparse matrix takes longer than a dense product


@dataclass(frozen=True, eq=False)
class ContextStatistics:
    """A row for each *cell* that was seen: (root, pdf class, variant, left, right), in order."""

    cells: np.ndarray
    visits: np.ndarray
    moments: np.ndarray
    damped: np.ndarray  # the moments, with each visit weighted by VISIT_POWER

    def of_state(self, root: int, pdf_class: int) -> ContextStatistics:
        first, last = np.searchsorted(self.cells[:, 0], [root, root + 1])
        rows = slice(
            *first + np.searchsorted(self.cells[first:last, 1], [pdf_class, pdf_class + 1])
        )
        return ContextStatistics(
            self.cells[rows], self.visits[rows], self.moments[rows], self.damped[rows]
        )

    @property
    def triphones(self) -> tuple[np.ndarray, ...]:
        """Each cell's (variant, left, right), as an index into its root's grid."""
        return tuple(self.cells[:, 2:].T)


class Visits(NamedTuple):
    """Visit i is to the cell `cells[i]`, and has the next `lengths[i]` of the frames."""

    cells: np.ndarray
    lengths: np.ndarray
    frames: np.ndarray

    def labels(self, grid: np.ndarray) -> np.ndarray:
        """Each frame's label on a grid of variants × left × right."""
        return grid[tuple(self.cells[:, 2:].T)].repeat(self.lengths)


def pool(labels: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    """Sum the rows that have each label below `size`."""
    if size * len(labels) < _SMALL_MATRIX:
        return (labels == np.arange(size)[:, None]) @ rows
    columns = np.arange(len(labels) + 1)
    members = sparse.csc_array(
        (np.ones(len(labels), rows.dtype), labels, columns), (size, len(rows))
    )
    return members @ rows


def utterance_statistics(
    ali: np.ndarray, terms: np.ndarray, transitions: TransitionModel, phones: PhoneSet
) -> ContextStatistics:
    starts = transitions.phone_starts(ali)
    spoken = transitions.phone[ali[starts]]
    return visit_statistics(spoken, starts, transitions.pdf_class[ali], terms, phones)


def visit_statistics(
    spoken: np.ndarray,
    phone_starts: np.ndarray,
    classes: np.ndarray,
    terms: np.ndarray,
    phones: PhoneSet,
) -> ContextStatistics:
    """A row for each visit to a state; `merge` puts them in order.

    The phones `spoken` begin at the frames `phone_starts`, and each frame has a pdf class.
    """
    begins = np.append(True, classes[1:] != classes[:-1])
    begins[phone_starts] = True
    starts = np.flatnonzero(begins)
    windows = context_windows(spoken)
    left, centre, right = windows[np.searchsorted(phone_starts, starts, "right") - 1].T
    cells = np.column_stack(
        [
            phones.root_of[centre],
            classes[starts],
            phones.variant_of[centre],
            phones.context_of[left],
            phones.context_of[right],
        ]
    )
    return of_visits(cells, np.add.reduceat(terms, starts))


def of_visits(cells: np.ndarray, moments: np.ndarray) -> ContextStatistics:
    damped = moments * moments[:, :1] ** (VISIT_POWER - 1)
    return ContextStatistics(cells, np.ones(len(cells), np.int64), moments, damped)


def merge(parts: Sequence[ContextStatistics], phones: PhoneSet) -> ContextStatistics:
    """Add up the rows of equal cells."""
    cells = np.concatenate([part.cells for part in parts])
    codes = np.ravel_multi_index(tuple(cells.T), phones.shape)
    seen, labels = np.unique(codes, return_inverse=True)

    def added(columns: Iterable[np.ndarray]) -> np.ndarray:
        return pool(labels, np.concatenate(list(columns)), len(seen))

    return ContextStatistics(
        np.column_stack(np.unravel_index(seen, phones.shape)),
        added(part.visits for part in parts),
        added(part.moments for part in parts),
        added(part.damped for part in parts),
    )


def with_contexts(stats: ContextStatistics, phones: PhoneSet) -> ContextStatistics:
    """Statistics that were gathered with each root as a context, in the contexts of `phones`."""
    return merge([replace(stats, cells=cells_in_contexts(stats.cells, phones))], phones)


def cells_in_contexts(cells: np.ndarray, phones: PhoneSet) -> np.ndarray:
    return np.column_stack([cells[:, :3], phones.contexts[cells[:, 3:]]])


def outer_states(
    stats: ContextStatistics, phones: PhoneSet
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each context, the moments of its phones' first, middle and last monophone state.

    A context without frames there takes the average frame of the corpus.
    """
    roots, classes = stats.cells[:, :2].T
    last = np.array([root.num_classes - 1 for root in phones.roots])[roots]
    total = stats.moments.sum(0)

    def moments_of(rows: np.ndarray) -> np.ndarray:
        pooled = pool(phones.contexts[roots[rows]], stats.moments[rows], phones.num_contexts)
        return np.where(pooled[:, :1] > 0, pooled, total / total[0])

    return moments_of(classes == 0), moments_of(classes == last // 2), moments_of(classes == last)
