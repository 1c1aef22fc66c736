"""Archives (`.ark`) of matrices, vectors and integer vectors."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from speechsift.errors import InputError, some
from speechsift.formats.kaldi.stream import (
    BINARY_MARK,
    MARKED_INTEGER,
    MAX_TOKEN_BYTES,
    BinaryReader,
    Writer,
    create_object,
    open_object,
    text_reader,
)
from speechsift.formats.tables import table_rows, write_table
from speechsift.formats.text import create_binary, open_binary, write_lines

_BINARY_START = re.compile(rb"\s*[^\s\0]+ (\0B|PKL)")


def read_matrix(path: str | Path) -> np.ndarray:
    """Read a file that holds one matrix or vector, such as `final.mat`."""
    with open_object(path) as reader:
        return reader.array()


def write_matrix(path: str | Path, array: np.ndarray, *, binary: bool = True) -> None:
    with create_object(path, binary=binary) as writer:
        writer.array(array)


def read_ark(path: str | Path) -> Iterator[tuple[str, np.ndarray]]:
    """Stream (key, matrix or vector)."""
    if _is_binary(path):
        yield from ((key, entry.array()) for key, entry in _binary_entries(path))
        return
    reader = text_reader(path)
    while not reader.at_end():
        key = reader.token()
        reader.subject = f"the entry {some([key])}"
        yield key, reader.array()


def read_integer_ark(path: str | Path) -> Iterator[tuple[str, np.ndarray]]:
    """Stream (key, vector of integers), as in `ali.1.gz`."""
    if _is_binary(path):
        yield from ((key, entry.integers(entry.integer())) for key, entry in _binary_entries(path))
        return
    for number, key, value in table_rows(path):
        digits = value.encode()
        if digits.translate(None, b"0123456789 \t"):
            cause = f"the entry {some([key])} is not a list of whole numbers"
            raise InputError(cause, "Check that it is the right kind of file", path, number)
        yield key, np.fromstring(digits, np.int64, sep=" ")


def write_ark(
    path: str | Path,
    entries: Iterable[tuple[str, np.ndarray]],
    *,
    scp: str | Path | None = None,
    named: str | Path | None = None,
    double: bool = False,
) -> dict[str, str]:
    """Write matrices or vectors in binary, and return each key's `ark:offset`.

    `named` is the archive's path as the `scp` table gives it, if the file is yet to be moved.
    """
    places = {}
    with create_binary(path) as file:
        for key, array in entries:
            file.write(f"{key} ".encode())
            places[key] = f"{named or path}:{file.tell()}"
            file.write(BINARY_MARK)
            Writer(file, binary=True).array(array, double=double)
    if scp:
        write_table(Path(scp), places)
    return places


def write_integer_ark(
    path: str | Path, entries: Iterable[tuple[str, np.ndarray]], *, binary: bool = True
) -> None:
    if not binary:
        write_lines(path, (" ".join([key, *map(str, row.tolist())]) for key, row in entries))
        return
    with create_binary(path) as file:
        for key, row in entries:
            marked = np.empty(len(row) + 1, MARKED_INTEGER)
            marked["f0"], marked["f1"] = 4, np.append(len(row), row)
            file.write(f"{key} ".encode() + BINARY_MARK + marked.tobytes())


def refuse_pickle(reader: BinaryReader, mark: bytes) -> None:
    if mark == b"PK":
        raise reader.error("is a Python pickle, which could run code", "Store it as a matrix")


def _is_binary(path: str | Path) -> bool:
    with open_binary(path) as file:
        return _BINARY_START.match(file.read(MAX_TOKEN_BYTES)) is not None


def _binary_entries(path: str | Path) -> Iterator[tuple[str, BinaryReader]]:
    """Stream each key, with a reader that stands at the start of its object."""
    with open_binary(path) as file:
        reader = BinaryReader(file, path)
        while not reader.at_end():
            reader.subject = ""
            key = reader.token()
            reader.subject = f"the entry {some([key])}"
            if (mark := reader.read(2)) != BINARY_MARK:
                refuse_pickle(reader, mark)
                raise reader.error("is not binary, as the entries before it are")
            yield key, reader
