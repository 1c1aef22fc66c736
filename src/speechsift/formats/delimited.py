"""CSV and TSV, as spreadsheets, Common Voice and SpeechBrain write them."""

from __future__ import annotations

import csv
import logging
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.columns import (
    LOOSE_IDS,
    Role,
    column_key,
    find_columns,
    is_totals,
    is_units,
)
from speechsift.formats.fields import is_code
from speechsift.formats.text import typed_lines

DELIMITERS = "\t,;|"
TITLE_LINES = 10  # how far down a header may be

_BARE = "\t|"  # Common Voice and LJSpeech do not quote, and leave quotes in the text unbalanced
_LINES_IN_CELL = 50
_LIKE_A_NAME = re.compile(r"[\w #()\[\]/-]*|(\w+ )?N[or]\.").fullmatch


class Record(NamedTuple):
    line: int  # the first, if it has several
    typed: str
    cells: list[str]  # without quotes or outer spaces; one for each column


@dataclass(frozen=True)
class DelimitedTable:
    """Iterating reads the file again, and gives the rows that hold data."""

    path: Path
    delimiter: str
    names: list[str]  # as in the header; all empty if there is none
    columns: dict[Role, int]
    heading: list[str] = field(default_factory=list)  # as typed: any title, and the header
    header_line: int = 0
    _said: set[int] = field(default_factory=set, compare=False, repr=False)

    @staticmethod
    def find(path: Path, text_column: str | None = None) -> DelimitedTable | None:
        """The file as a table, if it has a header with names that we know. It may have no text."""
        top = list(islice(typed_lines(path), TITLE_LINES + 2))
        if top and not text_column and {".csv", ".tsv"}.intersection(path.suffixes):
            text_column = top[0][1] if "text" in find_columns([top[0][1]]) else None  # one column
        found = []
        for place, (number, line) in enumerate(top[:TITLE_LINES]):
            for delimiter in DELIMITERS:
                names = [name.strip().strip('"') for name in line.split(delimiter)]
                if _is_header(names, delimiter, [x for _, x in top], place, text_column):
                    heading = [x for _, x in top[: place + 1]]
                    names = split_cells(line, delimiter)
                    columns = find_columns(names, text_column)
                    found.append(DelimitedTable(path, delimiter, names, columns, heading, number))
        table = max(found, key=lambda x: ("text" in x.columns, len(x.names) > 1), default=None)
        if table and "id" in table.columns and table._has_no_true_ids():
            del table.columns["id"]
        return table

    def _has_no_true_ids(self) -> bool:
        place = self.columns["id"]
        if column_key(self.names[place]) not in LOOSE_IDS:
            return False
        rows = (split_cells(x, self.delimiter) for _, x in islice(typed_lines(self.path), 1000))
        ids = [row[place] for row in rows if len(row) == len(self.names) and row[place]]
        return len(set(ids)) < len(ids)

    @property
    def has_header(self) -> bool:
        return any(self.names)

    @property
    def suffix(self) -> str:
        return ".tsv" if self.delimiter == "\t" else ".csv"

    def cell(self, record: Record, role: Role) -> str | None:
        return record.cells[self.columns[role]] if role in self.columns else None

    def lacks_text(self, text_column: str | None = None) -> InputError:
        if not self.has_header:
            cause = "is a table without a header, and no column of it has words"
            return InputError(cause, "Give the text's number with --text-column", self.path)
        wanted = text_column or "text, sentence or transcript"
        cause = f"is a table with no column called {wanted}: it has {some(self.names, 12)}"
        remedy = "Name the column of the text with --text-column"
        return InputError(cause, remedy, self.path, self.header_line)

    def with_cell(self, record: Record, column: int, value: str) -> str:
        """The record as it was typed, but for one cell."""
        mark = self.delimiter
        pieces = record.typed.split(mark)
        if '"' in record.typed and (mark not in _BARE or len(pieces) > len(self.names)):
            cell = rf'( *"(?:[^"]|"")*" *|[^{mark}]*)[{mark}]'
            pieces = re.findall(cell, record.typed + mark)
        pieces += [""] * (column + 1 - len(pieces))
        needs_quotes = mark in value or "\n" in value or _is_quoted(pieces[column].strip())
        if needs_quotes or (_is_quoted(value) if mark in _BARE else '"' in value):
            value = '"' + value.replace('"', '""') + '"'
        pieces[column] = value
        return mark.join(pieces)

    def __iter__(self) -> Iterator[Record]:
        width, columns, is_first = len(self.names), self.columns, self.has_header
        needed = 1 + max(columns.get(role, 0) for role in ("text", "id", "speaker"))
        lines = dropwhile(lambda x: x[0] <= self.header_line, typed_lines(self.path, blanks=True))
        rows = self._bare_rows(lines) if self.delimiter in _BARE else self._quoted_rows(lines)
        for record in self._rejoined(rows):
            cells = record.cells
            if not any(cells):
                continue
            if is_first and is_units(cells, columns):
                self._say(record.line, "this row gives units, and is not an utterance")
            elif is_totals(cells, columns):
                self._say(record.line, "this row gives totals, and is not an utterance")
            elif cells == self.names and width > 1:
                self._say(record.line, "this row repeats the header, and is not an utterance")
            elif len(cells) == width:
                yield record
            elif any(cells[width:]) and not self.has_header and self.delimiter != "\t":
                cells = record.typed.split(self.delimiter) if '"' not in record.typed else cells
                cells = merge_extra(cells, self.delimiter, columns["text"], width)
                yield record._replace(cells=[cell.strip() for cell in cells])
            elif len(cells) < needed or any(cells[width:]):
                other = "the header has" if self.has_header else "most rows have"
                cause = f"has {len(cells)} fields, and {other} {width}"
                remedy = "Mend the line; a field that holds the separator needs quotes"
                raise InputError(cause, remedy, self.path, record.line)
            else:
                yield record._replace(cells=(cells + [""] * width)[:width])
            is_first = False

    def _quoted_rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
        pending: list[tuple[int, str]] = []

        def noted() -> Iterator[str]:
            for numbered in lines:
                pending.append(numbered)
                yield f"{numbered[1]}\n"

        try:
            for row in _csv_rows(noted(), self.delimiter):
                typed = pending[0][1] if len(pending) == 1 else "\n".join(x for _, x in pending)
                yield Record(pending[0][0], typed, [*map(str.strip, row)])
                pending.clear()
        except csv.Error as error:
            cause = f"is not a valid row ({error})"
            raise InputError(cause, "Check its quotes", self.path, pending[0][0]) from None

    def _bare_rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
        for number, line in lines:
            yield Record(number, line, split_cells(line, self.delimiter, len(self.names)))

    def _rejoined(self, rows: Iterator[Record]) -> Iterator[Record]:
        """Put together the rows that a line break in a cell has cut up."""
        width, is_bare = len(self.names), self.delimiter in _BARE
        ahead: deque[Record] = deque()
        while record := ahead.popleft() if ahead else next(rows, None):
            if 0 < len(record.cells) < width or (is_bare and record.typed.count('"') % 2):
                ahead.extend(islice(rows, _LINES_IN_CELL - len(ahead)))
                record = self._with_rest(record, ahead)
            yield record

    def _with_rest(self, record: Record, ahead: deque[Record]) -> Record:
        """The record with its further lines, which leave `ahead`, if it has any."""
        width, last = len(self.names), record.typed.rpartition(self.delimiter)[2].lstrip()
        is_open = self.delimiter in _BARE and last.startswith('"') and last.count('"') % 2
        if not is_open and not len(record.cells) - 1 == self.columns.get("text") != width - 1:
            return record
        count = len(record.cells)
        for taken, rest in enumerate(ahead, 1):
            count += max(len(rest.cells) - 1, 0)
            closes = is_open and rest.typed.partition(self.delimiter)[0].rstrip().endswith('"')
            if count > width or (not closes and self._starts_row(rest, record)):
                break
            if count < width or (is_open and not closes):
                continue
            typed = "\n".join([record.typed, *(x.typed for x in islice(ahead, taken))])
            cells = split_cells(typed, self.delimiter, width)
            if len(cells) != width:
                break
            if not is_open:
                message = "a line break cuts this row's text; the next line is read as its rest"
                self._say(record.line, message, logging.WARNING)
            for _ in range(taken):
                ahead.popleft()
            return Record(record.line, typed, cells)
        return record

    def _starts_row(self, row: Record, above: Record) -> bool:
        """Short rows may merely lack their empty cells. Then their first cells look alike."""
        text = len(above.cells) - 1
        if len(row.cells) <= text or not any(map(str.isalpha, row.cells[text])):
            return False
        return all(map(_are_alike, row.cells[:text], above.cells))

    def _say(self, line: int, message: str, level: int = logging.INFO) -> None:
        if line not in self._said:
            self._said.add(line)
            log.log(level, "%s:%d: %s", self.path, line, message)


