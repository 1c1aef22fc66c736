"""Gets as many phones as possible into first pronunciations.

A word is a variable, a pronunciation its value and a phone a clause, so this is maximum
satisfiability and no greedy rule is enough. It is solved as an integer program: x(w, i) = 1 picks
pronunciation i of word w, and a need n counts as met, y(n) = 1, only if y(n) ≤ Σ x(w, i) over
the pronunciations that have it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# A limit on nodes, unlike one on time, gives the same result on every machine.
MAX_NODES = 20_000


class Need(NamedTuple):
    """A phone in some first pronunciation or, if `spoken`, in that of a word of the transcripts."""

    phone: str
    spoken: bool


Needs = Sequence[Sequence[set[Need]]]  # by word, then by pronunciation


class PhoneCoverage:
    """Tracks the needs that a choice of first pronunciations meets."""

    def __init__(self, needs: Needs, firsts: Iterable[int]) -> None:
        self._needs = needs
        self.firsts = list(firsts)
        self._times = Counter(n for word, i in enumerate(self.firsts) for n in needs[word][i])

    def score(self) -> tuple[int, int]:
        return _score(need for need, times in self._times.items() if times)

    def harmless_choices(self, word: int) -> Iterable[int]:
        """The pronunciations that the word can take without lowering the score."""
        options = self._needs[word]
        current = options[self.firsts[word]]
        if not current:
            return range(len(options))
        alone = [
            _score(need for need in option if self._times[need] == (need in current))
            for option in options
        ]
        return [index for index, score in enumerate(alone) if score >= alone[self.firsts[word]]]

    def choose(self, word: int, index: int) -> None:
        self._times.subtract(self._needs[word][self.firsts[word]])
        self._times.update(self._needs[word][index])
        self.firsts[word] = index


def _score(met: Iterable[Need]) -> tuple[int, int]:
    """Phones in the lexicon count first, and phones in the transcripts second."""
    spoken = [need.spoken for need in met]
    return spoken.count(False), spoken.count(True)


def best_coverage(needs: Needs, firsts: list[int]) -> tuple[list[int], bool]:
    """A choice close to `firsts` with the highest score, and whether that is proven."""
    wanted = _all_of(needs)
    start = PhoneCoverage(needs, firsts).score()
    if start == _score(wanted):
        return firsts, True
    chosen, proven = _solve(_open_needs(needs, firsts, len(wanted)), firsts)
    solved = [chosen.get(word, first) for word, first in enumerate(firsts)]
    return solved if PhoneCoverage(needs, solved).score() > start else firsts, proven


def _all_of(needs: Needs) -> set[Need]:
    return {need for options in needs for option in options for need in option}


def _open_needs(needs: Needs, firsts: list[int], num_needs: int) -> Needs:
    """Shrink the problem without changing its optimum.

    A solution uses at most one word for each need, so of any `num_needs` words that can meet a
    need, one is spare. The further words keep their first pronunciation, and what it meets is met.
    """
    offers: Counter[Need] = Counter()
    free, met = set(), set()
    for word, options in enumerate(needs):
        offered = set().union(*options)
        if any(offers[need] < num_needs for need in offered):
            free.add(word)
            offers.update(offered)
        else:
            met |= options[firsts[word]]
    return [[o - met for o in options] if w in free else [] for w, options in enumerate(needs)]


def _solve(needs: Needs, firsts: list[int]) -> tuple[dict[int, int], bool]:
    # Most lexicons never get here, and the import takes longer than their whole search.
    import numpy as np
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_matrix

    wanted = sorted(_all_of(needs))
    words = [word for word, options in enumerate(needs) if any(options)]
    choices = [(word, index) for word in words for index in range(len(needs[word]))]
    word_row = {word: row for row, word in enumerate(words)}
    need_row = {need: row for row, need in enumerate(wanted, len(words))}
    cells = [(1, row, len(choices) + column) for column, row in enumerate(need_row.values())]
    for column, (word, index) in enumerate(choices):
        cells.append((1, word_row[word], column))
        cells += [(-1, need_row[need], column) for need in sorted(needs[word][index])]
    values, rows, columns = np.array(cells, dtype=np.int32).T
    lower = np.repeat([1, -np.inf], [len(words), len(wanted)])
    upper = np.repeat([1, 0], [len(words), len(wanted)])
    constraints = [LinearConstraint(coo_matrix((values, (rows, columns))), lower, upper)]

    no_choices = [False] * len(choices)
    goals = [
        no_choices + [not need.spoken for need in wanted],
        no_choices + [need.spoken for need in wanted],
        [index == firsts[word] for word, index in choices] + [False] * len(wanted),
    ]
    chosen: dict[int, int] = {}
    solved = []
    for goal, nodes in zip(np.array(goals, dtype=float), (MAX_NODES, MAX_NODES, 1), strict=True):
        options = {"node_limit": nodes, "mip_rel_gap": 0}
        result = milp(
            -goal, integrality=1, bounds=Bounds(0, 1), constraints=constraints, options=options
        )
        solved.append(bool(result.success))
        if result.x is None:
            break
        chosen = dict(choice for choice, x in zip(choices, result.x, strict=False) if x > 0.5)
        constraints.append(LinearConstraint(goal, round(-result.fun), np.inf))
    return chosen, all(solved[:2])
