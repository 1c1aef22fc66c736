"""Tells whether the lines of a collection, or of a first pass, start with ids.

Documents and stories often have words for ids, and their text may look like any kind of list.
"""

from __future__ import annotations

import re
from pathlib import Path

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.formats.fields import is_code, sample_lines
from speechsift.formats.sentences import detect_format
from speechsift.formats.text import is_text, read_lines

JSON_ENDINGS = (".jsonl", ".jsonl.gz")

_JSON_OBJECT = re.compile(r'(\[\s*)?\{\s*("|\}|$)|\[$')
_TAB_AFTER_WORD = re.compile(r"\S+(\t|$)").match
_DISTINCT_BY_DESIGN = 30  # so many sentences would repeat a first word
_WORDS_OF_A_SENTENCE = 30


def is_json(path: Path) -> bool:
    _, first = next(read_lines(path, as_typed=True), (0, ""))
    return path.name.endswith(JSON_ENDINGS) or bool(_JSON_OBJECT.match(first))


def read_keyed(path: Path) -> Corpus:
    """Open transcripts that must have ids, so that the first word of a bare line is its id."""
    is_table = _is_list(path) and (_starts_with_codes(path) or detect_format(path) == "plain")
    return Corpus.read(path, "kaldi" if is_table else None)


def has_document_ids(path: Path) -> bool:
    """Whether a collection is `id text` lines, whatever `Corpus.read` would take it for."""
    if not _is_list(path):
        return False
    if _starts_with_codes(path):
        return True
    lines = [line.strip() for _, line in sample_lines(path)]
    rows = [row for line in lines if len(row := line.split()) > 1]
    are_distinct = len({row[0] for row in rows}) == len(rows)
    if not are_distinct or 2 * len(rows) < len(lines) or detect_format(path) != "plain":
        return False
    if len(rows) >= _DISTINCT_BY_DESIGN or all(map(_TAB_AFTER_WORD, lines)):
        return True
    if 5 * sum(map(_starts_with_name, rows)) >= 4 * len(rows):
        return True
    if _start_as_sentences(rows):
        log.info("%s: if its first words are ids, give --collection-format table", path)
        return False
    log.warning("%s: its first words are read as ids; else give --collection-format lines", path)
    return True


def _is_list(path: Path) -> bool:
    return path.is_file() and is_text(path) and not is_json(path)


def _starts_with_codes(path: Path) -> bool:
    """Whether each line is an id such as `doc7` and then words, with no other kind of field."""
    rows = [[*line.split(None, 1), ""] for _, line in sample_lines(path)]
    if len({row[0] for row in rows}) < len(rows) or not all(is_code(row[0]) for row in rows):
        return False
    with_fields = (row[1].rstrip().split("\t") for row in rows if "\t" in row[1].rstrip())
    has_columns = 2 * sum(not all(" " in x for x in fields) for fields in with_fields) > len(rows)
    return not has_columns and not any(row[1].startswith("|") for row in rows)


def _starts_with_name(words: list[str]) -> bool:
    """As in `sport The match…`, `ACME shares fell`, or a whole story after a lower-case word."""
    first, second = words[:2]
    if first.islower():
        return second[0].isupper() or len(words) > _WORDS_OF_A_SENTENCE
    return len(first) > 1 and first.isupper() and not " ".join(words).isupper()


def _start_as_sentences(rows: list[list[str]]) -> bool:
    """Whether most first words have a sentence's capital, or one is also a word of another line."""
    if 2 * sum(row[0][0].isupper() and not " ".join(row).isupper() for row in rows) > len(rows):
        return True
    return any(row[0] in other[1:] for row in rows for other in rows if other is not row)
