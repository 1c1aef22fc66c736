"""Sentences drawn with exactly equal chances: the MARKOV method of Brown et al. (1991, II-A).

They take an arc to state j with the chance b(j) / b(i), where b counts the ways to end a
sentence. Here one whole number below b(start) makes all those choices, so nothing is rounded:
each arc owns a range of b(j) numbers. A count too large for a machine word is rounded up to its
leading bits, the number's further bits are drawn as they come to matter, and a number that
falls in the excess is thrown away. Every sentence still owns exactly one number.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from speechsift.core.acceptor import EPSILON
from speechsift.core.compiled import compiled
from speechsift.errors import InputError
from speechsift.stages.prompts.method.language import GrammarLanguage
from speechsift.stages.prompts.method.script import Script

WORD_BITS = 61
_LANES = 128
_WORDS_A_BATCH = 50_000_000
_MAX_DRAWS_A_SENTENCE = 100
_SPARE_DRAWS = 1_000_000
# All that a step needs of an arc and of its target, side by side in memory.
_ARC = np.dtype(
    [(name, np.int64) for name in ("begin", "end", "size")]
    + [(name, np.int32) for name in ("label", "bits", "guide_start", "guide_shift")]
)


class _Ranges(NamedTuple):
    """Of its state's numbers, an arc owns [begin, end). With `bits` more, they are its target's.

    The target has `size` numbers, and the search for the arc of one of them starts at
    `guide[guide_start + (number >> guide_shift)]`. The last arc leads to the start.
    """

    arcs: np.ndarray
    guide: np.ndarray


def uniform_script(
    language: GrammarLanguage, count: int, seed: int, *, repeats: bool = True
) -> Script:
    if not repeats:
        language.require_sentences(count)
    ranges, rng = _ranges(language), np.random.default_rng(seed)

    def spell(numbers: np.ndarray) -> Script:
        batch, parts = max(_WORDS_A_BATCH // language.longest, 1), []
        for part in np.split(numbers, np.arange(batch, len(numbers), batch)):
            labels = np.empty(len(part) * language.longest, np.int32)
            lengths = np.zeros(len(part), np.int64)
            size = _walk(*ranges, part, int(rng.integers(2**32)), labels, lengths)
            labels.resize(size, refcheck=False)
            parts.append(Script(labels, lengths[lengths > 0]))
        return Script.joined(parts)

    total = ranges.arcs[-1]["size"]
    if not repeats and language.num_sentences.bit_length() <= WORD_BITS:
        return spell(rng.choice(total, count, replace=False))
    return drawn(lambda size: spell(rng.integers(total, size=size)), count, repeats=repeats)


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


def _ranges(language: GrammarLanguage) -> _Ranges:
    acceptor = language.closed
    first, source, target = acceptor.first_arcs(), acceptor.source, acceptor.target
    scale = np.array([max(count.bit_length() - WORD_BITS, 0) for count in language.endings])
    bits = scale[source] - scale[target]
    drop = np.minimum(bits, 63)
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
    guide_start, reached = np.append(0, entries.cumsum())[first], np.append(target, 0)
    table = np.zeros(len(reached), _ARC)
    own = {"begin": begin, "end": begin + width, "label": acceptor.label, "bits": bits}
    for name, column in own.items():
        table[name][:-1] = column
    for name, column in {"size": size, "guide_start": guide_start, "guide_shift": shift}.items():
        table[name] = column[reached]
    return _Ranges(table, guide)


def _shifted_up(numbers: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Divide by 2^bits, rounding up."""
    return -(-numbers >> bits)


@compiled
def _walk(
    arcs: np.ndarray,
    guide: np.ndarray,
    numbers: np.ndarray,
    seed: int,
    labels: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """Write the sentence of each number, or leave its length 0. Returns the number of words.

    Several sentences take each step together, so that none waits for the memory that it reads.
    """
    np.random.seed(seed)
    said = np.empty((_LANES, len(labels) // len(numbers) + 1), np.int32)
    guesses, moving, done = np.empty(_LANES, np.uint32), np.empty(_LANES, np.uint32), 0
    for first in range(0, len(numbers), _LANES):
        rests, counts = numbers[first : first + _LANES], lengths[first : first + _LANES]
        for lane in range(len(rests)):
            guesses[lane], moving[lane] = guide[rests[lane] >> arcs[-1].guide_shift], lane
        step, num_moving = 0, len(rests)
        while num_moving:
            kept = np.uint64(0)
            for place in range(num_moving):
                number, index, lane = rests[place], np.uint64(guesses[place]), moving[place]
                index += np.uint64(number >= arcs[index].end)  # most often enough, and no branch
                while number >= arcs[index].end:
                    index += np.uint64(1)
                arc = arcs[index]
                number, bits = number - arc.begin, arc.bits
                while bits > 0 and number < arc.size:
                    number, bits = 2 * number + (np.random.random() < 0.5), bits - 1
                if number >= arc.size:
                    continue
                if arc.label == EPSILON:
                    counts[lane] = step
                    continue
                said[lane, np.uint64(step)], rests[kept], moving[kept] = arc.label, number, lane
                guesses[kept] = guide[np.uint64(arc.guide_start + (number >> arc.guide_shift))]
                kept += np.uint64(1)
            step, num_moving = step + 1, int(np.int64(kept))
        for lane in range(len(rests)):
            for place in range(counts[lane]):
                labels[np.uint64(done + place)] = said[lane, place]
            done += counts[lane]
    return done
