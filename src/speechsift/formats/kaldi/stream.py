"""The tokens, numbers, vectors and matrices of which Kaldi's objects are made."""

from __future__ import annotations

import io
import math
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

import numpy as np

from speechsift.errors import InputError, some
from speechsift.formats.kaldi.compression import COMPRESSED_FORMS, expanded
from speechsift.formats.text import create_binary, open_binary, read_blocks

BINARY_MARK = b"\0B"
MAX_OBJECT_BYTES = 1 << 31
MAX_TOKEN_BYTES = 4096
REMAKE = "Copy or make the file again"
MARKED_INTEGER = np.dtype("u1,<i4")  # its size in bytes, and its value
_CHUNK_BYTES = 1 << 24
_FLOAT_TYPES: dict[str, np.dtype] = {"F": np.dtype("<f4"), "D": np.dtype("<f8")}


class ObjectReader:
    """Reads the parts of an object. `subject` names it in messages, within an archive."""

    binary: bool
    path: str | Path
    line: int | None = None
    subject = ""

    def at_end(self) -> bool:
        raise NotImplementedError

    def token(self) -> str:
        raise NotImplementedError

    def integer(self) -> int:
        raise NotImplementedError

    def real(self) -> float:
        raise NotImplementedError

    def integers(self, count: int) -> np.ndarray:
        """That many single integers in a row."""
        raise NotImplementedError

    def integer_list(self) -> list[int]:
        raise NotImplementedError

    def array(self) -> np.ndarray:
        """A vector or a matrix of floats."""
        raise NotImplementedError

    def shape(self) -> tuple[int, ...]:
        """That of the vector or matrix that follows. The reader may be left within it."""
        return self.array().shape

    def error(self, cause: str, remedy: str = REMAKE) -> InputError:
        return InputError(f"{self.subject} {cause}".strip(), remedy, self.path, self.line)

    def unexpected(self, found: str, expected: str) -> InputError:
        shown = some([found if found.isprintable() else ascii(found)[1:-1]])
        remedy = "Check that it is the right kind of file, and whole"
        return self.error(f"has '{shown}' where {expected} is expected", remedy)

    def expect(self, *choices: str) -> str:
        if (token := self.token()) not in choices:
            raise self.unexpected(token, " or ".join(choices))
        return token

    def size(self, limit: int, what: str) -> int:
        return self.within(self.integer(), limit, what)

    def within(self, size: int, limit: int, what: str) -> int:
        if not 0 <= size <= limit:
            raise self.error(f"claims {size:,} {what}, and the limit is {limit:,}")
        return size

    def to_integer(self, token: str) -> int:
        try:
            if -(1 << 31) <= (value := int(token)) < 1 << 31:
                return value
        except ValueError:
            pass
        raise self.unexpected(token, "an integer")


