"""Pronunciation lexicons: Kaldi's three, CMUdict, Sphinx, HTK, MFA, Festival and tables."""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, zip_longest
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Literal, NamedTuple

from speechsift.core.progress import log
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.lexicon_layouts import is_number, with_whole_words, without_layout
from speechsift.formats.lexicon_table import Row
from speechsift.formats.phone_separators import with_one_variant_a_row, with_spaced_phones
from speechsift.formats.pronunciations import (
    with_phones_after_hashes,
    with_separate_phones,
    without_boundaries,
)
from speechsift.formats.text import read_lines, write_lines

Phones = tuple[str, ...]
LexiconFormat = Literal["plain", "lexiconp", "silprob", "mfa", "htk"]

# A dict dir's lexicons, each with the count of numbers after the word. Kaldi prefers the last.
KALDI_LEXICONS = {"lexicon.txt": 0, "lexiconp.txt": 1, "lexiconp_silprob.txt": 4}
ALIGN_LEXICON = "phones/align_lexicon.txt"
POSITION_MARKS = ("_B", "_E", "_I", "_S")

_COLUMNS = {"plain": 0, "lexiconp": 1, "silprob": 4}
_VARIANT = re.compile(r"(.+)\([0-9]+\)").fullmatch
_TRAILING_COMMENT = re.compile(r"\s(?:#|(?://|;;+)\s)")
_COMMENT = re.compile(r";;;|(?:[;#]+|//)(?!\S)").match
_AFTER_WORD = re.compile(r'(?:\s*\([0-9]+\))?"?\s*')
_RANK = re.compile(r"([0-9]+)\s+")


class Entry(NamedTuple):
    """One pronunciation. `numbers` are its probability, then any three about silence."""

    word: str
    phones: Phones
    numbers: tuple[str, ...] = ()
    line: int = 0
    typed: str = ""

    @property
    def probability(self) -> float:
        return float(self.numbers[0]) if self.numbers else 1.0


@dataclass(frozen=True)
class Lexicon:
    """Distinct entries in the file's order; `other_lines` has its comments and such by number."""

    entries: list[Entry]
    path: Path = Path()
    other_lines: dict[int, str] = field(default_factory=dict)

    @cached_property
    def pronunciations(self) -> dict[str, list[Phones]]:
        """Each word's pronunciations, in order."""
        table: dict[str, list[Phones]] = {}
        for entry in self.entries:
            table.setdefault(entry.word, []).append(entry.phones)
        return table

    @cached_property
    def first(self) -> dict[str, Phones]:
        """Each word's first pronunciation."""
        table: dict[str, Phones] = {}
        for entry in self.entries:
            table.setdefault(entry.word, entry.phones)
        return table

    @cached_property
    def phones(self) -> list[str]:
        """The phones that occur, sorted."""
        return sorted(set(chain.from_iterable(map(attrgetter("phones"), self.entries))))

    def first_entries(self) -> list[Entry]:
        table: dict[str, Entry] = {}
        for entry in self.entries:
            table.setdefault(entry.word, entry)
        return list(table.values())

    def with_firsts(self, firsts: Mapping[str, int]) -> list[Entry]:
        """The entries, with pronunciation `firsts[word]` of these words ahead of their others.

        A word's entries trade places among themselves, so every line keeps its word.
        """
        places: dict[str, list[int]] = {word: [] for word in firsts}
        for place, entry in enumerate(self.entries):
            if entry.word in places:
                places[entry.word].append(place)
        entries = list(self.entries)
        for word, targets in places.items():
            sources = list(targets)
            sources.insert(0, sources.pop(firsts[word]))
            for target, source in zip(targets, sources, strict=True):
                entries[target] = self.entries[source]
        return entries


@contextmanager
def paused_collector() -> Iterator[None]:
    """A large lexicon is a million objects and no cycles; looking for some doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():  # makes them all old, or the next search visits them
                gc.freeze()
                gc.unfreeze()
            gc.enable()


@paused_collector()
def read_lexicon(path: str | Path, lexicon_format: LexiconFormat | None = None) -> Lexicon:
    """Read a lexicon file, a dict dir's lexicon or a lang dir's (without `_B _E _I _S`)."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"A lexicon is given by its path, not as a {type(path).__name__}.")
    path = Path(path)
    if not path.is_dir():
        return _read_file(path, lexicon_format)
    if files := lexicon_files(path):
        return _read_agreeing(files, lexicon_format, _listed_phones(path))
    if (path / ALIGN_LEXICON).is_file():
        return _read_align_lexicon(path / ALIGN_LEXICON)
    cause = f"has neither lexicon.txt nor {ALIGN_LEXICON}"
    raise InputError(cause, "Give a lexicon file, a dict dir or a lang dir", path)


def lexicon_files(folder: Path) -> dict[str, Path]:
    """The lexicons that a dict dir has, plain or compressed, by their usual names."""
    candidates = [(name, folder / f"{name}{end}") for name in KALDI_LEXICONS for end in (".gz", "")]
    return {name: path for name, path in candidates if path.is_file()}


