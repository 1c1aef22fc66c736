"""Tells which form a corpus has, and opens it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus, Utterance
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.text_table import TextTable
from speechsift.corpus.memory import MemoryCorpus
from speechsift.corpus.sentence_list import SentenceCorpus
from speechsift.formats.sentences import SentenceList, TextFormat, detect_format
from speechsift.formats.text import read_lines

CorpusFormat = TextFormat

_GUESSES = {"kaldi": "an id and its words on each line", "plain": "sentences without ids"}


def read_corpus(source: Any, form: str | None = None, text_column: str | None = None) -> Corpus:
    if isinstance(source, Corpus):
        return source
    if not isinstance(source, str | os.PathLike):
        rows = (Utterance(**row) if isinstance(row, Mapping) else row for row in source)
        return MemoryCorpus(rows, Path("the utterances given"))
    path = Path(source)
    if path.is_dir():
        return DataDir(path)
    if not form:
        form = detect_format(path, text_column)
        if form in _GUESSES and (form, path.name) != ("kaldi", "text"):
            log.info("%s is read as %s", path, _GUESSES[form])
    if form == "kaldi":
        return TextTable(path)
    return SentenceCorpus(SentenceList(path, cast(TextFormat, form), text_column))


def is_manifest(path: Path) -> bool:
    """Whether a file has a record with named fields for each utterance."""
    _, first = next(read_lines(path), (0, ""))
    return first.startswith(("{", "["))
