"""Turns the options on size, speakers and repeats into `SubsetRules`, or says why none can hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from unicodedata import normalize

import numpy as np

from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, some
from speechsift.stages.selection.id_lists import Listing, listed_utts
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.stages.selection.options import Measure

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
    keep: Listing | None
    exclude: Listing | None
    max_per_speaker: int | None
    max_repeats: int | None
    whole_speakers: bool

    @property
    def keep_path(self) -> Path | None:
        return self.keep.path if self.keep else None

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


@dataclass(frozen=True)
class PoolSizes:
    path: Path
    lengths: np.ndarray  # each utterance's units
    has_counts: np.ndarray  # bool: whether it has anything to match
    language: str | None = None  # in which its words are normalised
    seconds: np.ndarray | None = None  # each utterance's, to save measuring them again


class Candidates:
    """What is chosen among: the pool's utterances, or with `whole_speakers` its speakers."""

    def __init__(self, corpus: Corpus, pool: PoolSizes, limits: Limits) -> None:
        self.corpus, self.pool, self.limits = corpus, pool, limits
        self.path = pool.path
        if limits.whole_speakers or limits.max_per_speaker:
            speakers = numbered(corpus.speakers())
        else:
            corpus.check()
        self.utt_costs = self._costs()
        kept, excluded = self._listed(limits.keep), self._listed(limits.exclude)
        if limits.exclude and (both := kept & excluded).any():
            cause = f"has {some(self.ids(both))}, which {limits.exclude.path} excludes"
            raise InputError(cause, "Take each out of one list", limits.keep_path)
        self.allowed = ~excluded
        rules = SubsetRules.plain(self.utt_costs, 0)._replace(free=self.allowed).keeping(kept)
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
            raise InputError(cause, "Keep fewer, or raise the ceiling", limits.keep_path)
        self._rules = rules

    def ceilings(self) -> list[int | None]:
        """The budgets as costs."""
        unit = _TICKS_IN_HOUR if self.limits.measure == "hours" else 1
        unit = int(self.utt_costs.sum()) if self.limits.are_fractions else unit
        return [round(size * unit) for size in self.limits.sizes] or [None]

    def share(self) -> float:
        """How much of the pool the largest budget is."""
        return (self.ceilings()[-1] or 1) / max(int(self.utt_costs[self.allowed].sum()), 1)

    def seconds(self) -> np.ndarray | None:
        """Each utterance's, if the budget has already called for them."""
        return self.utt_costs / (_TICKS_IN_HOUR / 3600) if self.limits.measure == "hours" else None

    def rules(self, ceiling: int | None) -> SubsetRules:
        """The rules for one budget. Rows without n-grams are used only where it needs them."""
        rules, limits = self._rules, self.limits
        capacity = rules.capacity()
        if ceiling is not None:
            self._check(ceiling, capacity)
        elif not (rules.free | rules.kept).any():
            raise InputError("has nothing left to choose from", "Exclude less", self.path)
        has_ngrams = self.of_rows(self.pool.has_counts) > 0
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

    def means(self, values: np.ndarray) -> np.ndarray:
        """Each row's mean of its utterances' values."""
        if self.row_of_utt is None:
            return values
        sums, sizes = (np.bincount(self.row_of_utt + 1, own)[1:] for own in (values, None))
        return sums / np.maximum(sizes, 1)

    def utts(self, chosen: np.ndarray) -> np.ndarray:
        """The mask of the utterances of these rows."""
        return chosen if self.row_of_utt is None else np.append(chosen, False)[self.row_of_utt]

    def ids(self, utts: np.ndarray) -> list[str]:
        return list(compress(self.corpus.stream_ids(), utts.tobytes()))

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
            raise InputError(cause, "Raise the budget, or keep less", self.limits.keep_path)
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
        if (seconds := self.pool.seconds) is None:
            seconds = np.fromiter(self.corpus.durations(), float)
        if (endless := seconds > _MAX_SECONDS).any():
            cause = f"gives {some(self.ids(endless))} more than {_MAX_SECONDS:,.0f} seconds"
            raise InputError(cause, "Mend the durations", self.corpus.path)
        return np.rint(seconds * (_TICKS_IN_HOUR / 3600)).astype(np.int64)

    def _listed(self, listing: Listing | None) -> np.ndarray:
        if listing is None:
            return np.zeros(len(self.pool.lengths), bool)
        return listed_utts(listing, self.corpus, required=listing is self.limits.keep)

    def _transcripts(self) -> np.ndarray:
        """Transcripts are the same if only case, spacing or what normalising drops differs."""
        return numbered(map(hash, _plain_transcripts(self.corpus, self.pool.language)))

    def _of_speakers(self, rules: SubsetRules, speakers: np.ndarray) -> SubsetRules:
        self.row_of_utt = np.where(rules.free | rules.kept, speakers, -1)
        sizes = self.of_rows(np.ones(len(speakers)))
        allowed = (sizes > 0) & (sizes <= (self.limits.max_per_speaker or len(speakers)))
        merged = SubsetRules.plain(self.of_rows(rules.costs), 0)._replace(free=allowed)
        kept = self.of_rows(rules.kept) > 0
        if (kept & ~allowed).any():
            cause = "has utterances of a speaker who has more than --max-per-speaker"
            raise InputError(cause, "Keep fewer, or raise the ceiling", self.limits.keep_path)
        return merged.keeping(kept)


def _plain_transcripts(corpus: Corpus, language: str | None) -> Iterator[str]:
    texts = corpus.texts()
    if language:
        from speechsift.text.normalize import normalize as spoken

        texts = (" ".join(map(" ".join, spoken(text, language))) for text in texts)
    return (" ".join(normalize("NFC", text).lower().split()) for text in texts)


def numbered(labels: Iterable[object]) -> np.ndarray:
    numbers: dict[object, int] = {}
    return np.fromiter((numbers.setdefault(label, len(numbers)) for label in labels), np.int64)
