"""An external sort of (utterance, array) pairs."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speechsift.formats.arrays import load_arrays, save_arrays

BATCH_VALUES = 1 << 20
_BATCH_UTTERANCES = 1 << 14

Pair = tuple[str, np.ndarray]


class SpoolFile(NamedTuple):
    """A file of sorted pairs, and its first id."""

    first: str
    path: Path


class UtteranceBatch(NamedTuple):
    """Utterance `i` has `values[offsets[i] : offsets[i + 1]]`."""

    utts: list[str]
    offsets: np.ndarray
    values: np.ndarray

    def pairs(self) -> Iterator[Pair]:
        for utt, (start, end) in zip(self.utts, pairwise(self.offsets.tolist()), strict=True):
            yield utt, self.values[start:end]


def batches(pairs: Iterable[Pair]) -> Iterator[UtteranceBatch]:
    """Cut the pairs into batches of bounded size, each sorted by id."""
    held: list[Pair] = []
    size = 0
    for pair in pairs:
        held.append(pair)
        size += pair[1].size
        if size >= BATCH_VALUES or len(held) == _BATCH_UTTERANCES:
            yield _joined(held)
            held, size = [], 0
    if held:
        yield _joined(held)


def spool(pairs: Iterable[Pair], prefix: Path) -> list[SpoolFile]:
    pieces = []
    for index, batch in enumerate(batches(pairs)):
        pieces.append(SpoolFile(batch.utts[0], Path(f"{prefix}.{index}")))
        save_arrays(pieces[-1].path, batch)
    return pieces


def merged(
    shards: Sequence[Sequence[SpoolFile]],
) -> Iterator[tuple[str, list[tuple[int, np.ndarray]]]]:
    """Yield each id in order, with a (shard, array) for each time that it was spooled."""
    for utt, rows in groupby(_in_order(shards), itemgetter(0)):
        yield utt, [(shard, values) for _, shard, values in rows]


def _in_order(shards: Sequence[Sequence[SpoolFile]]) -> Iterator[tuple[str, int, np.ndarray]]:
    """Load a piece only when its first id comes up, so that sorted input holds one at a time."""
    heap = [
        (piece.first, shard, number, False)
        for shard, pieces in enumerate(shards)
        for number, piece in enumerate(pieces)
    ]
    heapq.heapify(heap)
    loaded: dict[tuple[int, int], tuple[np.ndarray, Iterator[Pair]]] = {}
    while heap:
        utt, shard, number, is_loaded = heapq.heappop(heap)
        if is_loaded:
            values, rest = loaded.pop((shard, number))
            yield utt, shard, values
        else:
            rest = load_arrays(shards[shard][number].path).pairs()
        if following := next(rest, None):
            loaded[shard, number] = following[1], rest
            heapq.heappush(heap, (following[0], shard, number, True))


def _joined(pairs: list[Pair]) -> UtteranceBatch:
    utts, arrays = zip(*sorted(pairs, key=itemgetter(0)), strict=True)
    return UtteranceBatch(list(utts), np.cumsum([0, *map(len, arrays)]), np.concatenate(arrays))
