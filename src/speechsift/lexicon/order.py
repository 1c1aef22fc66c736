"""Chooses each word's first pronunciation so that a flat start hears every phone.

Gouvêa and Davel (2011), "Kullback-Leibler divergence-based ASR training data selection",
section 3. With c(p) the count of phone p over all first pronunciations, each weighted by its
word, and N their sum, the entropy to maximise is H = log N - (1/N) Σ c(p) log c(p).
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from speechsift.lexicon.coverage import Coverage, Need, best_coverage

Phones = tuple[str, ...]
Method = Literal["max-entropy", "first", "last", "random"]

# A smaller gain is rounding error, and taking it could go on for ever.
_SMALLEST_GAIN = 1e-12


class Word(NamedTuple):
    pronunciations: Sequence[Phones]
    weight: int = 1


@dataclass(frozen=True)
class Order:
    """The index of each word's first pronunciation.

    `proven` says that no other order covers more phones.
    """

    firsts: list[int]
    passes: int = 0
    proven: bool = False


def choose_firsts(
    words: Sequence[Word], method: Method, *, single_pass: bool = False, seed: int = 0
) -> Order:
    if method == "first":
        return Order([0] * len(words))
    if method == "last":
        return Order([len(word.pronunciations) - 1 for word in words])
    if method == "random":
        draw = random.Random(seed).random  # the one method whose sequence Python keeps fixed
        return Order([int(draw() * len(word.pronunciations)) for word in words])
    search = _Search(words)
    order = search.single_pass() if single_pass else search.best()
    firsts = dict(zip(search.indices, order.firsts, strict=True))
    return Order([firsts.get(i, 0) for i in range(len(words))], order.passes, order.proven)


def phone_counts(words: Iterable[Word], firsts: Iterable[int]) -> dict[str, int]:
    """The weighted count of each phone of the first pronunciations, even where that is 0."""
    by_weight: dict[int, list[str]] = {}
    for word, first in zip(words, firsts, strict=True):
        by_weight.setdefault(word.weight, []).extend(word.pronunciations[first])
    counts: dict[str, int] = {}
    for weight, phones in by_weight.items():
        for phone, times in Counter(phones).items():
            counts[phone] = counts.get(phone, 0) + weight * times
    return counts


def entropy(counts: Iterable[int]) -> float:
    """In nats."""
    positive = sorted(count for count in counts if count)
    total = sum(positive)
    return sum(count / total * math.log(total / count) for count in positive)


_Counts = list[tuple[str, int]]


class _Distribution:
    """Phone counts that give the entropy after an addition in time linear in the addition."""

    def __init__(self, counts: dict[str, int]) -> None:
        self.counts = Counter(counts)
        self.total = sum(counts.values())
        self.mass = math.fsum(map(_n_log_n, counts.values()))

    def entropy_with(self, added: _Counts) -> float:
        total, change = self.total, 0.0
        for phone, amount in added:
            count = self.counts[phone]
            total += amount
            change += _n_log_n(count + amount) - _n_log_n(count)
        return math.log(total) - (self.mass + change) / total if total else 0.0

    def add(self, added: _Counts, sign: int = 1) -> None:
        for phone, amount in added:
            count = self.counts[phone]
            self.counts[phone] = count + sign * amount
            self.total += sign * amount
            self.mass += _n_log_n(count + sign * amount) - _n_log_n(count)

    def best_of(self, options: list[_Counts], allowed: Iterable[int], current: int) -> int:
        best, highest = current, self.entropy_with(options[current])
        for index in allowed:
            if index != current:
                value = self.entropy_with(options[index])
                if value > highest + _SMALLEST_GAIN:
                    best, highest = index, value
        return best


def _n_log_n(count: int) -> float:
    return count * math.log(count) if count else 0.0


class _Search:
    """Works on the words that have a choice; `indices` are their places among all words."""

    def __init__(self, words: Sequence[Word]) -> None:
        self.indices = [i for i, word in enumerate(words) if len(word.pronunciations) > 1]
        self.words = [words[index] for index in self.indices]
        fixed = [word for word in words if len(word.pronunciations) == 1]
        self.fixed_counts = phone_counts(fixed, [0] * len(fixed))
        # Only the phones in which a word's pronunciations differ are weighed again and again.
        self.shared: list[_Counts] = []
        self.options: list[list[_Counts]] = []
        for word in self.words:
            shared, rests = _split_shared(word.pronunciations)
            self.shared.append([(phone, word.weight) for phone in shared])
            self.options.append(
                [[(p, word.weight * rest.count(p)) for p in dict.fromkeys(rest)] for rest in rests]
            )

    def single_pass(self) -> Order:
        """The paper's pass: start from the words with no choice, and add the others in turn."""
        distribution = _Distribution(self.fixed_counts)
        firsts = []
        for shared, options in zip(self.shared, self.options, strict=True):
            distribution.add(shared)
            firsts.append(distribution.best_of(options, range(len(options)), 0))
            distribution.add(options[firsts[-1]])
        return Order(firsts, 1)

    def best(self) -> Order:
        """Cover the most phones, and then reach an order that no single change improves."""
        needs = self._needs()
        coverage = Coverage(needs, self.single_pass().firsts)
        passes = 1 + self._climb(coverage)
        covering, proven = best_coverage(needs, coverage.firsts)
        if covering != coverage.firsts:
            coverage = Coverage(needs, covering)
            passes += self._climb(coverage)
        given = Coverage(needs, [0] * len(self.words))
        if self._merit(given) >= self._merit(coverage):  # never worse than the input
            coverage = given
            passes += self._climb(coverage)
        return Order(coverage.firsts, passes, proven)

    def _climb(self, coverage: Coverage) -> int:
        """Change first pronunciations, never losing coverage, until a pass changes none."""
        passes, changed = 0, True
        while changed:
            passes, changed = passes + 1, False
            distribution = _Distribution(self._counts(coverage.firsts))
            for word, options in enumerate(self.options):
                current = coverage.firsts[word]
                distribution.add(options[current], -1)
                best = distribution.best_of(options, coverage.harmless_choices(word), current)
                distribution.add(options[best])
                if best != current:
                    coverage.choose(word, best)
                    changed = True
        return passes

    def _counts(self, firsts: list[int]) -> dict[str, int]:
        counts = Counter(self.fixed_counts)
        counts.update(phone_counts(self.words, firsts))
        return counts

    def _merit(self, coverage: Coverage) -> tuple[tuple[int, int], float]:
        return coverage.score(), entropy(self._counts(coverage.firsts).values())

    def _needs(self) -> list[list[set[Need]]]:
        """What each choice would cover, of all that is not covered whatever is chosen."""
        listed = set(self.fixed_counts)
        heard = {phone for phone, count in self.fixed_counts.items() if count}
        for shared in self.shared:
            listed.update(phone for phone, _ in shared)
            heard.update(phone for phone, weight in shared if weight)
        return [
            [
                {Need(phone, False) for phone, _ in option if phone not in listed}
                | {Need(phone, True) for phone, count in option if count and phone not in heard}
                for option in options
            ]
            for options in self.options
        ]


def _split_shared(pronunciations: Sequence[Phones]) -> tuple[list[str], list[list[str]]]:
    """The phones that all the pronunciations have, and what is left of each."""
    shared, rests = [], [list(phones) for phones in pronunciations]
    for phone in pronunciations[0]:
        if all(phone in rest for rest in rests):
            shared.append(phone)
            for rest in rests:
                rest.remove(phone)
    return shared, rests
