"""Word-pair grammars: lists of which word may follow which."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from speechsift.core.acceptor import Acceptor
from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats.grammar.builder import (
    SENTENCE_ENDS,
    SENTENCE_MARKS,
    SENTENCE_STARTS,
    Builder,
    composed,
    probability_cost,
)
from speechsift.formats.text import read_text

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|^[ \t]*#(?![^\s#])[^\n]*", re.DOTALL | re.MULTILINE)
_EDGE = "SENTENCE-END"  # Resource Management's mark for both ends of a sentence

Rows = Iterable[tuple[int, list[str]]]
Pairs = Iterator[tuple[int, str, str, float]]


def starts_with_pair(text: str) -> bool:
    _, fields = next(_rows(text), (0, []))
    return len(fields) == 2 or (len(fields) == 3 and fields[2].lstrip(".")[:1].isdigit())


def read_word_pairs(path: Path) -> Acceptor:
    """Read `first second [weight]` lines, or blocks of a `>first` line and its followers.

    A list that never marks a sentence's start lets any word start one, and so for the end.
    """
    text = read_text(path)
    in_blocks = re.search(r"^[ \t]*>", text, re.MULTILINE)
    builder = Builder(path)
    start = builder.new_state()
    words: dict[str, None] = {}
    spellings: dict[str, str] = {}
    seen = set()
    has_start = has_end = False
    for line, first, second, cost in (_block_pairs if in_blocks else _line_pairs)(
        _rows(text), path
    ):
        if first in SENTENCE_ENDS or second in SENTENCE_STARTS:
            cause = f"the pair '{first} {second}' runs over the edge of a sentence"
            raise InputError(cause, "Remove it", path, line)
        first, second = (spellings.setdefault(composed(word), word) for word in (first, second))
        if (first, second) in seen:
            continue
        seen.add((first, second))
        starts, ends = (word == _EDGE or word in SENTENCE_MARKS for word in (first, second))
        has_start, has_end = has_start or starts, has_end or ends
        source = start if starts else builder.state(first)
        if ends:
            builder.set_final(source, cost)
        else:
            builder.add_arc(source, builder.state(second), second, cost)
        words.update((word, None) for word, mark in ((first, starts), (second, ends)) if not mark)
    for word in words:
        if not has_start:
            builder.add_arc(start, builder.state(word), word)
        if not has_end:
            builder.set_final(builder.state(word))
    for marked, mark, verb in ((has_start, "<s>", "start"), (has_end, "</s>", "end")):
        if words and not marked:
            log.info("%s: no pair has %s, so any word may %s a sentence", path, mark, verb)
    return builder.build()


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    lines = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text).split("\n")
    return ((number, fields) for number, line in enumerate(lines, 1) if (fields := line.split()))


def _line_pairs(rows: Rows, path: Path) -> Pairs:
    for line, fields in rows:
        if len(fields) not in (2, 3):
            remedy = "Write two words a line, then a weight if you wish"
            raise InputError("is not a word pair", remedy, path, line)
        cost = probability_cost(fields[2], path, line) if len(fields) == 3 else 0.0
        yield line, fields[0], fields[1], cost


def _block_pairs(rows: Rows, path: Path) -> Pairs:
    first = None
    for line, fields in rows:
        if fields[0].startswith(">"):
            first, *fields = " ".join(fields)[1:].split() or [""]
        if not first:
            raise InputError("a '>word' line is expected here", "Mend the line", path, line)
        yield from ((line, first, second, 0.0) for second in fields)
