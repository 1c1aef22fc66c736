"""Counts the n-grams of several inputs in jobs, and numbers them in one inventory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from speechsift.core.progress import log, track
from speechsift.errors import InputError
from speechsift.runtime.jobs import Mapper
from speechsift.stages.selection import blocks as jobs
from speechsift.stages.selection.blocks import BlockNgrams, BlockWords, RowBlock
from speechsift.stages.selection.options import NgramSettings
from speechsift.stages.selection.sources import InputSet
from speechsift.stages.selection.units import GAP, Spellings, UnitSpeller
from speechsift.text.ngrams import BREAK, Inventory, Rows, merge_inventories, offsets
from speechsift.text.normalize import WholeWords

# Probabilities, which smoothing would swamp, are read as the counts of this many n-grams.
_TOTAL_OF_PROBABILITIES = 1e6


@dataclass(frozen=True)
class CountedSet:
    """One input. Its utterances are in the corpus's order."""

    source: InputSet
    blocks: list[RowBlock]
    block_starts: np.ndarray
    num_entries: int
    totals: np.ndarray
    lengths: np.ndarray  # each utterance's units
    sizes: np.ndarray  # (utterance, order): its n-grams
    unknown: Counter[str]

    def load(self) -> Rows:
        return stacked(map(RowBlock.load, self.blocks), self.num_entries, self.sizes.shape[1])


@dataclass(frozen=True)
class CountedInputs:
    sets: list[CountedSet]
    inventory: Inventory
    unit_names: list[str]
    trained_model: bytes | None

    def name(self, column: int) -> str:
        return self.inventory.name(column, self.unit_names)


class ShardedRows:
    """Does what `Rows` does for selection, in jobs that each hold one block at a time."""

    def __init__(self, counted: CountedSet, num_shards: int, mapper: Mapper) -> None:
        self._counted, self._map = counted, mapper
        shards = np.array_split(
            np.arange(len(counted.blocks)), min(num_shards, len(counted.blocks))
        )
        self._shards = [slice(shard[0], shard[-1] + 1) for shard in shards]

    def take(self, rows: np.ndarray) -> Rows:
        """These rows, which are in rising order."""
        starts = self._counted.block_starts
        parts = np.split(rows, np.searchsorted(rows, starts[1:-1]))
        wanted = [part - start for part, start in zip(parts, starts[:-1], strict=True)]
        tasks = ((self._counted.blocks[shard], wanted[shard]) for shard in self._shards)
        found = chain.from_iterable(self._map("take_rows", jobs.take_rows, tasks))
        sizes = self._counted.sizes[rows]
        return stacked(found, int(sizes.sum()), sizes.shape[1])

    def dot(self, weights: np.ndarray) -> np.ndarray:
        tasks = ((self._counted.blocks[shard], weights) for shard in self._shards)
        return np.concatenate(list(self._map("score_rows", jobs.dot_rows, tasks)))


def count_sets(
    sources: Sequence[InputSet], counting: NgramSettings, mapper: Mapper, scratch: Path
) -> CountedInputs:
    folders = [scratch / f"set{number}" for number in range(len(sources))]
    has_prose = any(source.language for source in sources)
    whole = WholeWords(counting.word_phones) if has_prose and counting.word_phones else None
    split = [
        _split(source, whole, mapper, folder)
        for source, folder in zip(sources, folders, strict=True)
    ]
    words = [_word_counts(source, parts) for source, parts in zip(sources, split, strict=True)]
    speller = UnitSpeller(counting, sources, words)
    names = sorted({unit for known in speller.spellings for unit in chain(*known.values())} - {GAP})
    numbers = {name: number for number, name in enumerate(names)} | {GAP: BREAK}
    counted = [
        _count(source, parts, _numbered(known, numbers), counting.orders, mapper)
        for source, parts, known in zip(sources, split, speller.spellings, strict=True)
    ]
    inventory, columns = merge_inventories([part.inventory for part in chain(*counted)])
    edges = offsets([len(parts) for parts in counted]).tolist()
    sets = []
    for k, source in enumerate(sources):
        unknown = speller.unknown[k]
        own = columns[edges[k] : edges[k + 1]]
        sets.append(_joined(source, split[k], counted[k], own, len(inventory), unknown))
        for order, span in zip(counting.orders, inventory.spans, strict=True):
            if not sets[k].totals[span].any():
                cause = f"has no run of {order} {counting.unit_name}s"
                raise InputError(cause, "Check its content, or lower --order", source.path)
    return CountedInputs(sets, inventory, names, speller.trained_model)


