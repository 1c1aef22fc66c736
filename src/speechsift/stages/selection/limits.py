"""Turns the options on size, speakers and repeats into `SubsetRules`, or says why none can hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.durations import stream_durations
from speechsift.errors import InputError, some
from speechsift.formats.joins import values_for
from speechsift.formats.tables import table_rows
from speechsift.formats.text import read_lines
from speechsift.stages.selection.counting import CountedSet
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.stages.selection.options import Measure
from speechsift.stages.selection.sources import InputSet

_TICKS_IN_HOUR = 3600 * 10**6
_MAX_SECONDS = 1e7  # of one utterance
_ROUNDED_HOURS = 1.001  # a budget of "all the hours" is typed to a few digits


@dataclass(frozen=True)
class Limits:
    measure: Measure
    sizes: list[float]  # of the nested subsets, in rising order; none for a full cover
    are_fractions: bool
    unit_name: str
    min_fill: float
    keep: Path | None
    exclude: Path | None
    max_per_speaker: int | None
    max_repeats: int | None
    whole_speakers: bool

    @property
    def is_exact(self) -> bool:
        """Whether the budget is a number to meet, and not a ceiling."""
        return self.measure == "utts" and not self.whole_speakers

    def in_measure(self, cost: int) -> float:
        return cost / _TICKS_IN_HOUR if self.measure == "hours" else cost

    def in_words(self, cost: float) -> str:
        name = {"utts": "utterance", "hours": "hour"}.get(self.measure, self.unit_name)
        amount = f"{cost / _TICKS_IN_HOUR:,.4g}" if self.measure == "hours" else f"{round(cost):,}"
        return f"{amount} {name}{'' if amount == '1' else 's'}"


class Candidates:
    """What is chosen among: the pool's utterances, or with `whole_speakers` its speakers."""

    def __init__(self, pool: CountedSet, limits: Limits) -> None:
        self.pool, self.limits = pool, limits
        self.path = pool.source.path
        data = pool.source.data
        if limits.whole_speakers or limits.max_per_speaker or (data and data.has("utt2spk")):
            speakers = self._speakers()  # which also finds a missing line before the search does
        self.utt_costs = self._costs()
        kept, excluded = self._listed(limits.keep), self._listed(limits.exclude)
        if (both := kept & excluded).any():
            cause = f"has {some(self.ids(both))}, which {limits.exclude} excludes"
            raise InputError(cause, "Take each out of one list", limits.keep)
        rules = SubsetRules.plain(self.utt_costs, 0)._replace(free=~excluded).keeping(kept)
        self.row_of_utt: np.ndarray | None = None
        if limits.whole_speakers:
            rules = self._of_speakers(rules, speakers)
        elif limits.max_per_speaker:
            rules = rules.limiting(0, speakers, limits.max_per_speaker)
        if limits.max_repeats:
            rules = rules.limiting(1, self._transcripts(), limits.max_repeats)
        if (crowded := rules.loads(rules.kept) > rules.limits).any():
            culprits = self.ids(rules.kept & crowded[rules.groups].any(axis=1))
            cause = f"has more of one speaker or transcript than the ceiling: {some(culprits)}"
            raise InputError(cause, "Keep fewer, or raise the ceiling", limits.keep)
        self._rules = rules

    def ceilings(self) -> list[int | None]:
        """The budgets as costs."""
        unit = _TICKS_IN_HOUR if self.limits.measure == "hours" else 1
        unit = int(self.utt_costs.sum()) if self.limits.are_fractions else unit
        return [round(size * unit) for size in self.limits.sizes] or [None]

    def rules(self, ceiling: int | None) -> SubsetRules:
        """The rules for one budget. Rows without n-grams are used only where it needs them."""
        rules, limits = self._rules, self.limits
        capacity = rules.capacity()
        if ceiling is not None:
            self._check(ceiling, capacity)
        elif not (rules.free | rules.kept).any():
            raise InputError("has nothing left to choose from", "Exclude less", self.path)
        has_ngrams = self.of_rows(self.pool.sizes.sum(axis=1)) > 0
        useful = rules._replace(free=rules.free & has_ngrams)
        if ceiling is not None and useful.capacity() >= min(ceiling, capacity):
            rules = useful
        ceiling = capacity if ceiling is None else min(ceiling, capacity)
        # A budget of a few rows cannot be met to the per cent without regard to their n-grams.
        nearly = min(limits.min_fill * ceiling, ceiling - rules.costs.mean())
        floor = ceiling if limits.is_exact else max(math.ceil(nearly), 0)
        free = rules.free & (rules.costs <= ceiling - rules.cost(rules.kept))
        return rules._replace(free=free, floor=floor, ceiling=ceiling)

    def of_rows(self, values: np.ndarray) -> np.ndarray:
        """Each row's sum of its utterances' values."""
        if self.row_of_utt is None:
            return values
        return np.bincount(self.row_of_utt + 1, values)[1:].astype(np.int64)

    def utts(self, chosen: np.ndarray) -> np.ndarray:
        """The mask of the utterances of these rows."""
        return chosen if self.row_of_utt is None else np.append(chosen, False)[self.row_of_utt]

    def ids(self, utts: np.ndarray) -> list[str]:
        return [utt for utt, wanted in zip(self.pool.ids(), utts.tobytes(), strict=True) if wanted]

    def _check(self, ceiling: int, capacity: int) -> None:
        rules, say = self._rules, self.limits.in_words
        budget, total = f"the budget is {say(ceiling)}", int(self.utt_costs.sum())
        if ceiling > capacity * (_ROUNDED_HOURS if self.limits.measure == "hours" else 1):
            cause = f"{budget}, but the pool has {say(total)}"
            if capacity < total:
                cause += f", of which the exclusions and ceilings allow {say(capacity)}"
            raise InputError(cause, "Ask for less", self.path)
        if (kept := rules.cost(rules.kept)) > ceiling:
            cause = f"{budget}, but what must be kept has {say(kept)}"
            raise InputError(cause, "Raise the budget, or keep less", self.limits.keep)
        costs = rules.costs[rules.free & (rules.costs > 0)]
        if not kept and (least := costs.min() if len(costs) else 1) > ceiling:
            smallest = "smallest speaker" if self.limits.whole_speakers else "shortest utterance"
            cause = f"{budget}, but the {smallest} has {say(least)}"
            raise InputError(cause, "Raise the budget", self.path)

    def _costs(self) -> np.ndarray:
        if self.limits.measure == "units":
            return self.pool.lengths.astype(np.int64)
        if self.limits.measure == "utts":
            return np.ones(len(self.pool.lengths), np.int64)
        if not (data := self.pool.source.data):
            remedy = "Give a data dir, or count in utterances or units"
            raise InputError("is text alone, without durations", remedy, self.path)
        seconds = np.fromiter(stream_durations(data, self.pool.ids()), float)
        if (endless := seconds > _MAX_SECONDS).any():
            cause = f"gives {some(self.ids(endless))} more than {_MAX_SECONDS:,.0f} seconds"
            raise InputError(cause, "Mend the durations", data.path)
        return np.rint(seconds * (_TICKS_IN_HOUR / 3600)).astype(np.int64)

    def _listed(self, path: Path | None) -> np.ndarray:
        """The mask of the ids that a list, a table or a data dir has."""
        if not path:
            return np.zeros(len(self.pool.lengths), bool)
        file = DataDir(path).utterance_source if path.is_dir() else path
        lines = {line: line.split()[0] for _, line in read_lines(file)}
        wanted = {*lines, *lines.values()}  # an id in a sentence list may hold spaces
        mask = np.fromiter(map(wanted.__contains__, self.pool.ids()), bool)
        found = set(self.ids(mask))
        if absent := [key for line, key in lines.items() if found.isdisjoint((line, key))]:
            cause = f"{len(absent):,} of {len(lines):,} ids are not in {self.path}: {some(absent)}"
            if path == self.limits.keep:
                raise InputError(cause, "Remove them from the list", path)
            log.warning("%s: %s", path, cause)
        return mask

    def _speakers(self) -> np.ndarray:
        data, sentences = self.pool.source.data, self.pool.source.sentences
        if data and data.has("utt2spk"):
            return _numbered(values_for(data.file("utt2spk"), self.pool.ids(), self.path))
        if data and data.has("spk2utt"):
            return _numbered(data.utt2spk[utt] for utt in self.pool.ids())
        if sentences and sentences.has_speakers:
            return _numbered(sentence.speaker for sentence in sentences)
        remedy = "Give a data dir with utt2spk, or a table with a speaker column"
        raise InputError("names no speakers", remedy, self.path)

    def _transcripts(self) -> np.ndarray:
        """Transcripts are the same if only case, spacing or what normalising drops differs."""
        return _numbered(map(hash, _plain_transcripts(self.pool.source)))

    def _of_speakers(self, rules: SubsetRules, speakers: np.ndarray) -> SubsetRules:
        self.row_of_utt = np.where(rules.free | rules.kept, speakers, -1)
        sizes = self.of_rows(np.ones(len(speakers)))
        allowed = (sizes > 0) & (sizes <= (self.limits.max_per_speaker or len(speakers)))
        merged = SubsetRules.plain(self.of_rows(rules.costs), 0)._replace(free=allowed)
        kept = self.of_rows(rules.kept) > 0
        if (kept & ~allowed).any():
            cause = "has utterances of a speaker who has more than --max-per-speaker"
            raise InputError(cause, "Keep fewer, or raise the ceiling", self.limits.keep)
        return merged.keeping(kept)


def _plain_transcripts(source: InputSet) -> Iterator[str]:
    if source.sentences:
        texts: Iterable[str] = (sentence.text for sentence in source.sentences)
    else:
        texts = (text for _, text in sorted(row[1:] for row in table_rows(source.path)))
    if source.language:
        from speechsift.text.normalize import normalize as spoken

        texts = (" ".join(map(" ".join, spoken(text, source.language))) for text in texts)
    return (" ".join(normalize("NFC", text).lower().split()) for text in texts)


def _numbered(labels: Iterable[object]) -> np.ndarray:
    numbers: dict[object, int] = {}
    return np.fromiter((numbers.setdefault(label, len(numbers)) for label in labels), np.int64)
