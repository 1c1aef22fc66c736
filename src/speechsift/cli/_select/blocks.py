"""The jobs of counting. Each works on blocks of utterances, which live in files between jobs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, count, pairwise
from pathlib import Path

import numpy as np

from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.ngrams import BREAK, Inventory, Rows, count_ngrams, offsets, ranges


@dataclass(frozen=True)
class Words:
    """Lists of strings are joined by LF, which is far smaller and quicker to pass around."""

    keys: str
    is_sorted: bool
    vocabulary: str
    counts: np.ndarray


@dataclass(frozen=True)
class Ngrams:
    inventory: Inventory
    totals: np.ndarray
    lengths: np.ndarray  # each utterance's units
    sizes: np.ndarray  # (utterance, order): its n-grams
    num_entries: int


@dataclass(frozen=True)
class Block:
    """A file of `Rows`, and the common column that each of its own stands for."""

    path: Path
    columns: np.ndarray

    def load(self) -> Rows:
        starts, columns, counts, num_orders = load_arrays(self.path)
        return Rows(starts, self.columns[columns], counts.astype(np.uint32), num_orders)


def split_words(text: str, language: str | None, path: Path) -> Words:
    """Number a block's words from 1. Each line is stored as 0 for its key, then its words."""
    rows = [row for line in text.split("\n") if (row := line.split())]
    keys = [row[0] for row in rows]
    if language:
        from speechsift.normalize import normalize

        rows = [["", *chain(*normalize(" ".join(row[1:]), language))] for row in rows]
    for row in rows:
        row[0] = ""
    numbers: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    words = np.fromiter(map(numbers.__getitem__, chain.from_iterable(rows)), np.int32)
    save_arrays(path, words)
    is_sorted = all(first < second for first, second in pairwise(keys))
    return Words("\n".join(keys), is_sorted, "\n".join(numbers), np.bincount(words)[1:])


def count_block(
    words_path: Path, spelled: np.ndarray, widths: np.ndarray, orders: tuple[int, ...], path: Path
) -> Ngrams:
    """`spelled` has the units of words 0, 1, 2... in turn, `widths` of them for each."""
    words = np.roll(load_arrays(words_path), -1)  # a 0 now ends each utterance
    units = spelled[ranges(offsets(widths)[words], widths[words])]
    starts = np.append(0, np.cumsum(widths[words])[words == 0])
    rows, inventory = count_ngrams(units, starts, orders)
    save_arrays(path, (rows.starts, _narrow(rows.columns), _narrow(rows.counts), len(orders)))
    lengths = np.add.reduceat(units != BREAK, starts[:-1], dtype=np.int32)
    sizes = np.diff(offsets(rows.counts)[rows.starts]).reshape(-1, len(orders)).astype(np.int32)
    totals = rows.totals(np.ones(rows.num_rows), len(inventory))
    return Ngrams(inventory, totals, lengths, sizes, len(rows.columns))


def take_rows(blocks: list[Block], wanted: list[np.ndarray]) -> list[Rows]:
    return [
        block.load().take(rows) for block, rows in zip(blocks, wanted, strict=True) if len(rows)
    ]


def dot_rows(blocks: list[Block], weights: np.ndarray) -> np.ndarray:
    return np.concatenate([block.load().dot(weights) for block in blocks])


def _narrow(values: np.ndarray) -> np.ndarray:
    return values.astype(np.min_scalar_type(values.max(initial=0)))
