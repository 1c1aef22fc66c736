"""Document collections: a folder of files, `id text` lines, JSON Lines, bare lines or a corpus."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import is_manifest
from speechsift.corpus.kaldi.text_table import TextTable
from speechsift.corpus.line_ids import JSON_ENDINGS, has_document_ids, is_json
from speechsift.corpus.manifests.files import is_audio
from speechsift.corpus.sentence_list import SentenceCorpus
from speechsift.errors import InputError, some
from speechsift.formats.text import is_text, read_lines, read_text
from speechsift.text.line_breaks import parted_by_line

CollectionFormat = Literal["folder", "table", "jsonl", "lines"]

_TEXT_KEYS = ("text", "contents", "content", "body")
_ID_KEYS = ("id", "_id", "doc_id", "docid")
_KALDI_TABLES = {"utt2spk", "wav.scp", "feats.scp", "segments"}
_MANIFEST_NAME = re.compile(r".*\.(jsonl?|list|[ct]sv|parquet)(\.gz)?").fullmatch
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_NOT_IN_ID = re.compile("[^\\S ]|[\0\udc80-\udcff]")


class _Document(NamedTuple):
    id: str
    text: str
    path: Path
    line: int | None = None


def is_transcripts(path: Path) -> bool:
    """Whether a path is a data dir, and not a folder of documents."""
    if not path.is_dir():
        return False
    names = {name.removesuffix(".gz") for name in os.listdir(path) if not name.startswith(".")}
    return "text" in names and (len(names) == 1 or bool(names & _KALDI_TABLES))


def read_collection(
    path: Path, form: CollectionFormat | None = None, text_column: str | None = None
) -> Iterator[tuple[str, str]]:
    """Stream (id, text). In a folder, a document's id is its file's relative path."""
    seen: set[str] = set()
    for document in _documents(path, form, text_column):
        if document.id in seen:
            cause = f"the id {some([document.id])} is repeated"
            remedy = "Give each document its own; lines without ids need --collection-format lines"
            raise InputError(cause, remedy, document.path, document.line)
        seen.add(document.id)
        yield document.id, document.text
    if not seen:
        raise InputError("holds no documents", "Check the path", path)


def clean_text(text: str) -> str:
    """A string that no file reader has vetted, without what UTF-8 text cannot hold."""
    return _NOT_TEXT.sub(" ", text)


def _documents(
    path: Path, form: CollectionFormat | None, text_column: str | None
) -> Iterator[_Document]:
    if text_column:
        return _utterances(Corpus.read(path, text_column=text_column))
    if form is None:
        corpus = _folder_corpus(path) if path.is_dir() else _file_corpus(path)
        if corpus is not None:
            return _utterances(corpus)
        return _folder(path) if path.is_dir() else _json_lines(path, "")
    if form == "folder":
        return _folder(path)
    if path.is_dir():
        path = _with_text(Corpus.read(path)).text_path
    if form == "lines":
        return (_Document(str(number), line, path, number) for number, line in read_lines(path))
    return _json_lines(path, "") if form == "jsonl" else _utterances(Corpus.read(path, "kaldi"))


def _file_corpus(path: Path) -> Corpus | None:
    """None for JSON Lines of documents. Other JSON may be a manifest."""
    if not (is_text(path) and is_json(path)):
        return Corpus.read(path, "kaldi" if has_document_ids(path) else None)
    if _has_json_documents(path):
        return None
    corpus = Corpus.read(path)
    return None if isinstance(corpus, TextTable | SentenceCorpus) else corpus


def _folder_corpus(folder: Path) -> Corpus | None:
    """None for a folder of documents: one whose other files are as many as its utterances."""
    if is_transcripts(folder) or (folder / "wav.scp").is_file():
        return Corpus.read(folder)
    files = list(_visible_files(folder))
    has_audio = any(is_audio(file.name) for file in files)
    if not has_audio and not any(_is_manifest(file) for file in files if file.parent == folder):
        return None
    corpus = Corpus.read(folder)
    others = sum(not is_audio(file.name) and not _MANIFEST_NAME(file.name) for file in files)
    if others and (not corpus.gives("text") or sum(map(bool, corpus.texts())) <= others):
        return None
    log.info("%s is read as a corpus; --collection-format folder reads each file", corpus.path)
    return corpus


def _is_manifest(file: Path) -> bool:
    with suppress(InputError):
        if file.name.endswith(JSON_ENDINGS) and _has_json_documents(file):
            return False
        return bool(_MANIFEST_NAME(file.name)) and is_manifest(file)
    return False


def _has_json_documents(path: Path) -> bool:
    number, first = next(read_lines(path, as_typed=True), (0, ""))
    with suppress(InputError):
        return not _json_object(first, path, number).keys().isdisjoint(_TEXT_KEYS)
    return False


def _with_text(corpus: Corpus) -> Corpus:
    if not corpus.gives("text"):
        raise corpus.lacks("text")
    return corpus


def _utterances(corpus: Corpus) -> Iterator[_Document]:
    path = _with_text(corpus).text_path
    if isinstance(corpus, TextTable):  # in one pass, and in the file's order, which breaks ties
        return (_Document(key, text, path, number) for number, key, text in corpus.rows())
    rows = zip(corpus.stream_ids(), corpus.texts(), strict=True)
    return (_Document(_as_id(key), text, path) for key, text in rows)


def _folder(folder: Path) -> Iterator[_Document]:
    if not folder.is_dir():
        raise InputError("is not a folder", "Leave out --collection-format", folder)
    skipped = []
    for path in _visible_files(folder):
        name = _as_id(path.relative_to(folder).as_posix())
        if not path.is_file() or not is_text(path):
            skipped.append(name)
        elif name.endswith(JSON_ENDINGS):
            yield from _json_lines(path, f"{name}:")
        else:
            yield _Document(name, parted_by_line(read_text(path)), path)
    if skipped:
        log.warning("%s: left out what is not a text file: %s", folder, some(skipped))


def _visible_files(folder: Path) -> Iterator[Path]:
    """The files below a folder, by name. A link to a folder counts as a file, lest it loop."""
    for name in sorted(name for name in os.listdir(folder) if not name.startswith(".")):
        path = folder / name
        if path.is_dir() and not path.is_symlink():
            yield from _visible_files(path)
        else:
            yield path


def _json_lines(path: Path, id_prefix: str) -> Iterator[_Document]:
    for number, line in read_lines(path, as_typed=True):
        record = _json_object(line, path, number)
        text = next((record[key] or "" for key in _TEXT_KEYS if key in record), None)
        if not isinstance(text, str):
            cause = f"has no string named {', '.join(_TEXT_KEYS[:-1])} or {_TEXT_KEYS[-1]}"
            raise InputError(cause, 'Write each line as {"id": "...", "text": "..."}', path, number)
        text = parted_by_line(text)
        if isinstance(title := record.get("title"), str):
            text = f"{title}\n\n{text}"
        given = (str(record[key]).strip() for key in _ID_KEYS if record.get(key) is not None)
        name = _NOT_TEXT.sub("\ufffd", next(given, "")) or f"{id_prefix}{number}"
        yield _Document(_as_id(name), clean_text(text), path, number)


def _json_object(line: str, path: Path, number: int) -> dict[str, Any]:
    try:
        record = json.loads(line, strict=False)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise InputError("is not one JSON object", "Write one whole object a line", path, number)
    return record


def _as_id(name: str) -> str:
    """Escape what cannot stand in one line of UTF-8."""
    return _NOT_IN_ID.sub(lambda found: quote(found[0], errors="surrogateescape"), name)
