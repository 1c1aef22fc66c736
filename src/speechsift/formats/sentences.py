"""Sentence lists: which form a file has, and its sentences with their ids and speakers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice, pairwise, takewhile
from pathlib import Path
from typing import Literal, NamedTuple

from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats import prompt_lists
from speechsift.formats.columns import Role, field_place, find_columns
from speechsift.formats.delimited import DelimitedTable, merge_extra
from speechsift.formats.fields import find_fields, mostly, sample_lines
from speechsift.formats.headerless import find_table, is_pipe_list, lines_above, pipe_fields
from speechsift.formats.tables import repeated_id
from speechsift.formats.text import typed_lines, warn_once
from speechsift.formats.trn import is_trn, trn_rows

# `kaldi` is a table of `id words`, which is not a sentence list.
TextFormat = Literal[
    "kaldi", "plain", "festival", "pipe", "table", "trn", "colon", "two-line", "pinyin"
]

_FESTIVAL = re.compile(r'\s*\(\s*([^\s"]+)\s*"(.*)"\s*\)\s*').fullmatch
_NUMBERING = re.compile(r"\s*(\d+[.)、．）]|[(（]\d+[)）])(\s|(?![\0-\x7f]|\d))").match
_COMMENT = re.compile(r"#+(\s|$)").match
_LIKE_AN_ID = re.compile(r"[0-9_]|\w[-/.]\w").search


class Sentence(NamedTuple):
    id: str  # the list's own, or else the line number
    text: str
    typed: str
    line: int
    speaker: str | None = None


def detect_format(path: Path, text_column: str | None = None) -> TextFormat:
    """Tell a text file's format from its first lines."""
    sample = sample_lines(path)
    lines = [line for _, line in sample[len(heading_of(sample)) :]]
    firsts = [line.split(None, 1)[0] for line in lines]
    if DelimitedTable.find(path, text_column):
        return "table"
    if mostly(_FESTIVAL, lines):
        return "festival"
    if is_pipe_list(sample):
        table = find_table(path, sample, text_column)
        return "table" if table and table.delimiter == "|" else "pipe"
    if mostly(_NUMBERING, lines):
        return "plain"
    if is_trn(path):
        return "trn"
    if path.name.removesuffix(".gz") == "text" and len(set(firsts)) == len(firsts):
        return "kaldi"
    if find_table(path, sample, text_column):
        return "table"
    if prompt_lists.has_ids_before_colons(lines):
        return "colon"
    if prompt_lists.has_two_lines(lines):
        return "two-line"
    if prompt_lists.has_pinyin(lines):
        return "pinyin"
    return "kaldi" if _are_ids(firsts, lines) else "plain"


def _are_ids(firsts: list[str], lines: list[str]) -> bool:
    if 2 * sum(len(line.split(None, 1)) > 1 for line in lines) < len(lines):
        return False
    if mostly(lambda first: first.endswith((",", ":", ";")), firsts):
        return False
    is_sorted = len(lines) >= 20 and all(a < b for a, b in pairwise(firsts))
    return is_sorted or 5 * sum(bool(_LIKE_AN_ID(first)) for first in firsts) >= 4 * len(lines)


def heading_of(sample: list[tuple[int, str]]) -> list[str]:
    """Opening comments, and a header such as `utt_id text`."""
    heading = list(takewhile(_is_heading, (line for _, line in sample)))
    return heading if len(heading) < len(sample) else []


def tell_heading(path: Path, heading: list[str]) -> None:
    if heading:
        log.info("%s: the %d lines above the list are no utterances", path, len(heading))


def _is_heading(line: str) -> bool:
    names = line.split()
    return bool(_COMMENT(line)) or (len(names) == 2 and find_columns(names) == {"id": 0, "text": 1})


def _festival_rows(path: Path) -> prompt_lists.Rows:
    for number, line in typed_lines(path):
        if found := _FESTIVAL(line):
            yield number, line, found[1], re.sub(r"\\(.)", r"\1", found[2])
        elif not line.lstrip().startswith(";"):
            raise InputError('is not ( id "text" )', "Mend the line", path, number)


_ROWS: dict[str, Callable[[Path], prompt_lists.Rows]] = {
    "festival": _festival_rows,
    "trn": trn_rows,
    "colon": prompt_lists.colon_rows,
    "two-line": prompt_lists.two_line_rows,
    "pinyin": prompt_lists.pinyin_rows,
}


