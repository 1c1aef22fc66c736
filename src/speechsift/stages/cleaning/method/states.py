"""The states that words are made of, as columns of a matrix of scores.

A state depends on its neighbours within the word alone. So any word may follow any other, and a
transcript can be edited without changing the states of the words that stay.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.core.hmm.tree import EDGE
from speechsift.recognizer.engine.acoustic import AcousticModel
from speechsift.recognizer.engine.alignment import Phones, Words
from speechsift.recognizer.engine.hmm_set import HmmSet

PAUSE = 0  # the column of silence and noise
Triphone = tuple[int, int, int]

_LEAST_TOKENS, _MOST_CONTEXTS = 20, 250


@dataclass(frozen=True)
class WordStates:
    """`chains[word]` has the columns of each pronunciation; a word that has none may be anything.

    `phones[column]` is the phone that a column is part of, and `opens` marks a phone's first.
    """

    chains: list[list[list[int]]]
    phones: np.ndarray
    opens: np.ndarray

    @classmethod
    def of(cls, words: Words, keys: Mapping[Triphone, Sequence[Hashable]]) -> WordStates:
        """States of one phone that have the same key share a column."""
        columns: dict[tuple[int, int, Hashable], int] = {(EDGE, 0, None): PAUSE}
        by_triphone = {
            triphone: [
                columns.setdefault((triphone[1], place, key), len(columns))
                for place, key in enumerate(own)
            ]
            for triphone, own in keys.items()
        }
        chains = [
            [[c for triphone in triphones(one) for c in by_triphone[triphone]] for one in word]
            for word in words
        ]
        phones, places, _ = zip(*columns, strict=True)
        return cls(chains, np.array(phones), np.array(places) == 0)

    def __len__(self) -> int:
        return len(self.phones)


def triphones(phones: Phones) -> Iterator[Triphone]:
    return zip((EDGE, *phones), phones, (*phones[1:], EDGE), strict=False)


def states_by_frequency(words: Words, counts: Sequence[int]) -> WordStates:
    """Three states a phone. Where the corpus has enough of them, the first depends on the phone
    before, the last on the phone after, and the middle one on both."""

    def contexts(left: int, phone: int, right: int) -> list[Triphone]:
        return [(left, phone, -1), (left, phone, right), (-1, phone, right)]

    tokens: Counter[Triphone] = Counter()
    for word, count in zip(words, counts, strict=True):
        for triphone in triphones(word[0] if word else ()):
            tokens.update(dict.fromkeys(contexts(*triphone), count))
    common = {key for key, count in tokens.most_common(_MOST_CONTEXTS) if count >= _LEAST_TOKENS}
    keys = {t: [key if key in common else None for key in contexts(*t)] for t in _used(words)}
    return WordStates.of(words, keys)


@dataclass(frozen=True)
class PooledModel:
    """Any model of the recogniser's. A column gets the best of its run of `pdfs`."""

    model: AcousticModel
    pdfs: np.ndarray
    starts: np.ndarray
    scale: float

    def scores(self, features: np.ndarray) -> np.ndarray:
        return _best_of_each(self.model.scores(features), self.pdfs, self.starts) * self.scale


@compiled
def _best_of_each(scores: np.ndarray, pdfs: np.ndarray, starts: np.ndarray) -> np.ndarray:
    best = np.full((len(scores), len(starts) - 1), np.float32(-1e30))
    for t in range(len(scores)):
        for column in range(len(starts) - 1):
            for at in range(starts[column], starts[column + 1]):
                best[t, column] = max(best[t, column], scores[t, pdfs[at]])
    return best


def states_of_model(
    words: Words, hmms: HmmSet, quiet: Sequence[int], model: AcousticModel, scale: float
) -> tuple[WordStates, PooledModel]:
    """At a word's edge, a state stands for all the pdfs that any neighbour would give it."""
    tree, tuples = hmms.tree, hmms.transitions.tuples
    anything = sorted({*quiet, *(one[at] for word in words for one in word for at in (0, -1))})
    reach = range(1 - tree.central_position, 1 - tree.central_position + tree.context_width)

    @cache
    def pools_of(window: Phones) -> list[tuple[int, ...]]:
        grid = np.meshgrid(*(anything if phone == EDGE else [phone] for phone in window))
        rows = hmms.states(np.stack(grid, -1).reshape(-1, tree.context_width))
        return [tuple(np.unique(tuples[own, 2]).tolist()) for own in rows.T if own[0] >= 0]

    keys = {
        triphone: pools_of(tuple(triphone[at] if 0 <= at < 3 else quiet[0] for at in reach))
        for triphone in _used(words)
    }
    pause = tuple(np.unique(tuples[np.isin(tuples[:, 0], quiet), 2]).tolist())
    distinct = {(t[1], place, key): key for t, own in keys.items() for place, key in enumerate(own)}
    pools = [pause, *distinct.values()]
    starts = np.cumsum([0, *map(len, pools)])
    return WordStates.of(words, keys), PooledModel(model, np.concatenate(pools), starts, scale)


def _used(words: Words) -> list[Triphone]:
    return sorted({triphone for word in words for one in word for triphone in triphones(one)})
