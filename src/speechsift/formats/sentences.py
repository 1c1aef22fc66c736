"""Sentence lists: plain lines, Festival prompts, `path|text`, and TSV or CSV with a header."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from speechsift.errors import InputError, some
from speechsift.formats.delimited import DelimitedTable
from speechsift.formats.text import typed_lines

# `kaldi` is a table of `id words`, which is not a sentence list.
TextFormat = Literal["kaldi", "plain", "festival", "pipe", "table"]

_SAMPLE_LINES = 1000
_FESTIVAL = re.compile(r'\s*\(\s*([^\s"]+)\s*"(.*)"\s*\)\s*').fullmatch
_AFTER_AN_ID = re.compile(r"[^|]+\|").match
_AMONG_WORDS = re.compile(r"\s*[^\s|]+\s[^|]*\s\|\s").match  # as in `utt7 a | b`
_NUMBERING = re.compile(r"\s*(\d+[.)]|\(\d+\))\s").match
_LIKE_AN_ID = re.compile(r"[0-9_]|\w[-/.]\w").search


class Sentence(NamedTuple):
    id: str  # the list's own, or else the line number
    text: str
    typed: str
    line: int
    speaker: str | None = None


def detect_format(path: Path, text_column: str | None = None) -> TextFormat:
    """Tell a text file's format from its first lines."""
    sample = list(islice(typed_lines(path), _SAMPLE_LINES))
    lines = [line for _, line in sample]
    if DelimitedTable.find(path, text_column):
        return "table"
    if _mostly(_FESTIVAL, lines):
        return "festival"
    if _mostly(_AFTER_AN_ID, lines) and not _mostly(_AMONG_WORDS, lines):
        return "pipe"
    if _mostly(_NUMBERING, lines):
        return "plain"
    tabs = {line.strip().count("\t") for line in lines}
    if len(tabs) == 1 and min(tabs) > 1 and sum(" " in line for line in lines) > 1:
        return "table"  # with a header that we do not know, or none
    return "kaldi" if _has_ids(path, [line.split() for line in lines]) else "plain"


def _mostly(matches: Callable[[str], object], lines: list[str]) -> bool:
    return 2 * sum(bool(matches(line)) for line in lines) > len(lines)


def _has_ids(path: Path, rows: list[list[str]]) -> bool:
    firsts = [row[0] for row in rows]
    if path.name.removesuffix(".gz") == "text" and len(set(firsts)) == len(firsts):
        return True
    if 2 * sum(len(row) > 1 for row in rows) < len(rows):
        return False
    is_sorted = len(rows) >= 20 and all(a < b for a, b in pairwise(firsts))
    return is_sorted or 5 * sum(bool(_LIKE_AN_ID(first)) for first in firsts) >= 4 * len(rows)


class SentenceList:
    """Iterating reads the file again, so that only its ids are ever held in memory."""

    def __init__(self, path: Path, form: TextFormat, text_column: str | None = None) -> None:
        self.path, self.form = path, form
        self._sample = list(islice(typed_lines(path), _SAMPLE_LINES))
        self.table = DelimitedTable.find(path, text_column) if form == "table" else None
        if form == "table" and not self.table:
            cause = f"has no header with a column called {text_column or 'text'}"
            raise InputError(cause, "Add a header, or name the column with --text-column", path, 1)
        if self.table and "text" not in self.table.columns:
            raise self.table.lacks_text(text_column)

    @property
    def heading(self) -> list[str]:
        """The lines above the sentences."""
        return self.table.heading if self.table else []

    @property
    def suffix(self) -> str:
        return self.table.suffix if self.table else ".txt"

    @property
    def has_speakers(self) -> bool:
        return bool(self.table and "speaker" in self.table.columns)

    def __iter__(self) -> Iterator[Sentence]:
        if self.form == "plain":
            return self._plain()
        if self.table:
            return self._with_unique_ids(self._rows(self.table))
        return self._with_unique_ids(self._pipe() if self.form == "pipe" else self._festival())

    def _plain(self) -> Iterator[Sentence]:
        """In a numbered list, the numbers are not read aloud, and they may start again."""
        is_numbered = _mostly(_NUMBERING, [line for _, line in self._sample])
        for number, line in typed_lines(self.path):
            found = _NUMBERING(line) if is_numbered else None
            yield Sentence(str(number), line[found.end() :] if found else line, line, number)

    def _festival(self) -> Iterator[Sentence]:
        for number, line in typed_lines(self.path):
            if found := _FESTIVAL(line):
                yield Sentence(found[1], re.sub(r"\\(.)", r"\1", found[2]), line, number)
            elif not line.lstrip().startswith(";"):
                raise InputError('is not ( id "text" )', "Mend the line", self.path, number)

    def _pipe(self) -> Iterator[Sentence]:
        """The text is the field with most letters: others may hold a speaker or a raw form."""
        letters: dict[int, int] = {}
        for _, line in self._sample:
            for place, field in enumerate(line.split("|")[1:], 1):
                letters[place] = letters.get(place, 0) + sum(map(str.isalpha, field))
        column = max(letters, key=lambda place: (letters[place], place), default=1)
        for number, line in typed_lines(self.path):
            fields = line.split("|")
            if len(fields) <= column or not fields[0].strip():
                cause = f"is not id|text with its text in field {column + 1}"
                raise InputError(cause, "Mend the line", self.path, number)
            yield Sentence(fields[0].strip(), fields[column], line, number)

    def _rows(self, table: DelimitedTable) -> Iterator[Sentence]:
        text, id_, speaker = (table.columns.get(role) for role in ("text", "id", "speaker"))
        for number, typed, cells in table:
            name = "" if id_ is None else " ".join(cells[id_].split())
            who = None if speaker is None else cells[speaker]
            yield Sentence(name or str(number), cells[text or 0], typed, number, who)

    def _with_unique_ids(self, sentences: Iterator[Sentence]) -> Iterator[Sentence]:
        lines: dict[str, int] = {}
        for sentence in sentences:
            if (first := lines.setdefault(sentence.id, sentence.line)) != sentence.line:
                cause = f"the id {some([sentence.id])} is repeated from line {first}"
                remedy = "Give each line its own id, or remove one"
                raise InputError(cause, remedy, self.path, sentence.line)
            yield sentence
