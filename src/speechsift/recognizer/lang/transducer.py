"""The lexicon as a transducer from phones to words, arc for arc as Kaldi builds it.

Mohri, Pereira and Riley (2002), "Weighted finite-state transducers in speech recognition".
Silence probabilities for each word: Chen et al. (2015), "Pronunciation and silence probability
modeling for ASR".
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import kaldifst

EPSILON = 0
_START, _BETWEEN_WORDS, _PAUSE = 0, 1, 2


class Spelling(NamedTuple):
    """A word's id, its phones' ids, and the numbers of its line in the lexicon."""

    word: int
    phones: tuple[int, ...]
    numbers: tuple[float, ...] = (1.0,)


def disambiguation_numbers(pronunciations: Sequence[tuple[object, ...]]) -> list[int]:
    """The n of the `#n` that ends each pronunciation, or 0 if it is no other's twin or prefix."""
    times = Counter(pronunciations)
    prefixes = {phones[:end] for phones in times for end in range(1, len(phones))}
    used: Counter[tuple[object, ...]] = Counter()
    numbers = []
    for phones in pronunciations:
        if times[phones] > 1 or phones in prefixes:
            used[phones] += 1
        numbers.append(used[phones])
    return numbers


def lexicon_fst(
    spellings: Sequence[Spelling],
    silence: int,
    sil_prob: float | Mapping[str, float],
    silence_disambig: int = EPSILON,
    backoff: tuple[int, int] | None = None,
) -> kaldifst.StdVectorFst:
    """Build `L.fst`; with the last two arguments, `L_disambig.fst`.

    `sil_prob` is the chance of silence between words, or the table of `silprob.txt` where each
    spelling has its own four numbers. `backoff` is the phone and word id of the grammar's `#0`.
    """
    if isinstance(sil_prob, Mapping):
        arcs = _with_silence_by_word(spellings, silence, sil_prob, silence_disambig)
    elif sil_prob > 0:
        arcs = _with_silence(spellings, silence, sil_prob, silence_disambig)
    else:
        arcs = _without_silence(spellings)
    fst = kaldifst.compile("".join(arcs))
    if backoff:
        kaldifst.add_self_loops(fst, [backoff[0]], [backoff[1]])
    kaldifst.arcsort(fst, sort_type="olabel")
    return fst


def _without_silence(spellings: Sequence[Spelling]) -> Iterator[str]:
    states = count(1)
    for spelling in spellings:
        yield from _word(spelling, _START, {_START: 0.0}, states)
    yield f"{_START}\n"


def _with_silence(
    spellings: Sequence[Spelling], silence: int, sil_prob: float, disambig: int
) -> Iterator[str]:
    exits = {_BETWEEN_WORDS: _cost(1 - sil_prob), _PAUSE: _cost(sil_prob)}
    states = count(3)
    for state, cost in exits.items():
        yield _arc(_START, state, EPSILON, EPSILON, cost)
    after_silence = next(states) if disambig else _BETWEEN_WORDS
    yield _arc(_PAUSE, after_silence, silence)
    if disambig:
        yield _arc(after_silence, _BETWEEN_WORDS, disambig)
    for spelling in spellings:
        yield from _word(spelling, _BETWEEN_WORDS, exits, states)
    yield f"{_BETWEEN_WORDS}\n"


def _word(
    spelling: Spelling, state: int, exits: Mapping[int, float], states: Iterator[int]
) -> Iterator[str]:
    """The first arc has the word and its cost; the last phone has an arc to each exit."""
    word, cost = spelling.word, _cost(spelling.numbers[0])
    for phone in spelling.phones[:-1]:
        following = next(states)
        yield _arc(state, following, phone, word, cost)
        state, word, cost = following, EPSILON, 0.0
    for end, exit_cost in exits.items():
        yield _arc(state, end, spelling.phones[-1], word, cost + exit_cost)


def _with_silence_by_word(
    spellings: Sequence[Spelling], silence: int, edges: Mapping[str, float], disambig: int
) -> Iterator[str]:
    def pause_or_not(state: int, probability: float) -> Iterator[str]:
        yield _arc(state, _BETWEEN_WORDS, disambig, EPSILON, _cost(1 - probability))
        yield _arc(state, _PAUSE, silence, EPSILON, _cost(probability))

    states = count(3)
    yield from pause_or_not(_START, edges["<s>"])
    for word, (first, *others), (probability, pause_after, after_pause, after_word) in spellings:
        state = next(states)
        yield _arc(_BETWEEN_WORDS, state, first, word, _cost(probability) + _cost(after_word))
        yield _arc(_PAUSE, state, first, word, _cost(probability) + _cost(after_pause))
        for phone in others:
            yield _arc(state, state := next(states), phone)
        yield from pause_or_not(state, pause_after)
    yield f"{_PAUSE} {_cost(edges['</s>_s'])}\n"
    yield f"{_BETWEEN_WORDS} {_cost(edges['</s>_n'])}\n"


def _arc(source: int, target: int, phone: int, word: int = EPSILON, cost: float = 0.0) -> str:
    return f"{source} {target} {phone} {word} {cost}\n"


def _cost(probability: float) -> float:
    return -math.log(max(probability, 1e-30))
