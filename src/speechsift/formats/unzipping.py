"""Reads gzip, bzip2 and xz, and stops a small file that unpacks without end.

The limits grow with the packed bytes that have been read, so no corpus is too large for them.
"""

from __future__ import annotations

import gzip
import io
import re
import zlib
from pathlib import Path
from typing import IO, Any

from speechsift.errors import InputError

# Text packs 3 to 10 times, alignments about 25 times, and one byte over and over 1,030.
FREE_BYTES, MAX_BYTES_PER_BYTE = 512 << 20, 200
FREE_LINES, MAX_LINES_PER_BYTE = 20_000_000, 10
_STEP_BYTES = 1 << 20
_STARTS = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "xz": rb"\xfd7zXZ\0"}


def packing_of(head: bytes) -> str | None:
    """The compression that a file's first ten bytes show."""
    return next((name for name, start in _STARTS.items() if re.match(start, head)), None)


def _unpacker(packing: str, file: Any) -> tuple[Any, type[Exception]]:
    """A reader, and what it raises on bad data. Some builds of Python lack bz2 or lzma."""
    if packing == "gzip":
        return gzip.GzipFile(fileobj=file, mode="rb"), zlib.error
    if packing == "bzip2":
        import bz2

        return bz2.BZ2File(file), OSError
    import lzma

    return lzma.LZMAFile(file), lzma.LZMAError


class _Counted:
    """Counts what is taken from a file, which may be a pipe that cannot tell its place."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.place = file, 0

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.place += len(data)
        return data

    def seekable(self) -> bool:
        return True

    def seek(self, place: int) -> int:
        self.place = self._file.seek(place)
        return self.place


class Unzipped(io.RawIOBase):
    def __init__(self, file: IO[bytes], path: str | Path, packing: str = "gzip") -> None:
        self._packed, self._path, self._packing = _Counted(file), path, packing
        try:
            self._unpacked, self._damage = _unpacker(packing, self._packed)
        except ImportError:
            cause = f"is packed with {packing}, which this build of Python cannot read"
            raise InputError(cause, "Unpack it first", path) from None
        self._place = self._lines = 0
        self._may_look_ahead = file.seekable()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._place

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            while self._next(_STEP_BYTES):
                pass
        place = offset if whence == io.SEEK_SET else self._place + offset
        if place < self._place:
            self._place = self._lines = self._unpacked.seek(0)
        while self._place < place and self._next(place - self._place):
            pass
        return self._place

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(_STEP_BYTES), b""))

    def _next(self, size: int) -> bytes:
        try:
            data = self._unpacked.read1(min(size, _STEP_BYTES))
        except (EOFError, gzip.BadGzipFile, self._damage):
            cause = f"the {self._packing} data is cut short or damaged"
            raise InputError(cause, "Copy or make the file again", self._path) from None
        self._place += len(data)
        packed = self._packed.place
        if self._place > MAX_LINES_PER_BYTE * packed:  # else counting is a waste of time
            self._lines += data.count(b"\n") or data.count(b"\r")
        if self._lines > max(FREE_LINES, MAX_LINES_PER_BYTE * packed):
            raise self._too_much(f"{FREE_LINES:,} lines and {MAX_LINES_PER_BYTE}")
        if self._place > max(FREE_BYTES, MAX_BYTES_PER_BYTE * packed):
            raise self._too_much(f"{FREE_BYTES >> 20} MiB and {MAX_BYTES_PER_BYTE} bytes")
        is_dense = self._lines > MAX_LINES_PER_BYTE * packed
        if self._may_look_ahead and (is_dense or self._place > MAX_BYTES_PER_BYTE * packed):
            self._look_ahead()
        return data

    def _look_ahead(self) -> None:
        """Unpacking reaches a limit far sooner than a reader that works on each line."""
        self._may_look_ahead = False
        place = self._place
        self.seek(0, io.SEEK_END)
        self.seek(place)

    def _too_much(self, limit: str) -> InputError:
        cause = f"unpacks past the limit of {limit} for each packed byte, so it only repeats itself"
        return InputError(cause, "Check the file; if it is right, unpack it first", self._path)
