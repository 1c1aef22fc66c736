"""The jobs of counting. Each works on blocks of utterances, which live in files between jobs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from speechsift.corpus.base import TextBlock
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.text.ngrams import BREAK, Inventory, Rows, count_ngrams, offsets, ranges
from speechsift.text.normalize import WholeWords, word_reader

_START = "\0"  # starts a transcript; no text that has been read holds it


@dataclass(frozen=True)
class BlockWords:
    vocabulary: str  # joined by LF, which is far smaller and quicker to pass around than a list
    counts: np.ndarray


@dataclass(frozen=True)
class BlockNgrams:
    inventory: Inventory
    totals: np.ndarray
    lengths: np.ndarray  # each utterance's units
    sizes: np.ndarray  # (utterance, order): its n-grams
    num_entries: int


@dataclass(frozen=True)
class RowBlock:
    """A file of `Rows`, and the common column that each of its own stands for."""

    path: Path
    columns: np.ndarray

    def load(self) -> Rows:
        starts, columns, counts, num_orders = load_arrays(self.path)
        return Rows(starts, self.columns[columns], counts.astype(np.uint32), num_orders)


def split_words(
    block: TextBlock, language: str | None, whole: WholeWords | None, path: Path
) -> BlockWords:
    """Number a block's words from 1. Each transcript is stored as a 0, then its words."""
    transcripts = block.texts()
    if language:
        transcripts = list(map(word_reader(language, whole), map(str.strip, transcripts)))
    numbers: dict[str, int] = defaultdict(count(1).__next__, {_START: 0})
    tokens = f" {_START} ".join(["", *transcripts]).split()
    words = np.fromiter(map(numbers.__getitem__, tokens), np.int32, len(tokens))
    save_arrays(path, _narrow(words))
    return BlockWords("\n".join(numbers), np.bincount(words)[1:])


def count_block(
    words_path: Path, spelled: np.ndarray, widths: np.ndarray, orders: tuple[int, ...], path: Path
) -> BlockNgrams:
    """`spelled` has the units of words 0, 1, 2... in turn, `widths` of them for each."""
    words = np.roll(load_arrays(words_path), -1).astype(np.intp)  # a 0 now ends each utterance
    spans = widths[words]
    units = spelled[ranges(offsets(widths)[words], spans)]
    starts = np.append(0, np.cumsum(spans)[words == 0])
    rows, inventory = count_ngrams(units, starts, orders)
    save_arrays(path, (rows.starts, _narrow(rows.columns), _narrow(rows.counts), len(orders)))
    breaks = np.diff(np.searchsorted(np.flatnonzero(units == BREAK), starts))
    lengths = (np.diff(starts) - breaks).astype(np.int32)
    runs = rows._replace(num_orders=1)
    sizes = runs.dot(np.ones(len(inventory))).reshape(-1, len(orders)).astype(np.int32)
    totals = rows.totals(np.ones(rows.num_rows), len(inventory))
    return BlockNgrams(inventory, totals, lengths, sizes, len(rows.columns))


def take_rows(blocks: list[RowBlock], wanted: list[np.ndarray]) -> list[Rows]:
    return [
        block.load().take(rows) for block, rows in zip(blocks, wanted, strict=True) if len(rows)
    ]


def dot_rows(blocks: list[RowBlock], weights: np.ndarray) -> np.ndarray:
    return np.concatenate([block.load().dot(weights) for block in blocks])


def _narrow(values: np.ndarray) -> np.ndarray:
    return values.astype(np.min_scalar_type(values.max(initial=0)))