def _split(
    source: InputSet, whole: WholeWords | None, mapper: Mapper, folder: Path
) -> dict[Path, BlockWords]:
    folder.mkdir(exist_ok=True)

    def path(number: int) -> Path:
        return folder / f"block{number}.words"

    tasks = ((block, source.language, whole, path(n)) for n, block in enumerate(source.blocks()))
    results = track(mapper(f"split_{folder.name}", jobs.split_words, tasks), "Reading blocks")
    parts = {path(number): words for number, words in enumerate(results)}
    if not parts and source.ngram_counts is None:
        raise InputError("has no utterances", "Check the path", source.path)
    return parts


def _word_counts(source: InputSet, parts: Mapping[Path, BlockWords]) -> dict[str, int]:
    counts = dict(Counter(chain.from_iterable(source.ngram_counts or ())))
    for words in parts.values():
        for word, count in zip(
            words.vocabulary.split("\n")[1:], words.counts.tolist(), strict=True
        ):
            counts[word] = counts.get(word, 0) + count
    return counts


def _numbered(spellings: Spellings, numbers: Mapping[str, int]) -> dict[str, list[int]]:
    return {word: [numbers[unit] for unit in units] for word, units in spellings.items()}


def _count(
    source: InputSet,
    parts: Mapping[Path, BlockWords],
    spellings: Mapping[str, list[int]],
    orders: tuple[int, ...],
    mapper: Mapper,
) -> list[BlockNgrams]:
    if source.ngram_counts is not None:
        return [_from_table(source.ngram_counts, source.path, spellings, orders)]

    def task(path: Path, words: BlockWords) -> tuple[object, ...]:
        unknown = [BREAK]
        spelled = [spellings.get(word, unknown) for word in words.vocabulary.split("\n")]
        units = np.fromiter(chain.from_iterable(spelled), np.int32)
        widths = np.fromiter(map(len, spelled), np.int32)
        return path, units, widths, orders, path.with_suffix(".rows")

    name = f"count_{next(iter(parts)).parent.name}"
    results = mapper(name, jobs.count_block, (task(*part) for part in parts.items()))
    return list(track(results, "Counting blocks", len(parts)))


def _from_table(
    table: Mapping[tuple[str, ...], float],
    path: Path,
    spellings: Mapping[str, list[int]],
    orders: tuple[int, ...],
) -> BlockNgrams:
    """An order that the table lacks is summed from the next higher one that it has."""
    ngrams = [(tuple(chain(*(spellings[w] for w in words))), n) for words, n in table.items() if n]
    lengths = {len(units) for units, _ in ngrams}
    tables, totals = [], []
    for order in orders:
        length = min((length for length in lengths if length >= order), default=0)
        sums: dict[tuple[int, ...], float] = {}
        for units, count in ngrams:
            if len(units) == length:
                sums[units[:order]] = sums.get(units[:order], 0) + count
        counts = np.array(list(sums.values()), float)
        if 0 < counts.sum() < 1.01 and counts.max() < 1:
            log.info("%s: probabilities are read as counts out of a million", path)
            counts *= _TOTAL_OF_PROBABILITIES
        tables.append(np.array(list(sums), np.int32).reshape(-1, order))
        totals.append(counts)
    nothing = np.zeros((0, len(orders)), np.int32)
    return BlockNgrams(Inventory(tables), np.concatenate(totals), nothing[:, 0], nothing, 0)


def _joined(
    source: InputSet,
    split: Mapping[Path, BlockWords],
    parts: list[BlockNgrams],
    columns: list[np.ndarray],
    num_columns: int,
    unknown: Counter[str],
) -> CountedSet:
    totals = np.zeros(num_columns)
    for part, own in zip(parts, columns, strict=True):
        totals[own] += part.totals
    return CountedSet(
        source,
        [
            RowBlock(path.with_suffix(".rows"), own)
            for path, own in zip(split, columns, strict=False)
        ],
        offsets([len(part.lengths) for part in parts]),
        sum(part.num_entries for part in parts),
        totals,
        np.concatenate([part.lengths for part in parts]),
        np.concatenate([part.sizes for part in parts]),
        unknown,
    )


def stacked(parts: Iterable[Rows], room: int, num_orders: int) -> Rows:
    """One matrix from parts with at most `room` entries in all, each dropped once it is copied."""
    columns, counts = np.empty(room, np.uint32), np.empty(room, np.uint32)
    starts, size = [np.zeros(1, np.int64)], 0
    for part in parts:
        end = size + len(part.columns)
        columns[size:end], counts[size:end] = part.columns, part.counts
        starts.append(part.starts[1:] + size)
        size = end
    return Rows(np.concatenate(starts), columns[:size], counts[:size], num_orders)
