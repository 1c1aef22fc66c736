"""Sentence lists: plain lines, Festival prompts, `path|text`, and TSV or CSV with a header."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from speechsift.errors import InputError, some
from speechsift.formats.text import read_blocks

# `kaldi` is a table of `id words`, which is not a sentence list.
TextFormat = Literal["kaldi", "plain", "festival", "pipe", "table"]

_SAMPLE_LINES = 1000
_TITLE_LINES = 5  # how far down a table's header may be
_DELIMITERS = "\t,;|"
_TEXT_COLUMNS = ("sentence", "normalized_text", "text", "transcript", "transcription", "prompt")
_ID_COLUMNS = ("id", "utt", "utt_id", "path", "file", "file_name", "filename", "wav_filename")
_SPEAKER_COLUMNS = ("speaker", "speaker_id", "spk", "spk_id", "client_id")
_FESTIVAL = re.compile(r'\s*\(\s*([^\s"]+)\s*"(.*)"\s*\)\s*').fullmatch
_AFTER_AN_ID = re.compile(r"[^|]+\|").match
_AMONG_WORDS = re.compile(r"\s*[^\s|]+\s[^|]*\s\|\s").match  # as in `utt7 a | b`
_NUMBERING = re.compile(r"\s*(\d+[.)]|\(\d+\))\s").match
_LIKE_A_NAME = re.compile(r"[\w #()/-]*").fullmatch
_LIKE_AN_ID = re.compile(r"[0-9_]|\w[-/.]\w").search


class Sentence(NamedTuple):
    id: str  # the list's own, or else the line number
    text: str
    typed: str
    line: int
    speaker: str | None = None


@dataclass(frozen=True)
class _Header:
    lines: list[str]  # as typed, with any title above it
    last_line: int
    delimiter: str
    names: list[str]

    def column(self, names: tuple[str, ...]) -> int | None:
        return next((self.names.index(name) for name in names if name in self.names), None)


def detect_format(path: Path, text_column: str | None = None) -> TextFormat:
    """Tell a text file's format from its first lines."""
    sample = list(islice(_typed_lines(path), _SAMPLE_LINES))
    lines = [line for _, line in sample]
    if _find_header(sample, text_column):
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
        self._text_columns = (text_column.lower(),) if text_column else _TEXT_COLUMNS
        self._sample = list(islice(_typed_lines(path), _SAMPLE_LINES))
        self._header = _find_header(self._sample, text_column) if form == "table" else None
        if form == "table" and not self._header:
            cause = f"has no header with a column called {' or '.join(self._text_columns)}"
            raise InputError(cause, "Add a header, or name the column with --text-column", path, 1)

    @property
    def heading(self) -> list[str]:
        """The lines above the sentences."""
        return self._header.lines if self._header else []

    @property
    def suffix(self) -> str:
        return ".txt" if not self._header else ".tsv" if self._header.delimiter == "\t" else ".csv"

    @property
    def has_speakers(self) -> bool:
        return bool(self._header and self._header.column(_SPEAKER_COLUMNS) is not None)

    def __iter__(self) -> Iterator[Sentence]:
        if self.form == "plain":
            return self._plain()
        if self._header:
            return self._with_unique_ids(self._table(self._header))
        return self._with_unique_ids(self._pipe() if self.form == "pipe" else self._festival())

    def _plain(self) -> Iterator[Sentence]:
        """In a numbered list, the numbers are not read aloud, and they may start again."""
        is_numbered = _mostly(_NUMBERING, [line for _, line in self._sample])
        for number, line in _typed_lines(self.path):
            found = _NUMBERING(line) if is_numbered else None
            yield Sentence(str(number), line[found.end() :] if found else line, line, number)

    def _festival(self) -> Iterator[Sentence]:
        for number, line in _typed_lines(self.path):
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
        for number, line in _typed_lines(self.path):
            fields = line.split("|")
            if len(fields) <= column or not fields[0].strip():
                cause = f"is not id|text with its text in field {column + 1}"
                raise InputError(cause, "Mend the line", self.path, number)
            yield Sentence(fields[0].strip(), fields[column], line, number)

    def _table(self, header: _Header) -> Iterator[Sentence]:
        text, id_, speaker = map(header.column, (self._text_columns, _ID_COLUMNS, _SPEAKER_COLUMNS))
        width = 1 + max(text or 0, id_ or 0, speaker or 0)
        for number, typed, cells in self._records(header):
            if not any(cells):
                continue
            if len(cells) < width or any(cells[len(header.names) :]):
                cause = f"has {len(cells)} fields, and the header has {len(header.names)}"
                remedy = "Mend the line; a field that holds the separator needs quotes"
                raise InputError(cause, remedy, self.path, number)
            name = "" if id_ is None else " ".join(cells[id_].split())
            who = None if speaker is None else cells[speaker]
            yield Sentence(name or str(number), cells[text or 0], typed, number, who)

    def _records(self, header: _Header) -> Iterator[tuple[int, str, list[str]]]:
        """Each record's first line number, its lines as typed, and its cells."""
        pending: list[tuple[int, str]] = []

        def lines() -> Iterator[str]:
            for number, line in _typed_lines(self.path, blanks=True):
                if number > header.last_line:
                    pending.append((number, line))
                    yield f"{line}\n"

        try:
            for cells in _cells(lines(), header.delimiter):
                yield pending[0][0], "\n".join(line for _, line in pending), cells
                pending.clear()
        except csv.Error as error:
            cause = f"is not a valid row ({error})"
            raise InputError(cause, "Check its quotes", self.path, pending[0][0]) from None

    def _with_unique_ids(self, sentences: Iterator[Sentence]) -> Iterator[Sentence]:
        lines: dict[str, int] = {}
        for sentence in sentences:
            if (first := lines.setdefault(sentence.id, sentence.line)) != sentence.line:
                cause = f"the id {some([sentence.id])} is repeated from line {first}"
                remedy = "Give each line its own id, or remove one"
                raise InputError(cause, remedy, self.path, sentence.line)
            yield sentence


def _typed_lines(path: Path, blanks: bool = False) -> Iterator[tuple[int, str]]:
    for first, block in read_blocks(path, as_typed=True):
        for number, line in enumerate(block.split("\n")[:-1], first):
            if blanks or line.strip():
                yield number, line


def _cells(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter in "\t|":  # Common Voice and LJSpeech leave quotes in the text unbalanced
        return ([_unquoted(cell.strip()) for cell in line.split(delimiter)] for line in lines)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return ([cell.strip() for cell in row] for row in rows)


def _unquoted(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _find_header(sample: list[tuple[int, str]], text_column: str | None) -> _Header | None:
    wanted = (text_column.lower(),) if text_column else _TEXT_COLUMNS
    for place, (number, line) in enumerate(sample[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            names = [name.strip().strip('"').lower() for name in line.split(delimiter)]
            # A sentence that merely says "text" must not pass for a header.
            has_known = not set(names).isdisjoint(_ID_COLUMNS + _SPEAKER_COLUMNS)
            is_named = text_column or has_known or (place == 0 and all(map(_LIKE_A_NAME, names)))
            is_split = len(names) > 1 and all(delimiter in x for _, x in sample[place:][:2])
            if not set(names).isdisjoint(wanted) and is_named and (is_split or text_column):
                return _Header([x for _, x in sample[: place + 1]], number, delimiter, names)
    return None
