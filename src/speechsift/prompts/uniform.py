"""Sentences drawn with exactly equal chances: the MARKOV method of Brown et al. (1991, II-A).

The paper takes an arc to state j with the chance b(j) / b(i), where b counts the ways to end a
sentence. Here one whole number below b(start) makes all those choices, so nothing is rounded:
each arc owns a range of b(j) numbers. A count too large for a machine word is rounded up to its
leading bits, the number's further bits are drawn as they come to matter, and a number that
falls in the excess is thrown away. Every sentence still owns exactly one number.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from speechsift.acceptor import EPSILON
from speechsift.compiled import compiled
from speechsift.errors import InputError
from speechsift.prompts.language import Language
from speechsift.prompts.script import Script

WORD_BITS = 61
_LANES = 128
_WORDS_A_BATCH = 50_000_000
_MAX_DRAWS_A_SENTENCE = 100
_SPARE_DRAWS = 1_000_000


class _Ranges(NamedTuple):
    """State `s` has `size[s] · 2^scale[s]` numbers; in those steps, arc `a` owns [begin, end).

    The search for a number's arc starts at `guide[guide_start[s] + (number >> guide_shift[s])]`.
    """

    target: np.ndarray
    label: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    size: np.ndarray
    scale: np.ndarray
    guide: np.ndarray
    guide_start: np.ndarray
    guide_shift: np.ndarray


def uniform_script(language: Language, count: int, seed: int, *, repeats: bool = True) -> Script:
    if not repeats:
        language.require_sentences(count)
    ranges, rng = _ranges(language), np.random.default_rng(seed)

    def spell(numbers: np.ndarray) -> Script:
        batch, parts = max(_WORDS_A_BATCH // language.longest, 1), []
        for part in np.split(numbers, np.arange(batch, len(numbers), batch)):
            labels = np.empty(len(part) * language.longest, np.int32)
            lengths = np.zeros(len(part), np.int64)
            size = _walk(ranges, part, int(rng.integers(2**32)), labels, lengths)
            labels.resize(size, refcheck=False)
            parts.append(Script(labels, lengths[lengths > 0]))
        return Script.joined(parts)

    if not repeats and ranges.scale[0] == 0:
        return spell(rng.choice(ranges.size[0], count, replace=False))
    return drawn(
        lambda size: spell(rng.integers(ranges.size[0], size=size)), count, repeats=repeats
    )


def drawn(draw: Callable[[int], Script], count: int, *, repeats: bool) -> Script:
    """Call `draw`, which may give fewer than it is asked for, until there are `count` sentences."""
    parts, found, tried = [], 0, 0
    seen: set[tuple[int, ...]] = set()
    while found < count:
        if tried > _MAX_DRAWS_A_SENTENCE * count + _SPARE_DRAWS:
            cause = f"{tried:,} draws gave only {found:,} distinct sentences, not {count:,}"
            raise InputError(cause, "Lower --num-sentences, or allow --repeats")
        size = max(count - found, min(tried // 4, _SPARE_DRAWS))
        part = draw(size)
        if not repeats:
            fresh = {tuple(words): index for index, words in enumerate(part.sentences())}
            part = part.take(np.array([fresh[words] for words in fresh if words not in seen], int))
            seen.update(fresh)
        parts.append(part)
        found, tried = found + len(part), tried + size
    return Script.joined(parts).first(count)


def _ranges(language: Language) -> _Ranges:
    acceptor = language.closed
    first, source, target = acceptor.first_arcs(), acceptor.source, acceptor.target
    scale = np.array([max(count.bit_length() - WORD_BITS, 0) for count in language.endings])
    drop = np.minimum(scale[source] - scale[target], 63)
    size = np.array([count if count < 2**WORD_BITS else 0 for count in language.endings])
    for state in np.flatnonzero(scale)[::-1]:
        arcs = slice(first[state], first[state + 1])
        size[state] = _shifted_up(size[target[arcs]], drop[arcs]).sum()
    width = _shifted_up(size[target], drop)
    begin = width.cumsum() - width  # may wrap around, which the next line undoes
    begin -= begin[first[source]]
    shift = np.maximum(np.log2(size / np.maximum(np.diff(first), 1)).astype(np.int64) - 1, 0)
    entries = _shifted_up(begin + width, shift[source]) - _shifted_up(begin, shift[source])
    guide = np.repeat(np.arange(acceptor.num_arcs, dtype=np.uint32), entries)
    guide_start, target = np.append(0, entries.cumsum())[first], target.astype(np.uint32)
    return _Ranges(
        target, acceptor.label, begin, begin + width, size, scale, guide, guide_start, shift
    )


def _shifted_up(numbers: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Divide by 2^bits, rounding up."""
    return -(-numbers >> bits)


@compiled
def _walk(
    ranges: _Ranges, numbers: np.ndarray, seed: int, labels: np.ndarray, lengths: np.ndarray
) -> int:
    """Write the sentence of each number, or leave its length 0. Returns the number of words.

    Several sentences take each step together, so that none waits for the memory that it reads.
    """
    target, label, begin, end, size, scale, guide, guide_start, guide_shift = ranges
    np.random.seed(seed)
    said = np.empty((_LANES, len(labels) // len(numbers) + 1), np.int32)
    states, moving, done = np.empty(_LANES, np.uint32), np.empty(_LANES, np.uint32), 0
    for first in range(0, len(numbers), _LANES):
        rests, counts = numbers[first : first + _LANES], lengths[first : first + _LANES]
        for lane in range(len(rests)):
            states[lane], moving[lane] = 0, lane
        step, num_moving = 0, len(rests)
        while num_moving:
            kept = 0
            for place in range(num_moving):
                lane = moving[place]
                number, state = rests[lane], states[lane]
                entry = guide_start[state] + (number >> guide_shift[state])
                arc = np.uint64(guide[np.uint64(entry)])
                arc += np.uint64(number >= end[arc])  # most often enough, and needs no branch
                while number >= end[arc]:
                    arc += np.uint64(1)
                bits = scale[state] - scale[target[arc]]
                number, state = number - begin[arc], target[arc]
                while bits > 0 and number < size[state]:
                    number, bits = 2 * number + (np.random.random() < 0.5), bits - 1
                rests[lane], states[lane], said[lane, step] = number, state, label[arc]
                counts[lane] = step * (number < size[state])
                moving[kept] = lane
                kept += (number < size[state]) & (label[arc] != EPSILON)
            step, num_moving = step + 1, kept
        for lane in range(len(rests)):
            for place in range(counts[lane]):
                labels[np.uint64(done + place)] = said[lane, place]
            done += counts[lane]
    return done
