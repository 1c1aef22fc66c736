"""What a script covers: the #B, #V and #B/#W of Brown et al. (1991, section VI)."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from speechsift.core.acceptor import Acceptor
from speechsift.core.compiled import compiled
from speechsift.stages.prompts.method.script import Script
from speechsift.stages.prompts.method.units import NO_UNIT, Units

_CURVE_POINTS = 40
_SENTENCES_A_PIECE = 20_000
_MAX_TABLE = 1 << 24
_CELLS_A_BLOCK = 20_000_000


@dataclass
class ScriptCoverage:
    """Running totals after each of some numbers of sentences; the last is the whole script's."""

    sentences: list[int] = field(default_factory=list)
    words: list[int] = field(default_factory=list)
    vocabulary: list[int] = field(default_factory=list)
    units: list[int] = field(default_factory=list)

    def totals(self) -> dict[str, Any]:
        last = {name: values[-1] if values else 0 for name, values in vars(self).items()}
        return {**last, "units_per_word": last["units"] / max(last["words"], 1)}


def measure(script: Script, units: Units) -> ScriptCoverage:
    curve, words, keys = (
        ScriptCoverage(),
        _DistinctCounter(units.num_words),
        _DistinctCounter(units.num_keys),
    )
    size, num_words = len(script), 0
    points = np.union1d(np.geomspace(1, size, 8), np.linspace(1, size, _CURVE_POINTS)).round()
    sift = _sifter(units)
    for end, piece in _pieces(script, np.union1d(points, np.arange(0, size, _SENTENCES_A_PIECE))):
        num_words += len(piece.labels)
        news = sift(piece)
        words.add(news.labels)
        keys.add(unit_keys(news, units))
        if end in points:
            for name, value in zip(
                vars(curve), (end, num_words, len(words), len(keys)), strict=True
            ):
                getattr(curve, name).append(value)
    return curve


def _sifter(units: Units) -> Callable[[Script], Script]:
    """Drops sentences that cannot add to those it has seen, as most in a large sample cannot."""
    if units.words_remembered > 1 or units.num_keys >= _MAX_TABLE:
        return lambda script: script
    seen = np.zeros((units.num_words + 1, units.num_words), bool)
    return lambda script: script.take(_with_new_pair(script.labels, script.lengths, seen))


@compiled
def _with_new_pair(labels: np.ndarray, lengths: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The sentences that mark a new pair in `seen`, whose last row is for first words."""
    found, count, done = np.empty(len(lengths), np.int64), 0, 0
    for sentence in range(len(lengths)):
        before, is_new = np.uint32(len(seen) - 1), False
        for place in range(done, done + lengths[sentence]):
            word = np.uint32(labels[np.uint64(place)])
            if not seen[before, word]:
                seen[before, word] = is_new = True
            before = word
        found[count], count, done = sentence, count + is_new, done + lengths[sentence]
    return found[:count]


def _pieces(script: Script, ends: np.ndarray) -> Iterator[tuple[int, Script]]:
    offsets, start = np.append(0, script.lengths.cumsum()), 0
    for end in ends[ends > 0].astype(int).tolist():
        yield end, Script(script.labels[offsets[start] : offsets[end]], script.lengths[start:end])
        start = end


class _DistinctCounter:
    """Counts distinct numbers below a limit, NO_UNIT aside: in a table, if that is small enough."""

    def __init__(self, limit: int) -> None:
        self._table = np.zeros(limit + 1, bool) if limit < _MAX_TABLE else None
        self._parts = [np.array([NO_UNIT])]

    def add(self, numbers: np.ndarray) -> None:
        if self._table is None:
            self._parts.append(np.unique(numbers))
        else:
            self._table[numbers] = True

    def __len__(self) -> int:
        if self._table is not None:
            return int(np.count_nonzero(self._table[:NO_UNIT]))
        self._parts = [np.unique(np.concatenate(self._parts))]
        return len(self._parts[0]) - 1


def unit_keys(script: Script, units: Units) -> np.ndarray:
    """A row for each word of the script, with the units that it completes."""
    context, starts = np.zeros(len(script.labels), np.int64), script.starts
    for _ in range(units.words_remembered):
        context[1:] = units.after(context, script.labels)[:-1]
        context[starts] = 0
    return units.completed(context, script.labels)


def richest_first(script: Script, units: Units) -> Script:
    """Put first the sentence that adds the most units and words, in case recording stops early."""
    keys = np.column_stack([unit_keys(script, units), NO_UNIT - 1 - script.labels])
    rows = Script(keys.ravel(), script.lengths * keys.shape[1]).sentences()
    heap = [(-len(row), index) for index, row in enumerate(rows)]
    heapq.heapify(heap)
    seen, order = {NO_UNIT}, []
    while heap:  # gains only fall, so one that is still the highest when checked is the best
        believed, index = heapq.heappop(heap)
        if len(new := set(rows[index]) - seen) < -believed:
            heapq.heappush(heap, (-len(new), index))
        else:
            seen |= new
            order.append(index)
    return script.take(np.array(order))


def accepted(acceptor: Acceptor, script: Script) -> np.ndarray:
    """Mark the sentences that a deterministic acceptor has. Labels past its words are unknown."""
    width = max(len(acceptor.words), int(script.labels.max()) + 1)
    keys = np.append(acceptor.source.astype(np.int64) * width + acceptor.label, 2**62)
    state, starts = np.zeros(len(script), np.int64), script.starts
    is_alive, moving = np.ones(len(script), bool), np.arange(len(script))
    for position in range(script.lengths.max()):
        moving = moving[is_alive[moving] & (script.lengths[moving] > position)]
        if not len(moving):
            break
        wanted = state[moving] * width + script.labels[starts[moving] + position]
        arc = np.searchsorted(keys, wanted)
        is_alive[moving] = keys[arc] == wanted
        state[moving] = acceptor.target.take(arc, mode="clip")
    return is_alive & acceptor.is_final[state]


class GrammarBigrams:
    """The bigrams of a trimmed acceptor without epsilons. They may be too many to list.

    Words that lead to the same states have the same followers, so they are taken as one.
    """

    def __init__(self, acceptor: Acceptor) -> None:
        ones, shape = np.ones(acceptor.num_arcs, bool), (len(acceptor.words), acceptor.num_states)
        leads_to = csr_matrix((ones, (acceptor.label, acceptor.target)), shape)
        self._leaves = csr_matrix((ones, (acceptor.source, acceptor.label)), shape[::-1])
        kinds: dict[bytes, int] = {}
        rows = np.split(leads_to.indices, leads_to.indptr[1:-1])
        self._kind = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in rows])
        self._leads_to = leads_to[np.unique(self._kind, return_index=True)[1]]

    def count(self) -> int:
        followers = np.concatenate([np.diff(block.indptr) for _, block in self._blocks()])
        return int(followers.astype(np.int64)[self._kind].sum())

    def count_among(self, first: np.ndarray, second: np.ndarray) -> int:
        is_known = np.maximum(first, second) < len(self._kind)
        kind, second, found = self._kind[first[is_known]], second[is_known], 0
        for start, block in self._blocks():
            if (inside := (start <= kind) & (kind < start + block.shape[0])).any():
                found += int(block[kind[inside] - start, second[inside]].sum())
        return found

    def _blocks(self) -> Iterator[tuple[int, csr_matrix]]:
        step = max(_CELLS_A_BLOCK // len(self._kind), 1)
        for start in range(0, self._leads_to.shape[0], step):
            yield start, self._leads_to[start : start + step] @ self._leaves