def write_kaldi_lexicon(path: Path, entries: Iterable[Entry], columns: int = 0) -> None:
    """Write `word [numbers] phones`. An entry without a probability gets 1."""
    if columns:
        rows = (" ".join((e.word, *(e.numbers or ("1.0",))[:columns], *e.phones)) for e in entries)
    else:
        rows = (f"{entry.word} {' '.join(entry.phones)}" for entry in entries)
    write_lines(path, rows)


def write_as_typed(path: Path, lexicon: Lexicon, entries: Sequence[Entry]) -> None:
    """Write the lexicon's own lines, with `entries[i]` in the place of its entry `i`.

    The place keeps its head word, so `read` still comes before `read(2)`.
    """
    lines = [
        (place.line, place.typed if entry is place else _with_head_of(place, entry))
        for place, entry in zip(lexicon.entries, entries, strict=True)
    ]
    lines += lexicon.other_lines.items()
    write_lines(path, map(itemgetter(1), sorted(lines, key=itemgetter(0))))


def _with_head_of(place: Entry, entry: Entry) -> str:
    if place.typed.partition(place.word)[0] != entry.typed.partition(entry.word)[0]:
        return entry.typed  # another column comes before the word
    return place.typed[: _end_of_head(place)] + entry.typed[_end_of_head(entry) :]


def _end_of_head(entry: Entry) -> int:
    """Where the word, its `(2)` and any rank end."""
    rest = _AFTER_WORD.sub("", entry.typed.partition(entry.word)[2], 1)
    if (rank := _RANK.match(rest)) and rank[1] != (entry.numbers + entry.phones)[0]:
        rest = rest[rank.end() :]
    return len(entry.typed) - len(rest)


def _listed_phones(folder: Path) -> set[str]:
    lists = (path for path in folder.glob("*silence_phones.txt*") if path.suffix in (".txt", ".gz"))
    return {phone for path in lists for _, line in read_lines(path) for phone in line.split()}


def _read_agreeing(
    files: dict[str, Path], lexicon_format: LexiconFormat | None, listed: Set[str]
) -> Lexicon:
    formats: dict[str, LexiconFormat] = {
        "lexiconp.txt": "lexiconp",
        "lexiconp_silprob.txt": "silprob",
    }
    *others, best = [
        _read_file(path, formats.get(name, lexicon_format), listed) for name, path in files.items()
    ]
    for other in others:
        for ours, theirs in zip_longest(best.entries, other.entries):
            if not ours or not theirs or ours[:2] != theirs[:2]:
                here, there = (best, other) if ours else (other, best)
                entry = ours or theirs
                cause = f"{some([entry.word])} differs from the same entry of {there.path.name}"
                remedy = "They must match line by line: delete the one that is out of date"
                raise InputError(cause, remedy, here.path, entry.line)
    return best


def _read_align_lexicon(path: Path) -> Lexicon:
    rows = [(number, line.split()) for number, line in read_lines(path)]
    entries = [Entry(row[0], tuple(row[2:]), (), n) for n, row in rows if row[0] != "<eps>"]
    used = {phone for entry in entries for phone in entry.phones}
    if all(phone.endswith(POSITION_MARKS) for phone in used):
        entries = [e._replace(phones=tuple(phone[:-2] for phone in e.phones)) for e in entries]
    return _merged(entries, path, {})


def _read_file(
    path: Path, lexicon_format: LexiconFormat | None, listed: Set[str] = frozenset()
) -> Lexicon:
    rows, comments = _rows_and_comments(path, listed)
    text = "\n".join(map(itemgetter(1), rows))  # far quicker to search than the rows
    if re.search(r"#(?<=[ \t]#)", text):
        rows = with_phones_after_hashes(rows, listed, path)
    if may_guess := lexicon_format is None and not listed:  # else the user has named the phones
        rows = with_spaced_phones(without_layout(rows, text, path, comments), path)
        rows = with_one_variant_a_row(with_separate_phones(rows, path), text, path)
        rows = without_boundaries(rows, text, path)
    rows = with_whole_words(rows, path, may_guess)
    may_be_htk = lexicon_format is None and "]" in text
    if lexicon_format == "htk" or (may_be_htk and _has_output_symbols(rows)):
        rows = [(n, line, [row[0], *row[_after_output_symbol(row) :]]) for n, line, row in rows]
    columns = _COLUMNS.get(lexicon_format or "")
    if columns is None:
        columns = _uniform_columns(rows)
    return _merged(_entries(rows, columns, path), path, comments)


