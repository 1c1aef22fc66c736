"""Several matrices of counts side by side, as one with more orders."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from speechsift.stages.selection.method.targets import RowStore
from speechsift.text.ngrams import Rows, kernel, offsets


class JoinedRows:
    """`widths` are the parts' numbers of columns."""

    def __init__(self, parts: Sequence[RowStore], widths: Sequence[int]) -> None:
        self._parts, self._edges = parts, offsets(widths).tolist()

    def take(self, rows: np.ndarray) -> Rows:
        parts = [part.take(rows) for part in self._parts]
        lengths = np.hstack([np.diff(part.starts).reshape(-1, part.num_orders) for part in parts])
        starts, num_orders = offsets(lengths.ravel()), lengths.shape[1]
        columns, counts = np.empty((2, starts[-1]), np.uint32)
        joined, order = Rows(starts, columns, counts, num_orders), 0
        for part, first_column in zip(parts, self._edges, strict=False):
            _copy(part, order, first_column, joined)
            order += part.num_orders
        return joined

    def dot(self, weights: np.ndarray) -> np.ndarray:
        spans = zip(self._parts, pairwise(self._edges), strict=True)
        return np.sum([part.dot(weights[first:end]) for part, (first, end) in spans], axis=0)


def labelled_rows(labels: np.ndarray, counts: np.ndarray) -> Rows:
    """Each row has one entry: its count, in the column of its label."""
    return Rows(np.arange(len(labels) + 1), labels.astype(np.uint32), counts.astype(np.uint32), 1)


@kernel
def _copy(part: Rows, first_order: int, first_column: int, joined: Rows) -> None:
    for row in range((len(part.starts) - 1) // part.num_orders):
        place = joined.starts[row * joined.num_orders + first_order]
        first, end = part.starts[row * part.num_orders], part.starts[(row + 1) * part.num_orders]
        for entry in range(first, end):
            joined.columns[place] = part.columns[entry] + first_column
            joined.counts[place] = part.counts[entry]
            place += 1
