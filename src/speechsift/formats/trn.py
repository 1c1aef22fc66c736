"""The transcripts of sclite and Sphinx: words, then the id in brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.fields import is_code, mostly, sample_lines
from speechsift.formats.tables import repeated_id
from speechsift.formats.text import typed_lines

_SUFFIXES = {".trn", ".transcription", ".lsn", ".match", ".hyp", ".ref"}
# PocketSphinx writes a score after the id.
_ID = re.compile(r"\s*([^\s()]+)(?:\s+-?[\d.]+)?\s*\)\s*").fullmatch
_SENTENCE_MARK = re.compile(r"(?<!\S)</?s>(?!\S)", re.IGNORECASE)
# Years, scores and verses in brackets are prose.
_NUMBER_IN_PROSE = re.compile(r"[1-9]\d*([-/.:]\d{1,4})?|0[-:]\d|\w+\.\d+|.*\d:\d+").fullmatch


def is_trn(path: Path) -> bool:
    lines = [line for _, line in sample_lines(path) if not _is_comment(line)]
    ids = [found[0] for found in map(_id_and_words, lines) if found]
    if 2 * len(ids) <= len(lines) or 2 * len(set(ids)) < len(ids):
        return False
    if _SUFFIXES.intersection(path.suffixes) or mostly(_SENTENCE_MARK.match, lines):
        return True
    starts_with_ids = all(is_code(line.split()[0]) for line in lines)
    return not starts_with_ids and mostly(lambda x: is_code(x) and not _NUMBER_IN_PROSE(x), ids)


def trn_rows(path: Path) -> Iterator[tuple[int, str, str, str]]:
    """Stream (line number, line as typed, id, words without `<s>` and `</s>`)."""
    for number, line in typed_lines(path):
        if _is_comment(line):
            continue
        if not (found := _id_and_words(line)):
            raise InputError("is not words (id)", "End the line with its id", path, number)
        yield number, line, found[0], " ".join(_SENTENCE_MARK.sub("", found[1]).split())


def read_trn(path: Path) -> dict[str, str]:
    """Each id's words, in the file's order."""
    words, lines = {}, dict[str, int]()
    for number, _, utt, text in trn_rows(path):
        if (first := lines.setdefault(utt, number)) != number:
            raise repeated_id(path, utt, number, first)
        words[utt] = text
    return words


def _is_comment(line: str) -> bool:
    return line.startswith((";;", "; ")) or line.strip() == ";"


def _id_and_words(line: str) -> tuple[str, str] | None:
    words, bracket, rest = line.rpartition("(")
    found = _ID(rest) if bracket else None
    return (found[1], words) if found else None
