"""Generated grammars of several shapes, each the same on every run."""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import accumulate

VOCABULARY = [f"w{number:03}" for number in range(991)]


class Zipf:
    """Draws the n-th item with a chance in proportion to 1 / n, as words occur in text."""

    def __init__(self, items: list[str], rng: random.Random) -> None:
        self.items, self.rng = items, rng
        self.totals = list(accumulate(1 / rank for rank in range(1, len(items) + 1)))

    def __call__(self) -> str:
        return self.rng.choices(self.items, cum_weights=self.totals)[0]


def patterns(num_patterns: int = 625, seed: int = 1) -> Iterator[str]:
    """JSGF built as Resource Management was: sentence patterns over word classes and phrases.

    Classes overlap, phrases are shared between patterns, and other words are drawn by Zipf's law.
    """
    rng = random.Random(seed)
    common, names = VOCABULARY[:560], VOCABULARY[560:]
    word = Zipf(common, rng)
    yield "#JSGF V1.0;"
    yield "grammar patterns;"
    unplaced = names.copy()
    sizes = [12, 9, 31, 7, 150, 20, 90, 16, 45, 10, 14, 8, 12, 6, 9, 5, 8, 4, 6, 8]
    for number, size in enumerate(sizes):
        members = [unplaced.pop() for _ in range(min(size, len(unplaced)))]
        members += rng.sample(VOCABULARY, 1 + size // 10)
        yield f"<class{number}> = {' | '.join(members)};"
    word_class = Zipf([f"<class{number}>" for number in range(len(sizes))], rng)

    def item() -> str:
        kind = rng.random()
        if kind < 0.45:
            return word()
        if kind < 0.6:
            return f"[{word()}]"
        if kind < 0.85:
            return f"({' | '.join(word() for _ in range(rng.randint(2, 5)))})"
        return word_class()

    for number in range(40):
        parts = [word(), word_class(), *(item() for _ in range(rng.randint(0, 2)))]
        yield f"<phrase{number}> = {' '.join(parts)};"
    phrase = Zipf([f"<phrase{number}>" for number in range(40)], rng)
    unused = common.copy()
    for number in range(num_patterns):
        parts = [item() for _ in range(rng.randint(2, 6))]
        for _ in range(rng.randint(0, 2)):
            parts.insert(rng.randint(1, len(parts)), phrase())
        for _ in range(-(-len(unused) // (num_patterns - number))):
            parts.insert(rng.randint(1, len(parts)), unused.pop())
        parts += [f"[{phrase()}]" for _ in range(rng.randint(0, 2))]
        yield f"public <pattern{number}> = {' '.join(parts)};"


def layers(seed: int = 0) -> Iterator[str]:
    """An FST with no structure to exploit: arcs join random states, with words by Zipf's law."""
    rng = random.Random(seed)
    word, width, depth = Zipf(VOCABULARY, rng), 336, 14
    for source in (0, *range(width, width * depth)):
        layer = source // width
        labels = sorted({word() for _ in range(rng.randint(3, 16) if source else 2000)})
        for label in labels:
            next_layer = min(layer + rng.choice((1, 1, 1, 2)), depth)
            target = next_layer * width + (rng.randrange(width) if next_layer < depth else 0)
            yield f"{source} {target} {label}"
        if layer > 3 and rng.random() < 0.02:
            yield str(source)
    yield str(width * depth)


def word_pairs(num_words: int = 300, seed: int = 0) -> Iterator[str]:
    """A word-pair list with loops, in which common words have the most neighbours."""
    rng = random.Random(seed)
    words = VOCABULARY[:num_words]
    word = Zipf(words, rng)
    for first in words:
        yield from (f"{first} {word()}" for _ in range(rng.randint(5, 40)))
        yield from (f"{word()} {first}" for _ in range(rng.randint(1, 10)))
    yield from (f"<s> {first}" for first in rng.sample(words, num_words // 8))
    yield from (f"{last} </s>" for last in rng.sample(words, num_words // 3))
