"""`.scp` tables of matrices: each key's file, offset and range, as in `raw.ark:13[3:5]`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from speechsift.errors import InputError, some
from speechsift.formats.kaldi.archive import read_ark, refuse_pickle
from speechsift.formats.kaldi.stream import BINARY_MARK, BinaryReader, ObjectReader, TextReader
from speechsift.formats.tables import is_scp, line_of, locate, read_table
from speechsift.formats.text import MAX_LINE_BYTES, open_binary

# Kaldi lets a range pass the last row by this many, since segment times are rounded.
ROW_TOLERANCE = 3
_PLACE = re.compile(r"(?P<file>.+?)(:(?P<offset>\d{1,18}))?(\[(?P<range>[\d:,]*)\])?", re.ASCII)
_SPAN = re.compile(r"(\d{1,10}):(\d{1,10})")


@dataclass(frozen=True)
class MatrixTable:
    """Where each key's matrix is. A `subset` is small enough to send to a job."""

    path: Path
    places: dict[str, str]

    @classmethod
    def from_scp(cls, path: str | Path) -> MatrixTable:
        return cls(Path(path), read_table(path))

    def subset(self, keys: Iterable[str]) -> MatrixTable:
        return MatrixTable(self.path, {key: self.places[key] for key in keys})

    def read(self, keys: Iterable[str] | None = None) -> Iterator[tuple[str, np.ndarray]]:
        """Stream (key, matrix or vector) for these keys, or all. One archive is open at a time."""
        return self._read(self.places if keys is None else keys, lambda entry: entry.array())

    def num_rows(self, keys: Iterable[str]) -> Iterator[int]:
        """Stream each matrix's number of frames. Of a binary one, only the header is read."""
        blanks = self._read(keys, lambda entry: np.broadcast_to(0, entry.shape()))
        return (len(np.atleast_2d(blank)) if blank.size else 0 for _, blank in blanks)

    def _read(
        self, keys: Iterable[str], take: Callable[[ObjectReader], np.ndarray]
    ) -> Iterator[tuple[str, np.ndarray]]:
        with ExitStack() as opened:
            name = None
            for key in keys:
                place = self._parse(key)
                if place["file"] != name:
                    opened.close()
                    name = place["file"]
                    ark = self._locate(key, name)
                    file = opened.enter_context(open_binary(ark))
                array = take(_reader_at(file, int(place["offset"] or 0), ark, key))
                yield key, self._cut(key, array, place["range"]) if place["range"] else array

    def error(self, key: str, cause: str, remedy: str) -> InputError:
        return InputError(f"{key} {cause}", remedy, self.path, line_of(self.path, key))

    def _parse(self, key: str) -> re.Match[str]:
        place = _PLACE.fullmatch(self.places[key])
        if not place or place["file"].rstrip().endswith("|"):
            remedy = "Store the matrices first, as Kaldi's copy-feats does"
            raise self.error(key, "comes from a command, and commands are not run here", remedy)
        return place

    def _locate(self, key: str, name: str) -> Path:
        if (ark := locate(name, self.path)) is None:
            remedy = "Run from the recipe folder, or mend the path"
            raise self.error(key, f"is in {name}, which does not exist", remedy)
        return ark

    def _cut(self, key: str, array: np.ndarray, ranges: str) -> np.ndarray:
        """Apply `first:last` to the rows, and another to the columns. Both ends are included."""
        cuts = []
        for axis, text in enumerate(ranges.split(",")):
            span = _SPAN.fullmatch(text)
            size = array.shape[axis] if axis < array.ndim else 0
            first, last = (int(span[1]), int(span[2])) if span else (0, size - 1)
            end = size + (ROW_TOLERANCE if axis == 0 else 0)
            if not (span or text == ":") or not (first <= last < end and first < size):
                cause = f"has the range [{some([ranges])}], which does not fit its {array.shape}"
                raise self.error(key, cause, "Mend the range")
            cuts.append(slice(first, last + 1))
        return array[tuple(cuts)]


def read_matrices(path: str | Path) -> Iterator[tuple[str, np.ndarray]]:
    """Stream an `.scp` table or an archive."""
    return MatrixTable.from_scp(path).read() if is_scp(path) else read_ark(path)


def _reader_at(file: IO[bytes], offset: int, ark: Path, key: str) -> ObjectReader:
    binary = BinaryReader(file, ark)
    binary.subject = f"the entry {some([key])}"
    try:
        file.seek(offset)
    except OSError:
        raise binary.error("is cut short") from None
    if (mark := binary.read(2)) == BINARY_MARK:
        return binary
    refuse_pickle(binary, mark)
    file.seek(offset)
    lines = iter(lambda: file.readline(MAX_LINE_BYTES), b"")
    text = TextReader(((None, line.decode(errors="replace")) for line in lines), ark)
    text.subject = binary.subject
    return text
