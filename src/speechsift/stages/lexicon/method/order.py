"""Chooses each word's first pronunciation so that a flat start hears every phone.

Gouvêa and Davel (2011), "Kullback-Leibler divergence-based ASR training data selection",
section 3. With c(p) the count of phone p over all first pronunciations, each weighted by its
word, and N their sum, the entropy to maximise is H = log N - (1/N) Σ c(p) log c(p).
"""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from speechsift.stages.lexicon.method.coverage import Need, PhoneCoverage, best_coverage

Phones = tuple[str, ...]
Method = Literal["max-entropy", "first", "last", "random"]

# A smaller gain is rounding error, and taking it could go on for ever.
_SMALLEST_GAIN = 1e-12


class _Word(NamedTuple):
    pronunciations: Sequence[Phones]
    weight: int


@dataclass(frozen=True)
class Order:
    """`moves` has the index of the new first pronunciation, for the words that get one.

    `before` and `after` have the weighted count of each phone of the first pronunciations, even
    where that is 0. `proven` says that no other order covers more phones.
    """

    moves: dict[str, int]
    before: dict[str, int]
    after: dict[str, int]
    passes: int
    proven: bool


def choose_order(
    lexicon: Mapping[str, Sequence[Phones]],
    weights: Mapping[str, int] | None = None,
    method: Method = "max-entropy",
    *,
    single_pass: bool = False,
    seed: int = 0,
) -> Order:
    """With `weights`, a word counts that many times, or not at all if it has none; else once."""

    def weight(word: str) -> int:
        return 1 if weights is None else weights.get(word, 0)

    fixed = _phone_counts((p[0], weight(word)) for word, p in lexicon.items() if len(p) == 1)
    choices = {word: _Word(p, weight(word)) for word, p in lexicon.items() if len(p) > 1}
    words = list(choices.values())
    given = [0] * len(words)
    firsts, passes, proven = given, 0, False
    if method == "last":
        firsts = [len(word.pronunciations) - 1 for word in words]
    elif method == "random":
        draw = random.Random(seed).random  # the one method whose sequence Python keeps fixed
        firsts = [int(draw() * len(word.pronunciations)) for word in words]
    elif method == "max-entropy":
        search = _OrderSearch(words, fixed)
        firsts = search.single_pass() if single_pass else search.best()
        passes, proven = search.passes, search.proven
    moves = {word: first for word, first in zip(choices, firsts, strict=True) if first}
    before, after = (_total_counts(fixed, words, chosen) for chosen in (given, firsts))
    return Order(moves, before, after, passes, proven)


def _phone_counts(weighted: Iterable[tuple[Phones, int]]) -> Counter[str]:
    by_weight: defaultdict[int, list[str]] = defaultdict(list)
    for phones, weight in weighted:
        by_weight[weight] += phones
    counts: Counter[str] = Counter()
    for weight, pooled in by_weight.items():
        counts.update({phone: weight * times for phone, times in Counter(pooled).items()})
    return counts


def _total_counts(fixed: Counter[str], words: list[_Word], firsts: list[int]) -> dict[str, int]:
    pairs = zip(words, firsts, strict=True)
    counts = _phone_counts((word.pronunciations[first], word.weight) for word, first in pairs)
    counts.update(fixed)
    return dict(counts)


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


class _OrderSearch:
    """Chooses among the pronunciations of `words`, given the counts of the words with only one."""

    def __init__(self, words: list[_Word], fixed_counts: Counter[str]) -> None:
        self.words = words
        self.fixed_counts = fixed_counts
        self.passes = 0
        self.proven = False
        # Only the phones in which a word's pronunciations differ are weighed again and again.
        self.shared: list[_Counts] = []
        self.options: list[list[_Counts]] = []
        for word in self.words:
            shared, rests = _split_shared(word.pronunciations)
            self.shared.append([(phone, word.weight) for phone in shared])
            self.options.append(
                [[(p, word.weight * rest.count(p)) for p in dict.fromkeys(rest)] for rest in rests]
            )

    def single_pass(self) -> list[int]:
        """Gouvêa and Davel's pass: start from the words with no choice, and add the others."""
        self.passes += 1
        distribution = _Distribution(self.fixed_counts)
        firsts = []
        for shared, options in zip(self.shared, self.options, strict=True):
            distribution.add(shared)
            firsts.append(distribution.best_of(options, range(len(options)), 0))
            distribution.add(options[firsts[-1]])
        return firsts

    def best(self) -> list[int]:
        """Cover the most phones, and then reach an order that no single change improves."""
        needs = self._needs()
        coverage = self._climb(PhoneCoverage(needs, self.single_pass()))
        covering, self.proven = best_coverage(needs, coverage.firsts)
        if covering != coverage.firsts:
            coverage = self._climb(PhoneCoverage(needs, covering))
        given = PhoneCoverage(needs, [0] * len(self.words))
        if self._merit(given) >= self._merit(coverage):  # never worse than the input
            coverage = self._climb(given)
        return coverage.firsts

    def _climb(self, coverage: PhoneCoverage) -> PhoneCoverage:
        """Change first pronunciations, never losing coverage, until a pass changes none."""
        changed = True
        while changed:
            self.passes += 1
            changed = False
            distribution = _Distribution(self._counts(coverage.firsts))
            for word, options in enumerate(self.options):
                current = coverage.firsts[word]
                distribution.add(options[current], -1)
                best = distribution.best_of(options, coverage.harmless_choices(word), current)
                distribution.add(options[best])
                if best != current:
                    coverage.choose(word, best)
                    changed = True
        return coverage

    def _counts(self, firsts: list[int]) -> dict[str, int]:
        return _total_counts(self.fixed_counts, self.words, firsts)

    def _merit(self, coverage: PhoneCoverage) -> tuple[tuple[int, int], float]:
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
