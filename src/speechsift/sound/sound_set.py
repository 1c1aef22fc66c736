"""What is known of the sound of a corpus's utterances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from speechsift.sound.frames import UNIT_SECONDS
from speechsift.text.ngrams import Rows, kernel

# Whether seconds were measured on the audio, come from tables or frames, or only stand in.
Timing = Literal["measured", "listed", "guessed"]


@dataclass(frozen=True)
class SoundSet:
    """Utterance `u` has the units `tokens[starts[u] :][: lengths[u]]`, and a row of `traits`.

    Either may be absent: there are then no `num_units`, or the traits have no columns. `tokens`
    may be mapped from a file, and is counted on demand, as a matrix of utterances by units.
    """

    tokens: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    num_units: int
    traits: np.ndarray
    seconds: np.ndarray
    timing: Timing = "listed"
    ngrams: Callable[[np.ndarray], Rows] | None = None  # of these utterances' text, to place them

    def __len__(self) -> int:
        return len(self.seconds)

    @property
    def sizes(self) -> np.ndarray:
        """Each utterance's units, or as many as it would have."""
        return self.lengths if self.num_units else np.ceil(self.seconds / UNIT_SECONDS).astype(int)

    def subset(self, utts: np.ndarray) -> SoundSet:
        names = ("starts", "lengths", "traits", "seconds")
        return replace(self, **{name: getattr(self, name)[utts] for name in names})

    def take(self, rows: np.ndarray) -> Rows:
        starts, lengths = self.starts[rows], self.lengths[rows]
        room = int(np.minimum(lengths, self.num_units).sum())
        runs = np.zeros(len(rows) + 1, np.int64)
        columns, counts = np.empty(room, np.uint32), np.empty(room, np.uint32)
        latest = np.full(self.num_units, -1)
        _tally(self.tokens, starts, lengths, latest, Rows(runs, columns, counts, 1))
        return Rows(runs, columns[: runs[-1]], counts[: runs[-1]], 1)

    def dot(self, weights: np.ndarray) -> np.ndarray:
        """For each utterance, the sum of its units' weights."""
        sums = np.zeros(len(self))
        _dot(self.tokens, self.starts, self.lengths, weights, sums)
        return sums

    def totals(self, shares: np.ndarray | None = None) -> np.ndarray:
        """How often each unit occurs, where each utterance counts by its share."""
        sums, shares = np.zeros(self.num_units), np.ones(len(self)) if shares is None else shares
        _totals(self.tokens, self.starts, self.lengths, shares, sums)
        return sums


@kernel
def _tally(
    tokens: np.ndarray, starts: np.ndarray, lengths: np.ndarray, latest: np.ndarray, rows: Rows
) -> None:
    size = 0
    for row, start in enumerate(starts):
        for unit in tokens[start : start + lengths[row]]:
            if latest[unit] < rows.starts[row]:
                latest[unit], rows.columns[size], rows.counts[size] = size, unit, 0
                size += 1
            rows.counts[latest[unit]] += 1
        rows.starts[row + 1] = size


@kernel
def _dot(
    tokens: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    for row, start in enumerate(starts):
        for unit in tokens[start : start + lengths[row]]:
            sums[row] += weights[unit]


@kernel
def _totals(
    tokens: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    shares: np.ndarray,
    sums: np.ndarray,
) -> None:
    for row, start in enumerate(starts):
        for unit in tokens[start : start + lengths[row]]:
            sums[unit] += shares[row]
