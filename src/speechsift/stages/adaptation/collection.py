"""Reads a collection and counts it in parallel, all but the documents that an index knows."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np

from speechsift import __version__
from speechsift.core.progress import log, track
from speechsift.corpus.documents import CollectionFormat, is_transcripts, read_collection
from speechsift.errors import InputError, UsageError
from speechsift.formats.document_index import DIGEST_BYTES, read_index, write_index
from speechsift.runtime.command import Run
from speechsift.runtime.options import Input, Option, StrPath
from speechsift.stages.adaptation.method.documents import Documents, count_documents, join_documents
from speechsift.text.numerals import can_spell

BATCH_CHARACTERS = 1 << 24

Collection = Annotated[
    StrPath, Input("Folder of documents, 'id text' lines, JSON Lines, or a data dir.")
]
CollectionFormatOption = Annotated[
    CollectionFormat | None,
    Option("The collection's form; 'lines' have no ids. Else told from its content."),
]
Normalize = Annotated[
    bool | None,
    Option("Split sentences, drop punctuation and case, spell numbers; else unless a data dir."),
]
Language = Annotated[str, Option("Language in which numbers are spelled, such as en or pt_BR.")]
Order = Annotated[int, Option("Order of the n-grams.", min=1, max=5)]


def normalizing_language(collection: Path, normalize: bool | None, language: str) -> str | None:
    """The language in which all texts are normalised, or None to take them as they are."""
    if not (normalize or (normalize is None and not is_transcripts(collection))):
        return None
    if not language:
        raise UsageError("--language is empty.")
    if not can_spell(language):
        log.warning("--language %s: num2words does not know it, so digits stay digits", language)
    return language


def count_collection(
    run: Run,
    path: Path,
    form: CollectionFormat | None,
    language: str | None,
    index: Path | None = None,
) -> tuple[list[str], Documents]:
    """The documents' ids and their counts."""
    ids: list[str] = []

    def texts() -> Iterator[str]:
        for name, text in track(read_collection(path, form), "reading documents"):
            ids.append(name)
            yield text

    if index:
        _check_apart(index, path, run)
        documents = _count_with_index(run, texts(), language, index)
    else:
        documents = join_documents(_count(run, texts(), language))
    if not len(documents.terms):
        remedy = "Check the path; lines without ids need --collection-format lines"
        raise InputError("holds no words", remedy, path)
    return ids, documents


def _count(run: Run, texts: Iterable[str], language: str | None) -> list[Documents]:
    tasks = ((batch, language) for batch in _batches(texts))
    return list(run.map("count", count_documents, tasks))


def _batches(texts: Iterable[str]) -> Iterator[list[str]]:
    batch, size = [], 0
    for text in texts:
        batch.append(text)
        size += len(text)
        if size >= BATCH_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _count_with_index(
    run: Run, texts: Iterable[str], language: str | None, folder: Path
) -> Documents:
    """Know each document by a digest of its text and of how it was normalised."""
    stored, parts = [], []
    if index := read_index(folder):
        stored, parts = index[0], [Documents(index[1], **index[2])]
    rows = {digest: row for row, digest in enumerate(stored)}
    digests: list[bytes] = []
    fresh: list[bytes] = []

    def unknown() -> Iterator[str]:
        for text in texts:
            content = f"{__version__} {language}\n{text}".encode(errors="replace")
            digests.append(digest := hashlib.blake2b(content, digest_size=DIGEST_BYTES).digest())
            if digest not in rows:
                rows[digest] = len(stored) + len(fresh)
                fresh.append(digest)
                yield text

    parts += _count(run, unknown(), language)
    log.info("%s: counted %s new texts of %s", folder, f"{len(fresh):,}", f"{len(digests):,}")
    if digests == stored:
        return parts[0]
    documents = join_documents(parts).take(np.array([rows[digest] for digest in digests]))
    arrays = {name: value for name, value in vars(documents).items() if name != "words"}
    write_index(folder, (digests, documents.words, arrays))
    return documents


def _check_apart(index: Path, collection: Path, run: Run) -> None:
    if index.is_file():
        raise UsageError(f"--index {index} is a file. Give a folder, which need not exist.")
    in_collection = index.resolve().is_relative_to(collection.resolve())
    for name, is_inside in (("collection", in_collection), ("output dir", run.overlaps(index))):
        if is_inside:
            raise UsageError(f"--index {index} is in the {name}. Give it a folder of its own.")