def split_cells(typed: str, delimiter: str, width: int | None = None) -> list[str]:
    """A row's cells. Between tabs or bars, quotes hide a separator only in a row past `width`."""
    cells = typed.split(delimiter)
    if '"' not in typed:
        return [*map(str.strip, cells)]
    if delimiter not in _BARE or len(cells) > (width or len(cells)):
        try:
            return [cell.strip() for cell in next(_csv_rows([typed], delimiter))]
        except csv.Error:
            pass
    stripped = (cell.strip() for cell in cells)
    return [cell[1:-1].replace('""', '"') if _is_quoted(cell) else cell for cell in stripped]


def merge_extra(cells: list[str], delimiter: str, text: int, width: int) -> list[str]:
    """Bring a row down to `width` cells. The text is the one that may hold the separator."""
    end = text + 1 + len(cells) - width
    return [*cells[:text], delimiter.join(cells[text:end]), *cells[end:]]


def _csv_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def _are_alike(one: str, other: str) -> bool:
    return all(one[-4:].count(x) == other[-4:].count(x) for x in ".!?") and (
        (" " in one) <= (" " in other)
    )


def _is_header(
    names: list[str], delimiter: str, top: Sequence[str], place: int, text_column: str | None
) -> bool:
    """A sentence that merely says "text" or "file" must not pass for a header."""
    is_split = len(names) > 1 and all(delimiter in line for line in top[place : place + 2])
    if text_column and column_key(text_column) in map(column_key, names):
        return place == 0 or not text_column.isdigit()
    columns = find_columns(names)
    are_names = all(map(_LIKE_A_NAME, names))
    is_regular = all(len(split_cells(x, delimiter)) == len(names) for x in top[place:][:3])
    is_tight = f"{delimiter} " not in top[place] or len(set(columns.values())) == len(names)
    if "text" in columns:
        if "id" in columns or "speaker" in columns:
            return is_split and (is_tight or not names[-1].endswith((".", "!", "?")))
        is_varied = len(set(map(column_key, names))) == len(names)
        return is_split and place == 0 and are_names and (is_tight or (is_regular and is_varied))
    key = columns.get("id", columns.get("audio"))
    if key is None or not (is_split and are_names and is_regular):
        return False
    below = [split_cells(line, delimiter)[key] for line in top[place + 1 : place + 3]]
    return is_tight or (bool(below) and all(map(is_code, below)))