class BinaryReader(ObjectReader):
    binary = True

    def __init__(self, file: IO[bytes], path: str | Path) -> None:
        self.file = file
        self.path = path

    def at_end(self) -> bool:
        """Skip white space. Every kind of file that is given here can peek."""
        for _ in range(MAX_TOKEN_BYTES):
            if not (byte := cast(io.BufferedReader, self.file).peek(1)[:1]).isspace():
                return not byte
            self.file.read(1)
        raise self.unexpected(" ", "a short name")

    def read(self, size: int) -> bytes:
        """Read in chunks, so that memory follows what the file holds and not what it claims."""
        chunks = []
        while size > 0:
            if not (chunk := self.file.read(min(size, _CHUNK_BYTES))):
                raise self.error("is cut short")
            chunks.append(chunk)
            size -= len(chunk)
        return b"".join(chunks)

    def token(self) -> str:
        token = b""
        for _ in range(MAX_TOKEN_BYTES + 1):
            if not (byte := self.read(1)).isspace():
                token += byte
            elif token:
                return token.decode(errors="replace")
        raise self.unexpected(token.decode(errors="replace") or " ", "a short name")

    def integer(self) -> int:
        width, value = struct.unpack("<bi", self.read(5))
        if abs(width) != 4:  # negative marks an unsigned type
            raise self.error("has other data where an integer is expected")
        return int(value)

    def real(self) -> float:
        if (width := self.read(1)[0]) not in (4, 8):
            raise self.error("has other data where a number is expected")
        return float(struct.unpack("<f" if width == 4 else "<d", self.read(width))[0])

    def integers(self, count: int) -> np.ndarray:
        data = self.read(5 * self.within(count, MAX_OBJECT_BYTES // 5, "integers"))
        if data[::5].strip(b"\4"):
            raise self.error("has other data where integers are expected")
        return np.frombuffer(data, MARKED_INTEGER)["f1"].astype(np.int32)

    def integer_list(self) -> list[int]:
        count = self.size(MAX_OBJECT_BYTES // 4, "integers")
        return list(np.frombuffer(self.read(4 * count), "<i4").tolist())

    def array(self) -> np.ndarray:
        kind, shape, header = self._array_header()
        if kind in COMPRESSED_FORMS:
            return self._compressed(kind, shape, header)
        dtype = _FLOAT_TYPES[kind[0]]
        data = self.read(math.prod(shape) * dtype.itemsize)
        return np.frombuffer(data, dtype).reshape(shape).copy()

    def shape(self) -> tuple[int, ...]:
        return self._array_header()[1]

    def _array_header(self) -> tuple[str, tuple[int, ...], bytes]:
        """The kind, the checked shape, and a compressed matrix's header as it is stored."""
        kind, header = self.token(), b""
        if kind in COMPRESSED_FORMS:
            header = self.read(16)
            shape = struct.unpack("<ii", header[8:])
        elif kind in ("FV", "DV", "FM", "DM"):
            shape = tuple(self.integer() for _ in range(1 if kind[1] == "V" else 2))
        else:
            raise self.unexpected(kind, "a matrix or a vector")
        self._check_shape(shape)
        return kind, shape, header

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        count = 1
        for size in shape:
            count *= self.within(size, MAX_OBJECT_BYTES // 4, "rows or columns")
        if count == 0 and shape[0] > 0:
            raise self.error("has rows without columns")
        self.within(count, MAX_OBJECT_BYTES // 4, "values")

    def _compressed(self, kind: str, shape: tuple[int, ...], header: bytes) -> np.ndarray:
        if not (count := math.prod(shape)):
            return np.zeros((0, 0), np.float32)
        value_bytes, column_bytes = COMPRESSED_FORMS[kind]
        data = self.read(count * value_bytes + shape[1] * column_bytes)
        with np.errstate(all="ignore"):
            return expanded(kind, header, data)


class TextReader(ObjectReader):
    binary = False

    def __init__(self, lines: Iterable[tuple[int | None, str]], path: str | Path) -> None:
        self.path = path
        self._lines = iter(lines)
        self._tokens: list[str] = []  # the rest of the line, last first

    def at_end(self) -> bool:
        while not self._tokens:
            if (entry := next(self._lines, None)) is None:
                return True
            self.line, text = entry
            self._tokens = text.split()[::-1]
        return False

    def token(self) -> str:
        if self.at_end():
            raise self.error("is cut short")
        return self._tokens.pop()

    def integer(self) -> int:
        return self.to_integer(self.token())

    def real(self) -> float:
        return self._to_reals([self.token()])[0]

    def integers(self, count: int) -> np.ndarray:
        return np.array([self.integer() for _ in range(count)], np.int32)

    def integer_list(self) -> list[int]:
        return [self.to_integer(token) for row in self._bracketed() for token in row]

    def array(self) -> np.ndarray:
        """What stands on one line with both its brackets is a vector."""
        rows = [self._to_reals(row) for row in self._bracketed()]
        if len(rows) == 1:
            return np.array(rows[0])
        rows = [row for row in rows if row]
        if len({len(row) for row in rows}) > 1:
            raise self.error("has rows of different lengths")
        return np.array(rows) if rows else np.zeros((0, 0))

    def _bracketed(self) -> Iterator[list[str]]:
        """The tokens between brackets, a line at a time."""
        if not (first := self.token()).startswith("["):
            raise self.unexpected(first, "[")
        self._tokens.append(first[1:])
        while True:
            if self.at_end():
                raise self.error("is cut short")
            row = []
            while self._tokens:
                token = self._tokens.pop()
                if value := token.removesuffix("]"):
                    row.append(value)
                if token.endswith("]"):
                    yield row
                    return
            yield row

    def _to_reals(self, tokens: list[str]) -> list[float]:
        try:
            return [float(token) for token in tokens]
        except ValueError:
            raise self.unexpected(" ".join(tokens), "a number") from None


def text_reader(path: str | Path) -> TextReader:
    blocks = read_blocks(path)
    lines = (line for first, block in blocks for line in enumerate(block.splitlines(), first))
    return TextReader(lines, path)


@contextmanager
def open_object(path: str | Path) -> Iterator[ObjectReader]:
    """Open a file that holds one object, such as a model, in either form."""
    with open_binary(path) as file:
        yield BinaryReader(file, path) if file.read(2) == BINARY_MARK else text_reader(path)


class Writer:
    def __init__(self, file: IO[bytes], binary: bool) -> None:
        self.file = file
        self.binary = binary

    def put(self, *parts: str | int | float) -> None:
        """Write tokens, integers and reals."""
        if not self.binary:
            self.file.write(f"{' '.join(map(_as_text, parts))} ".encode())
            return
        for part in parts:
            if isinstance(part, str):
                self.file.write(f"{part} ".encode())
            else:
                self.file.write(struct.pack("<bf" if isinstance(part, float) else "<bi", 4, part))

    def unsigned(self, value: int) -> None:
        self.file.write(struct.pack("<bI", -4, value) if self.binary else b"%d " % value)

    def line(self, *parts: str | int | float) -> None:
        if self.binary:
            self.put(*parts)
        else:
            self.file.write(f"{' '.join(map(_as_text, parts))}\n".encode())

    def integer_list(self, values: list[int]) -> None:
        if self.binary:
            self.file.write(struct.pack(f"<bi{len(values)}i", 4, len(values), *values))
        else:
            self.file.write(b"[ " + b"%d " * len(values) % tuple(values) + b"]\n")

    def array(self, array: np.ndarray, *, double: bool = False) -> None:
        """Write a vector or a matrix."""
        precision = "D" if double else "F"
        array = np.asarray(array, _FLOAT_TYPES[precision])
        if self.binary:
            shape = array.shape if array.size else (0,) * array.ndim
            self.put(precision + ("V" if array.ndim == 1 else "M"), *shape)
            self.file.write(array.tobytes())
            return
        rows = [" ".join(map(str, row)) for row in np.atleast_2d(array)]
        self.line("[", "".join(f"\n{row}" if array.ndim == 2 else row for row in rows), "]")


def _as_text(part: str | int | float) -> str:
    return f"{part:.9g}" if isinstance(part, float) else str(part)


@contextmanager
def create_object(path: str | Path, *, binary: bool) -> Iterator[Writer]:
    with create_binary(path) as file:
        file.write(BINARY_MARK if binary else b"")
        yield Writer(file, binary)
