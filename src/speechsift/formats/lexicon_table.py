"""A lexicon as a spreadsheet saves it: CSV or TSV with a header, or with every cell in quotes."""

from __future__ import annotations

import csv
import re
from pathlib import Path

from speechsift.errors import InputError

Row = tuple[int, str, list[str]]  # line number, line, fields

_WORD = re.compile(r"(?:head)?words?|graphemes?|orthography|spelling", re.IGNORECASE)
_NUMBER = re.compile(r"prob(?:ability)?", re.IGNORECASE)
_PHONES = re.compile(
    r"pron(?:unciations?)?|phone(?:me)?s|phonetic|transcription|ipa|arpabet|(?:x-?)?sampa",
    re.IGNORECASE,
)
_ALL_QUOTED = re.compile(r'"[^"\t]+"(?:\t"[^"\t]*")+').fullmatch
_TITLE_ROWS = 5


def one_word(name: str) -> str:
    return "_".join(name.split())


def named_columns(rows: list[Row], path: Path, other_lines: dict[int, str]) -> list[Row] | None:
    """The rows under a header, if there is one. The other lines move to `other_lines`."""
    for start, (_, header, _) in enumerate(rows[:_TITLE_ROWS], 1):
        for mark in "\t,;|":
            names = [name.strip('" ') for name in header.split(mark)]
            word, number, phones = (
                [at for at, name in enumerate(names) if kind.fullmatch(name)][:1]
                for kind in (_WORD, _NUMBER, _PHONES)
            )
            if word and phones:
                filled = [row for row in rows[start:] if row[1].strip(f'{mark}" ')]
                kept = {row[0] for row in filled}
                other_lines.update(row[:2] for row in rows if row[0] not in kept)
                return [_picked(row, mark, word + number + phones, path) for row in filled]
    return None


def _picked(row: Row, mark: str, places: list[int], path: Path) -> Row:
    number, line, _ = row
    found = cells(line, mark)
    word, *rest = (found[at] if at < len(found) else "" for at in places)
    if not word or (
        mark != "\t" and any(cell.count('"') == 1 and cell[0] == '"' for cell in found)
    ):
        cause = "has no word, or a quote that is not closed"
        raise InputError(cause, "Give each entry one whole line", path, number)
    return number, line, [one_word(word), *" ".join(rest).split()]


def cells(line: str, mark: str) -> list[str]:
    """Where quotes do not pair up they are text, as SAMPA's stress marks are."""
    try:
        found = next(csv.reader([line], delimiter=mark, skipinitialspace=True, strict=True))
    except csv.Error:
        found = line.split(mark)
    return [cell.strip() for cell in found]


def quoted_columns(rows: list[Row]) -> list[list[str]] | None:
    if all(_ALL_QUOTED(line) for _, line, _ in rows):
        return [[one_word(word), *rest] for word, *rest in (cells(row[1], "\t") for row in rows)]
    return None
