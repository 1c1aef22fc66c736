"""A stretch of a file, which libsndfile can read as a file of its own."""

from __future__ import annotations

import io
import os
from typing import IO, Any, cast


class ByteRange:
    """It has no name, so that content decides the format; and no seek fails, as C cannot catch."""

    def __init__(self, file: IO[bytes], start: int = 0, size: int | None = None) -> None:
        end = file.seek(0, os.SEEK_END)
        self._file, self._start, self._position = file, min(start, end), 0
        self.size = end - self._start if size is None else min(size, end - self._start)

    @classmethod
    def of(cls, data: bytes | bytearray) -> ByteRange:
        return cls(io.BytesIO(data))

    def part(self, start: int, size: int | None = None) -> ByteRange:
        left = max(self.size - start, 0)
        return ByteRange(self._file, self._start + start, left if size is None else min(size, left))

    def at(self, start: int, size: int | None = None) -> bytes:
        """The bytes there, or as many as there are."""
        if start >= self.size:
            return b""
        self._file.seek(self._start + start)
        return self._file.read(self.size - start if size is None else min(size, self.size - start))

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if 0 <= (position := offset + (0, self._position, self.size)[whence]) < 1 << 62:
            self._position = position
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self.size:
            return 0
        self._file.seek(self._start + self._position)
        room = memoryview(buffer)[: self.size - self._position]
        count = cast(io.BufferedIOBase, self._file).readinto(room)
        self._position += count
        return count
