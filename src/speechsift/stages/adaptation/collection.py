"""Reads a collection and counts it in parallel, all but the documents that an index knows."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from itertools import tee
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.documents import CollectionFormat, is_transcripts, read_collection
from speechsift.errors import InputError, UsageError
from speechsift.formats.document_index import DIGEST_BYTES, read_index, write_index
from speechsift.runtime.command import Run
from speechsift.runtime.options import Input, Option, StrPath
from speechsift.stages.adaptation.editions import edition
from speechsift.stages.adaptation.method.documents import Documents, count_documents, join_documents
from speechsift.stages.adaptation.word_edges import WordEdges
from speechsift.text.language import text_language

BATCH_CHARACTERS = 1 << 24

Collection = Annotated[
    StrPath, Input("Folder of documents, 'id text' lines, JSON Lines, sentences, or any corpus.")
]
CollectionFormatOption = Annotated[
    CollectionFormat | None,
    Option("The collection's form; 'lines' have no ids. Else told from its content."),
]
TextColumn = Annotated[
    str | None, Option("The field with the text, if the collection is a table or a manifest.")
]
Normalize = Annotated[
    bool | None,
    Option("Split sentences, drop punctuation and case, spell numbers; else unless a data dir."),
]
Language = Annotated[
    str | None,
    Option("Language in which numbers are spelled, such as de or pt_BR; else en for English text."),
]
Order = Annotated[int, Option("Order of the n-grams.", min=1, max=5)]
MaxNgrams = Annotated[
    int | None,
    Option("Prune each model, by relative entropy, to this many n-grams beside its words.", min=0),
]


class CollectionStream(NamedTuple):
    """(id, text) pairs to read once. Without a `language`, all texts are taken as they stand."""

    path: Path
    documents: Iterator[tuple[str, str]]
    language: str | None


def open_collection(
    path: Path,
    form: CollectionFormat | None,
    text_column: str | None,
    normalize: bool | None,
    language: str | None,
) -> CollectionStream:
    if form and text_column:
        raise UsageError("Give --collection-format or --text-column, not both.")
    documents = read_collection(path, form, text_column)
    if not (normalize or (normalize is None and not is_transcripts(path))):
        return CollectionStream(path, documents, None)
    documents, first = tee(documents)
    spoken = text_language(language, (text for _, text in first), path)
    return CollectionStream(path, documents, spoken)


def count_collection(
    run: Run, collection: CollectionStream, edges: WordEdges, index: Path | None = None
) -> tuple[list[str], Documents]:
    """The documents' ids and their counts."""
    path, language = collection.path, collection.language
    whole = edges.whole if language else []
    ids: list[str] = []

    def texts() -> Iterator[str]:
        for name, text in track(collection.documents, "reading documents"):
            ids.append(name)
            yield text

    if index:
        _check_apart(index, path, run)
        documents = _count_with_index(run, texts(), language, whole, index)
    else:
        documents = join_documents(_count(run, texts(), language, whole))
    if not len(documents.terms):
        remedy = "Check the path; lines without ids need --collection-format lines"
        raise InputError("holds no words", remedy, path)
    return ids, edges.divided(documents, path)


def _count(
    run: Run, texts: Iterable[str], language: str | None, whole: list[str]
) -> list[Documents]:
    tasks = ((batch, language, whole) for batch in text_batches(texts))
    return list(run.map("count", count_documents, tasks))


def text_batches(texts: Iterable[str]) -> Iterator[list[str]]:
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
    run: Run, texts: Iterable[str], language: str | None, whole: list[str], folder: Path
) -> Documents:
    """Know each document by a digest of its text and of how it was normalised."""
    stored, parts = [], []
    if index := read_index(folder):
        stored, parts = index[0], [Documents(index[1], **index[2])]
    rows = {digest: row for row, digest in enumerate(stored)}
    digests: list[bytes] = []
    fresh: list[bytes] = []
    lexicon = " " + hashlib.blake2b(" ".join(whole).encode()).hexdigest() if whole else ""

    def unknown() -> Iterator[str]:
        for text in texts:
            reading = f"{edition(text, language)} {language}{lexicon}"
            content = f"{reading}\n{text}".encode(errors="replace")
            digests.append(digest := hashlib.blake2b(content, digest_size=DIGEST_BYTES).digest())
            if digest not in rows:
                rows[digest] = len(stored) + len(fresh)
                fresh.append(digest)
                yield text

    parts += _count(run, unknown(), language, whole)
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