def _rows_and_comments(path: Path, listed: Set[str]) -> tuple[list[Row], dict[int, str]]:
    rows: list[Row] = []
    doubtful: list[Row] = []
    comments = {}
    for number, line in read_lines(path):
        may_have_comment = "#" in line or ";;" in line or "//" in line
        fields = (_TRAILING_COMMENT.split(line, 1)[0] if may_have_comment else line).split()
        if line[0] not in ";#/" or not _COMMENT(line):
            rows.append((number, line, fields))
            continue
        comments[number] = line
        if len(fields[0]) == 1:
            doubtful.append((number, line, fields))
    if doubtful:  # `#` and `;` are words where phones follow them
        phones = {phone for _, _, fields in rows for phone in fields[1:] if not is_number(phone)}
        phones.update(listed)
        for row in doubtful:
            rest = {item for item in row[2][1:] if not is_number(item)}
            if rest and rest <= phones:
                del comments[row[0]]
                rows.append(row)
            elif 2 * len(rest & phones) > len(rest):
                message = "%s:%d: read as a comment, since no word has the phone %s"
                log.warning(message, path, row[0], some(sorted(rest - phones)))
        rows.sort()
    return rows, comments


def _has_output_symbols(rows: list[Row]) -> bool:
    """Where no bracket has anything after it, the brackets are noise phones."""
    return any(1 < _after_output_symbol(row) < len(row) for _, line, row in rows if "]" in line)


def _after_output_symbol(fields: list[str]) -> int:
    """The index of the first field after the word and HTK's `[what to print]`."""
    if len(fields) > 1 and fields[1].startswith("["):
        return next((i for i, field in enumerate(fields[1:], 2) if field.endswith("]")), 1)
    return 1


def _uniform_columns(rows: list[Row]) -> int | None:
    """How many numbers follow every word, or None if the lines differ, as MFA and HTK allow.

    Digits are phones in X-SAMPA, so it takes a fraction, or a 1 on every line, to show numbers.
    """
    seconds = {fields[1] for _, _, fields in rows if len(fields) > 1}
    all_ones = seconds == {"1"} and 2 * sum(len(fields) > 2 for _, _, fields in rows) > len(rows)
    if not all_ones and not any(map(_is_fraction, seconds)):
        return 0
    if not all(map(is_number, seconds)):
        return None
    if all(len(fields) > 5 and all(map(is_number, fields[2:5])) for _, _, fields in rows):
        # Four numbers, unless the phones themselves are numbered.
        return 1 if all(is_number(fields[-1]) for _, _, fields in rows) else 4
    return None if any(len(f) > 2 and _is_fraction(f[2]) for _, _, f in rows) else 1


def _is_fraction(text: str) -> bool:
    return bool(is_number(text)) and ("." in text or "-" in text[1:])


def _own_columns(fields: list[str], one_is_phone: bool) -> int:
    if len(fields) > 4 and all(map(is_number, fields[1:5])) and any(map(_is_fraction, fields[2:5])):
        return 4
    second = fields[1] if len(fields) > 1 else ""
    return int(_is_fraction(second) or (second == "1" and len(fields) > 2 and not one_is_phone))


def _entries(rows: list[Row], columns: int | None, path: Path) -> Iterator[Entry]:
    one_is_phone = columns is None and any(fields[-1] == "1" for _, _, fields in rows)
    for number, line, fields in rows:
        word = fields[0]
        if word[-1] == ")" and (variant := _VARIANT(word)):
            word = variant[1]
        if columns == 0:  # most lexicons, and twice as quick as Entry's own constructor
            yield tuple.__new__(Entry, (word, tuple(fields[1:]), (), number, line))
            continue
        start = 1 + (_own_columns(fields, one_is_phone) if columns is None else columns)
        entry = Entry(word, tuple(fields[start:]), tuple(fields[1:start]), number, line)
        if start > 1:
            _check_numbers(entry, path)
        yield entry


def _check_numbers(entry: Entry, path: Path) -> None:
    if not all(map(is_number, entry.numbers)) or not all(
        0 <= float(n) <= 1 for n in entry.numbers[:2]
    ):
        found = some([" ".join(entry.numbers)])
        cause = f"{some([entry.word])} has '{found}' where a probability from 0 to 1 is expected"
        remedy = "Mend the line, or name the file's form with --lexicon-format"
        raise InputError(cause, remedy, path, entry.line)


def _merged(entries: Iterable[Entry], path: Path, comments: dict[int, str]) -> Lexicon:
    kept: dict[tuple[str, Phones], Entry] = {}
    repeats = []
    for entry in entries:
        if not entry.phones:
            cause = f"{some([entry.word])} has no pronunciation"
            raise InputError(cause, "Add its phones, or remove the line", path, entry.line)
        if kept.setdefault(entry[:2], entry) is not entry:
            repeats.append(entry)
    if not kept:
        raise InputError("has no pronunciations", "Check the path", path)
    if repeats:
        message = "%s:%d: merged %d duplicate pronunciation(s) into their first lines: %s"
        log.info(message, path, repeats[0].line, len(repeats), some(e.word for e in repeats))
    # A repeat with other numbers or another HTK symbol is still a line of the file's own form.
    differing = {
        e.line: e.typed for e in repeats if e.typed.split()[1:] != kept[e[:2]].typed.split()[1:]
    }
    return Lexicon(list(kept.values()), path, comments | differing)


def base_phone(phone: str) -> str:
    """A phone without the mark of its place in a word."""
    return phone[:-2] if phone[1:].endswith(POSITION_MARKS) else phone