class SentenceList:
    """Iterating reads the file again, so that only its ids are ever held in memory."""

    def __init__(self, path: Path, form: TextFormat, text_column: str | None = None) -> None:
        self.path, self.form = path, form
        self.table: DelimitedTable | None = None
        self.heading: list[str] = []  # the lines above the sentences
        self._columns: dict[Role, int] = {}
        self._sample = sample_lines(path)
        if form == "table":
            self.table = self._open_table(text_column)
            self.heading, self._columns = self.table.heading, self.table.columns
            if not self.table.has_header:
                self._tell_fields(len(self.table.names), text_column)
        elif form == "plain":
            self.heading = heading_of(self._sample)
            tell_heading(self.path, self.heading)
        elif form == "pipe":
            fields = pipe_fields(self._sample)
            self.heading, self._width = lines_above(self._sample), len(fields)
            self._columns = find_fields(fields, text_column)
            self._tell_fields(self._width, text_column)

    @property
    def suffix(self) -> str:
        return self.table.suffix if self.table else ".txt"

    @property
    def has_speakers(self) -> bool:
        return "speaker" in self._columns

    def __iter__(self) -> Iterator[Sentence]:
        if self.form == "plain":
            return self._plain()
        if self.table or self.form == "pipe":
            return self._with_unique_ids(self._of_cells(iter(self.table or self._pipe_rows())))
        rows = _ROWS[self.form](self.path)
        return self._with_unique_ids(Sentence(id_, text, x, at) for at, x, id_, text in rows)

    def _open_table(self, text_column: str | None) -> DelimitedTable:
        table = DelimitedTable.find(self.path, text_column)
        table = table or find_table(self.path, self._sample, text_column)
        if not table:
            cause = f"has no header with a column called {text_column or 'text'}"
            remedy = "Add a header, or give the column's name or number with --text-column"
            raise InputError(cause, remedy, self.path, 1)
        if "text" not in table.columns:
            raise table.lacks_text(text_column)
        return table

    def _lines_below_heading(self) -> Iterator[tuple[int, str]]:
        return islice(typed_lines(self.path), len(self.heading), None)

    def _tell_fields(self, width: int, text_column: str | None) -> None:
        """Say what was guessed, wherever there was a choice."""
        tell_heading(self.path, self.heading)
        given = field_place(text_column)
        if given is not None and width > 2 and given not in range(width):
            cause = f"has {width} fields, so --text-column {text_column} names none"
            raise InputError(cause, f"Give a number from 1 to {width}", self.path)
        if width > 2 or self._columns["text"] != 1 or given not in (None, 1):
            places = sorted(self._columns.items(), key=lambda item: item[1])
            roles = ", ".join(f"{role} in field {at + 1}" for role, at in places if role != "audio")
            log.info("%s is read with its %s; --text-column N names another", self.path, roles)

    def _plain(self) -> Iterator[Sentence]:
        """In a numbered list, the numbers are not read aloud, and they may start again."""
        is_numbered = mostly(_NUMBERING, [line for _, line in self._sample])
        for number, line in self._lines_below_heading():
            found = _NUMBERING(line) if is_numbered else None
            yield Sentence(str(number), line[found.end() :] if found else line, line, number)

    def _pipe_rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """Quotes mean nothing here, as LJSpeech leaves them unbalanced."""
        width, text, id_ = self._width, self._columns["text"], self._columns.get("id")
        for number, line in self._lines_below_heading():
            cells = line.split("|")
            if len(cells) > width and "".join(cells[width:]).strip():
                message = f"has more than {width} fields; further bars are read as part of the text"
                warn_once(self.path, number, message)
                cells = merge_extra(cells, "|", text, width)
            elif text < len(cells) < width:
                cells += [""] * width
            if len(cells) <= text or (id_ is not None and not cells[id_].strip()):
                cause = f"is not id|text with its text in field {text + 1}"
                raise InputError(cause, "Mend the line", self.path, number)
            yield number, line, cells

    def _of_cells(self, rows: Iterator[tuple[int, str, list[str]]]) -> Iterator[Sentence]:
        columns = self._columns
        text, id_, speaker = columns["text"], columns.get("id"), columns.get("speaker")
        for number, typed, cells in rows:
            name = "" if id_ is None else " ".join(cells[id_].split())
            who = None if speaker is None else cells[speaker].strip()
            yield Sentence(name or str(number), cells[text], typed, number, who)

    def _with_unique_ids(self, sentences: Iterator[Sentence]) -> Iterator[Sentence]:
        lines: dict[str, int] = {}
        for sentence in sentences:
            if (first := lines.setdefault(sentence.id, sentence.line)) != sentence.line:
                raise repeated_id(self.path, sentence.id, sentence.line, first)
            yield sentence
