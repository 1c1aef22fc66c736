"""Keeps the aligned frames on disk, where a job can load those of one monophone state."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import Visits, cells_in_contexts

State = tuple[int, int]  # root, pdf class


class StoredVisits(NamedTuple):
    """Visit i has `lengths[i]` rows of the file, from `starts[i]` on."""

    path: Path
    dim: int
    cells: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    def take(self, which: np.ndarray) -> StoredVisits:
        return self._replace(
            cells=self.cells[which], starts=self.starts[which], lengths=self.lengths[which]
        )

    def by_state(self, phones: PhoneSet) -> dict[State, StoredVisits]:
        """Without the states that every tying leaves whole, and those that have no visit."""
        roots, classes = self.cells[:, :2].T
        found = (
            ((root, pdf_class), self.take((roots == root) & (classes == pdf_class)))
            for root, pdf_class in phones.states()
            if phones.roots[root].has_context
        )
        return {state: visits for state, visits in found if len(visits.cells)}

    def load(self) -> Visits:
        before = np.cumsum(self.lengths) - self.lengths
        rows = (self.starts - before).repeat(self.lengths) + np.arange(self.lengths.sum())
        frames = np.asarray(np.memmap(self.path, np.float32, "r")).reshape(-1, self.dim)
        return Visits(self.cells, self.lengths, frames.take(rows, 0))


class VisitStore:
    def __init__(self, path: Path) -> None:
        path.write_bytes(b"")  # a run that failed may have left some
        self._path, self._dim = path, 0
        self._parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, visits: Visits, held_out: bool) -> None:
        with open(self._path, "ab") as file:
            file.write(visits.frames.astype(np.float32, copy=False).tobytes())
        self._dim = visits.frames.shape[1]
        self._parts.append((visits.cells, visits.lengths, np.full(len(visits.cells), held_out)))

    def by_state(self, phones: PhoneSet) -> list[dict[State, StoredVisits]]:
        """All visits, those to fit on, and those held out, in the contexts of `phones`."""
        cells, lengths, held = map(np.concatenate, zip(*self._parts, strict=True))
        held &= not held.all()  # nothing would be left to fit on
        cells, starts = cells_in_contexts(cells, phones), np.cumsum(lengths) - lengths
        whole = StoredVisits(self._path, self._dim, cells, starts, lengths)
        return [part.by_state(phones) for part in (whole, whole.take(~held), whole.take(held))]
