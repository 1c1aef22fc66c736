"""Finds transcripts that differ in at most one word in five, without comparing every pair.

An edit spoils at most three trigrams. So of any 3k + 1 of a text's trigrams, a text that is within
k edits has one, and the rarest are looked up (Xiao, Wang and Lin's Ed-Join, 2008).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.compiled import compiled

WORDS_PER_EDIT = 5
# Bounds the work for a text whose trigrams are all common, as in strings of digits.
_MOST_CANDIDATES = 1000


class Texts(NamedTuple):
    """Text `t` is `words[starts[t] : starts[t + 1]]`, as numbers from 0."""

    words: np.ndarray
    starts: np.ndarray


def near_pairs(texts: Texts, asked: np.ndarray, known: np.ndarray, most: int) -> np.ndarray:
    """Rows of one of the texts `asked` and another of those `known`; `most` for each asked."""
    total = int(np.diff(texts.starts)[known].sum()) + 2 * len(known)
    bounds = np.zeros(2 ** total.bit_length() + 1, np.int32 if total < 2**31 else np.int64)
    holders = np.empty(total, np.int32)
    _index(texts, known, bounds, holders)
    return np.array(_search(texts, asked, bounds, holders, most), np.int64).reshape(-1, 2)


@compiled
def _slot(texts: Texts, text: int, end: int, slots: int) -> int:
    """Hashes the trigram that ends at this word. Two more reach past the text's end."""
    start, stop = texts.starts[text], texts.starts[text + 1]
    mixed = 0
    for at in range(start + end - 2, start + end + 1):
        mixed = (mixed + (texts.words[at] + 2 if start <= at < stop else 1)) * 0x2545F4914F6CDD1D
        mixed ^= mixed >> 29 & 0x7FFFFFFFF
    return mixed & (slots - 1)


@compiled
def _index(texts: Texts, known: np.ndarray, bounds: np.ndarray, holders: np.ndarray) -> None:
    """A counting sort: the texts of slot `s` become `holders[bounds[s] : bounds[s + 1]]`."""
    for text in known:
        for end in range(texts.starts[text + 1] - texts.starts[text] + 2):
            bounds[_slot(texts, text, end, len(bounds) - 1)] += 1
    for slot in range(1, len(bounds)):
        bounds[slot] += bounds[slot - 1]
    for text in known:
        for end in range(texts.starts[text + 1] - texts.starts[text] + 2):
            slot = _slot(texts, text, end, len(bounds) - 1)
            bounds[slot] -= 1
            holders[bounds[slot]] = text


@compiled
def _search(
    texts: Texts, asked: np.ndarray, bounds: np.ndarray, holders: np.ndarray, most: int
) -> list[int]:
    words, starts = texts.words, texts.starts
    pairs = []
    tried_for = np.full(len(starts), -1, np.int32)
    word_of = np.full(words.max() + 1 if len(words) else 0, -1, np.int32)
    for text in asked:
        size = starts[text + 1] - starts[text]
        edits = size // (WORDS_PER_EDIT - 1)  # the other may be longer by so many
        if not edits:
            continue
        own = words[starts[text] : starts[text + 1]]
        for word in own:
            word_of[word] = text
        tried_for[text] = text
        ranked = np.empty(size + 2, np.int64)  # a slot's size above its number
        for end in range(size + 2):
            slot = _slot(texts, text, end, len(bounds) - 1)
            ranked[end] = np.int64(min(bounds[slot + 1] - bounds[slot], 1 << 20)) << 40 | slot
        left, found = _MOST_CANDIDATES, 0
        for _ in range(3 * edits + 1):
            rarest = ranked.argmin()
            slot, ranked[rarest] = ranked[rarest] & (1 << 40) - 1, 1 << 62
            for at in range(bounds[slot], bounds[slot + 1]):
                if not left or found == most:
                    break
                other = holders[at]
                if tried_for[other] == text:
                    continue
                tried_for[other], left = text, left - 1
                theirs = words[starts[other] : starts[other + 1]]
                longer = max(size, len(theirs))
                unmatched = longer
                for known in theirs:
                    unmatched -= int(word_of[known] == text)
                allowed = longer // WORDS_PER_EDIT
                if unmatched <= allowed and _is_within(own, theirs, allowed):
                    pairs.append(np.int64(text))
                    pairs.append(np.int64(other))
                    found += 1
    return pairs  # type: ignore[return-value]


@compiled
def _is_within(one: np.ndarray, other: np.ndarray, edits: int) -> bool:
    """Levenshtein's distance, in the band that so many edits can reach."""
    if abs(len(one) - len(other)) > edits:
        return False
    row = np.arange(len(other) + 1)
    for i in range(1, len(one) + 1):
        first = max(1, i - edits)
        diagonal, least = row[first - 1], i
        row[first - 1] = i
        for j in range(first, min(len(other), i + edits) + 1):
            cost = min(diagonal + (one[i - 1] != other[j - 1]), row[j] + 1, row[j - 1] + 1)
            diagonal, row[j], least = row[j], cost, min(least, cost)
        if least > edits:
            return False
    return bool(row[-1] <= edits)
