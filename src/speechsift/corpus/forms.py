"""Tells which form a corpus has, and opens it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast, get_args

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.text_table import TextTable
from speechsift.corpus.sentence_list import SentenceCorpus
from speechsift.errors import InputError, UsageError
from speechsift.formats.fields import sample_lines
from speechsift.formats.sentences import (
    SentenceList,
    TextFormat,
    detect_format,
    heading_of,
    tell_heading,
)
from speechsift.formats.structured import refuse_structured

# The manifests' modules are imported where they are needed, so a data dir does not wait for them.
if TYPE_CHECKING:
    from speechsift.corpus.manifests.base import Manifest

ManifestFormat = Literal["lhotse", "nemo", "wenet", "huggingface", "speechbrain", "commonvoice"]
CorpusFormat = Literal[TextFormat, ManifestFormat]

_GUESSES = {"kaldi": "an id and its words on each line", "plain": "sentences without ids"}
_KALDI_TABLES = ("text", "utt2spk", "segments", "feats.scp", "wav.scp")


def read_corpus(source: Any, form: str | None = None, text_column: str | None = None) -> Corpus:
    if form and form not in get_args(CorpusFormat):
        raise UsageError(f"A format is one of {', '.join(get_args(CorpusFormat))}, not {form!r}.")
    if isinstance(source, Corpus):
        return source
    if not isinstance(source, str | os.PathLike):
        from speechsift.corpus.memory import open_object

        return open_object(source, text_column)
    path = Path(source)
    if path.is_dir():
        return _read_folder(path, text_column)
    if form not in get_args(TextFormat):
        if (manifest := open_manifest(path, form, text_column)) is not None:
            return manifest
        if form:
            raise InputError(f"is not a {form} manifest", "Leave its format to be told", path)
        refuse_structured(path)
        form = detect_format(path, text_column)
        if form in _GUESSES and (form, path.name) != ("kaldi", "text"):
            log.info("%s is read as %s", path, _GUESSES[form])
    if form == "kaldi":
        tell_heading(path, heading := heading_of(sample_lines(path)))
        return TextTable(path, len(heading))
    return SentenceCorpus(SentenceList(path, cast(TextFormat, form), text_column))


def is_manifest(path: Path) -> bool:
    """Whether a file has a record with named fields for each utterance."""
    return open_manifest(path) is not None


def _read_folder(path: Path, text_column: str | None) -> Corpus:
    if any((path / f"{name}{end}").is_file() for name in _KALDI_TABLES for end in ("", ".gz")):
        return DataDir(path)
    if (manifest := open_manifest(path, None, text_column)) is not None:
        return manifest
    if any(path.glob("*.tar")):
        remedy = "Unpack them, or give the manifest that they were packed from"
        raise InputError("holds tar shards, which are not read as a corpus", remedy, path)
    cause = (
        "is not a data dir: it has no text, utt2spk, feats.scp or wav.scp, no manifest and no audio"
    )
    raise InputError(cause, "Give a folder such as data/train", path)


def open_manifest(
    path: Path, form: str | None = None, text_column: str | None = None
) -> Manifest | None:
    """The manifest that a file is, or that a folder holds."""
    from speechsift.formats.record_files import open_records

    records = None if path.is_dir() else open_records(path, text_column)
    if records is None and not path.is_dir():
        return None
    from speechsift.corpus.manifests.detection import open_file, open_folder

    if records is None:
        return open_folder(path, text_column)
    return open_file(records, form, text_column)
