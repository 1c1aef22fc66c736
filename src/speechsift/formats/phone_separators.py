"""Lexicons that part their phones with other marks than spaces, or have variants on one line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from speechsift.core.progress import log
from speechsift.formats.fields import mostly
from speechsift.formats.lexicon_layouts import is_number, sample_of
from speechsift.formats.lexicon_table import Row

_BETWEEN_VARIANTS = ("\t", ",", ";", " | ", " / ")
_WRAPPED = re.compile(r'"([^"]*)"|\[([^\[\]]*)\]|\{([^{}]*)\}|\(([^()]*)\)|([^;]*);').fullmatch
_QUOTED_ITEM = re.compile(r"""'([^']+)'|"([^"]+)\"""").fullmatch
_BETWEEN_ITEMS = re.compile(r"[\s,]+")


def with_one_variant_a_row(rows: list[Row], text: str, path: Path) -> list[Row]:
    """Part `read r i d, r e d`. Variants are alike, which syllables and tags are not."""
    for mark in _BETWEEN_VARIANTS:
        if not re.search(rf"[{mark.strip(' ')}](?<!\n.)", text):  # but for CMUdict's `,COMMA`
            continue
        having = [row for row in rows if mark in row[1]]
        if mark == "\t":  # the first only ends the word
            having = [row for row in having if row[1].count(mark) > 1]
        sample = (_variants(row, mark) for row in having[:: 1 + len(having) // 200])
        verdicts = [_are_alike(*parts[:2]) for parts in sample if len(parts) > 1]
        if 2 * sum(verdicts) > len(verdicts):
            log.info("%s: %r is read as what parts a word's pronunciations", path, mark)
            return [new for row in rows for new in _parted(row, mark)]
    return rows


def _variants(row: Row, mark: str) -> list[list[str]]:
    _, line, fields = row
    if len(fields) < 3 or is_number(fields[1]) or mark in fields[0] or line.split() != fields:
        return []
    return [phones for part in line.split(None, 1)[1].split(mark) if (phones := part.split())]


def _are_alike(one: list[str], other: list[str]) -> bool:
    shared = len(set(one) & set(other))
    return len(one) > 1 and (one[0] == other[0] or 2 * shared > len(set(one)))


def _parted(row: Row, mark: str) -> Iterator[Row]:
    number, line, (word, *_) = row
    if len(variants := _variants(row, mark)) < 2:
        yield row
        return
    head = line.removesuffix(line.split(None, 1)[1])
    yield from ((number, head + " ".join(phones), [word, *phones]) for phones in variants)


def with_spaced_phones(rows: list[Row], path: Path) -> list[Row]:
    """Read `"r i d"`, `{r i d}`, `['r', 'i', 'd']`, `r, i, d` and `r-i-d` as `r i d`."""
    sample = [" ".join(fields[1:]) for fields in sample_of(rows)]
    read: Callable[..., list[str]]
    if mostly(lambda x: _WRAPPED(x) and _BETWEEN_ITEMS.search(x), sample):
        read = _unwrapped
    elif mostly(lambda x: x.count(",") >= max(x.count(" "), 2), sample):
        read = _BETWEEN_ITEMS.split
    elif joiner := next((mark for mark in "-_" if _joins_phones(mark, sample)), None):
        read = re.compile(rf"(?<=.){joiner}(?=.)| ").split
    else:
        return rows
    log.info("%s: the marks around and between its phones are no phones", path)
    return [
        (number, line, [word, *filter(None, read(" ".join(rest)))])
        for number, line, (word, *rest) in rows
    ]


def _unwrapped(text: str) -> list[str]:
    if not (found := _WRAPPED(text)):
        return text.split()
    items = _BETWEEN_ITEMS.split(found[found.lastindex or 0])
    return [item[1:-1] if _QUOTED_ITEM(item) else item for item in items]


def _joins_phones(mark: str, sample: list[str]) -> bool:
    """Between syllables, the mark would leave longer parts."""
    parts = [part for text in sample for part in text.split(mark)]
    is_joined = mostly(lambda x: " " not in x and x.count(mark) > 1, sample)
    return is_joined and sum(len(part.rstrip("012")) for part in parts) <= 2 * len(parts)
