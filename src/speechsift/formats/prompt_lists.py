"""The scripts of Japanese and Chinese corpora, which give a reading beside the text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.fields import HAN, FieldValues, is_code, is_reading, mostly, sample_lines
from speechsift.formats.headerless import is_inside_ids
from speechsift.formats.text import typed_lines

Rows = Iterator[tuple[int, str, str, str]]  # line number, as typed, id, text

_BEFORE_COLON = re.compile(r"\s*([^\s:：]+) ?(?:::?|：)(.*)").fullmatch
_KANA_AFTER_COMMA = re.compile(r",[\u3000-\u3002\u30a0-\u30ff？！?!…\s]+$")
_DROP_RUBY = partial(re.sub, rf"(?<=[{HAN}々])\([\u3041-\u309f]+\)", "")
_HAS_HAN = partial(re.search, f"[{HAN}]")
_PROSODY = re.compile("#[0-4]")
_PINYIN = r"(?<![ \t])[ \t]+[a-z]+[1-5](?!\S)"
_WITH_PINYIN = partial(re.fullmatch, rf"\S+(\s+[{HAN}]+{_PINYIN})+\s*")


def has_ids_before_colons(lines: Sequence[str]) -> bool:
    """As in JSUT. Times, and the names of those who speak in a dialogue, are no ids."""
    ids = [found[1] for found in map(_BEFORE_COLON, lines) if found]
    if 10 * len(ids) < 8 * len(lines) or 4 * len(set(ids)) < 3 * len(ids):
        return False
    return FieldValues(ids).are_ids and not is_inside_ids(lines, ":")


def colon_rows(path: Path) -> Rows:
    """The ITA and ROHAN corpora add the reading in katakana, after a comma."""
    has_readings = mostly(_KANA_AFTER_COMMA.search, [line for _, line in sample_lines(path)])
    for number, line in typed_lines(path):
        if not (found := _BEFORE_COLON(line)):
            raise InputError("is not id:text", "Put an id and a colon first", path, number)
        text = _DROP_RUBY(_KANA_AFTER_COMMA.sub("", found[2])) if has_readings else found[2]
        yield number, line, found[1], text.strip()


def has_two_lines(lines: Sequence[str]) -> bool:
    """As in BZNSYP: an id and the text, and under them the reading."""
    heads = [line for line in lines if _starts_prompt(line)]
    readings = sum(
        _starts_prompt(above) and not _starts_prompt(line) and _reads(line, above)
        for above, line in pairwise(lines)
    )
    return bool(heads) and 4 * readings >= 3 * len(heads) and 4 * len(heads) >= len(lines)


def two_line_rows(path: Path) -> Rows:
    """`#1` to `#4` mark the prosody, and are not spoken."""
    first, typed = 0, list[str]()

    def prompt() -> tuple[int, str, str, str]:
        name, text = typed[0].split(None, 1)
        return first, "\n".join(typed), name, _PROSODY.sub("", text).strip()

    for number, line in typed_lines(path):
        if _starts_prompt(line):
            if typed:
                yield prompt()
            first, typed = number, [line]
        elif typed and (line[0].isspace() or is_reading(line)):
            typed.append(line)
        else:
            cause = "is neither an id with its text, nor the reading of the line above"
            raise InputError(cause, "Mend the line", path, number)
    if typed:
        yield prompt()


def has_pinyin(lines: Sequence[str]) -> bool:
    """As in AISHELL-3: an id, then each character with its pinyin."""
    return mostly(
        lambda x: x.rstrip()[-1].isdigit() and is_code(x.split()[0]) and _WITH_PINYIN(x), lines
    )


def pinyin_rows(path: Path) -> Rows:
    for number, line in typed_lines(path):
        name, *words = re.sub(_PINYIN, "", line.strip()).split()
        yield number, line, name, re.sub(f"(?<=[{HAN}]) (?=[{HAN}])", "", " ".join(words))


def _starts_prompt(line: str) -> bool:
    fields = line.split(None, 1)
    if line[0].isspace() or len(fields) < 2 or not is_code(fields[0]):
        return False
    return not (re.fullmatch("[a-z]+[1-5]", fields[0]) and is_reading(line))


def _reads(line: str, above: str) -> bool:
    return is_reading(line) or bool(line[0].isspace() and _HAS_HAN(above) and not _HAS_HAN(line))
