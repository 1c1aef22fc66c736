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

from speechsift.compiled import compiled
from speechsift.errors import InputError
from speechsift.prompts.language import Language
from speechsift.prompts.script import Script

WORD_BITS = 61
_WORDS_A_BATCH = 4_000_000
_MAX_DRAWS_A_SENTENCE = 100
_SPARE_DRAWS = 1_000_000


class _Ranges(NamedTuple):
    """State `s` has `size[s] · 2^scale[s]` numbers. In those cells, arc `a` starts at `begin[a]`.

    A sentence ends on a cell before those of the first arc.
    """

    first: np.ndarray
    target: np.ndarray
    label: np.ndarray
    begin: np.ndarray
    size: np.ndarray
    scale: np.ndarray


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
            parts.append(Script(labels[:size].copy(), lengths[lengths > 0]))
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
    acceptor = language.acceptor
    first, is_final = acceptor.first_arcs(), acceptor.is_final
    begin = np.zeros(acceptor.num_arcs, np.int64)
    size, scale = np.zeros((2, acceptor.num_states), np.int64)
    for state in reversed(range(acceptor.num_states)):
        arcs = slice(first[state], first[state + 1])
        targets = acceptor.target[arcs]
        scale[state] = max(language.endings[state].bit_length() - WORD_BITS, 0)
        cells = -(-size[targets] >> np.minimum(scale[state] - scale[targets], 63))
        ends = cells.cumsum() + is_final[state]
        begin[arcs], size[state] = ends - cells, ends[-1] if len(ends) else 1
    target, label = acceptor.target.astype(np.int32), acceptor.label.astype(np.int32)
    return _Ranges(first, target, label, begin, size, scale)


@compiled
def _walk(
    ranges: _Ranges, numbers: np.ndarray, seed: int, labels: np.ndarray, lengths: np.ndarray
) -> int:
    """Write the sentence of each number, or leave its length 0. Returns the number of words."""
    first, target, label, begin, size, scale = ranges
    np.random.seed(seed)
    done = 0
    for sentence in range(len(numbers)):
        number, state, length = numbers[sentence], 0, 0
        while number < size[state]:
            arc, span = first[state], first[state + 1] - first[state]
            ends = span == 0 or number < begin[arc]
            bits = scale[state]
            if not ends:
                while span > 1:
                    arc += (begin[arc + span // 2] <= number) * (span // 2)
                    span -= span // 2
                labels[done + length], length = label[arc], length + 1
                number, state = number - begin[arc], target[arc]
                bits -= scale[state]
            while bits > 0 and number < (1 if ends else size[state]):
                number, bits = 2 * number + (np.random.random() < 0.5), bits - 1
            if ends:
                if number == 0:
                    lengths[sentence], done = length, done + length
                break
    return done
