"""The reader and writer that all text formats share.

Compression, byte-order marks, encodings, line ends and odd white space are settled here, once.
"""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import IO, cast

from speechsift.core.progress import SECONDS_BETWEEN_LINES, log
from speechsift.errors import InputError, UsageError
from speechsift.formats.unzipping import Unzipped, packing_of

MAX_LINE_BYTES = 64 << 20
_BLOCK_BYTES = 1 << 20
_HEAD_BYTES = 4096
_LINES_AT_ONCE = 256
_UNZIPPED_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACE = re.compile(r"[^\S \t\n]")
_ODD_ASCII_SPACES = "\v\f\x1c\x1d\x1e\x1f"
_CONTROL = re.compile("[\x00-\x08]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")

_legacy_encodings: list[str | None] = [None]
_warned: set[tuple[str, str]] = set()


@contextmanager
def legacy_encoding(name: str | None) -> Iterator[None]:
    """Within this block, files that are not Unicode are read in the named encoding."""
    try:
        b"\n\0\0\0".decode(name or "ascii", "ignore")
    except LookupError:
        raise UsageError(f"--encoding {name}: no such encoding. Try latin-1 or gbk.") from None
    _legacy_encodings.append(name)
    _warned.clear()
    try:
        yield
    finally:
        _legacy_encodings.pop()


@contextmanager
def open_binary(path: str | Path) -> Iterator[IO[bytes]]:
    """Open a file to read, unpacking it if its content is gzip, bzip2 or xz."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Check the path", path) from None
    with file:
        if not (packing := packing_of(file.peek(10))):
            yield file
            return
        with io.BufferedReader(Unzipped(file, path, packing), _UNZIPPED_BYTES) as unzipped:
            yield unzipped


def is_text(path: str | Path) -> bool:
    """Whether a file starts as text in any encoding, and not as binary data."""
    with open_binary(path) as file:
        head = file.read(_HEAD_BYTES)
    return b"\0" not in head or unicode_codec(head) is not None


def read_blocks(
    path: str | Path, *, as_typed: bool = False, encoding: str | None = None, marks: bool = False
) -> Iterator[tuple[int, str]]:
    """Stream a file as (number of the first line, about a megabyte of whole lines ending in LF).

    White space other than tabs becomes a space, with a warning, unless `as_typed`.
    `encoding` is one that the file itself declares; it stands in for the user's `--encoding`.
    With `marks`, a byte-order mark inside a line is text.
    """
    legacy = encoding or _legacy_encodings[-1]
    with open_binary(path) as file:
        codec = unicode_codec(file.read(_HEAD_BYTES)) or (
            legacy if legacy and not _is_utf8(file) else None
        )
        file.seek(0)
        errors = "strict" if codec else "surrogateescape"
        stream = io.TextIOWrapper(file, codec or "utf-8", errors)
        number, due = 1, time.monotonic() + SECONDS_BETWEEN_LINES
        while block := _next_block(stream, path, number):
            if not block.isascii():
                block = _decode_legacy_lines(block, path, number)
                if "\ufeff" in block:
                    block = re.sub("(?m)^\ufeff+" if marks else "\ufeff", "", block)
            if not as_typed:
                block = _plain_spaces(block, path, number)
            yield number, block
            number += block.count("\n")
            if len(block) >= _BLOCK_BYTES and (now := time.monotonic()) >= due:
                log.info("Reading %s: %s lines", path, f"{number - 1:,}")
                due = now + SECONDS_BETWEEN_LINES


def read_lines(
    path: str | Path, *, as_typed: bool = False, encoding: str | None = None
) -> Iterator[tuple[int, str]]:
    """Stream (line number, line) for the lines that are not blank, without outer white space."""
    for first, block in read_blocks(path, as_typed=as_typed, encoding=encoding):
        for number, line in enumerate(_lines_of(block), first):
            if line := line.strip():
                yield number, line


def typed_lines(path: str | Path, *, blanks: bool = False) -> Iterator[tuple[int, str]]:
    """Stream (line number, line) with all of each line's white space."""
    for first, block in read_blocks(path, as_typed=True):
        for number, line in enumerate(_lines_of(block), first):
            if blanks or line.strip():
                yield number, line


def read_text(path: str | Path, *, as_typed: bool = False, encoding: str | None = None) -> str:
    """Read a whole file, with LF line ends."""
    return "".join(block for _, block in read_blocks(path, as_typed=as_typed, encoding=encoding))


@contextmanager
def create_binary(path: str | Path) -> Iterator[IO[bytes]]:
    """Create a file and its folder. It is packed as its name says, to the same bytes every time."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        if module := {".bz2": "bz2", ".xz": "lzma"}.get(path.suffix):
            with import_module(module).open(file, "wb") as packed:
                yield packed
            return
        if path.suffix != ".gz":
            yield file
            return
        with gzip.GzipFile("", "wb", compresslevel=2, fileobj=file, mtime=0) as zipped:
            yield cast(IO[bytes], zipped)


@contextmanager
def replace_file(path: Path) -> Iterator[IO[bytes]]:
    """Write a file beside `path`, and rename it into place: readers see the old or the new."""
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.urandom(8).hex()}.partial")
    try:
        with open(partial, "wb") as file:
            with suppress(OSError):
                shutil.copymode(path, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_lines(path: str | Path, lines: Iterable[str]) -> None:
    """Write UTF-8 lines, each ending in LF."""
    with create_binary(path) as file, io.TextIOWrapper(file, "utf-8", newline="\n") as stream:
        remaining = map(str, lines)
        while batch := list(islice(remaining, _LINES_AT_ONCE)):
            stream.write("\n".join(batch))
            stream.write("\n")


def _lines_of(block: str) -> list[str]:
    """A block of nothing but blank lines is passed over at once."""
    return [] if block.isspace() else block.split("\n")[:-1]


def unicode_codec(head: bytes) -> str | None:
    """Name the wide encoding that a mark, or the zero bytes of ASCII letters, give away."""
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    even, odd = head[::2].count(0), head[1::2].count(0)
    codec = "utf-16-le" if odd > even else "utf-16-be"
    if max(even, odd) > 1 + len(head) // 8 and not _CONTROL.search(head.decode(codec, "ignore")):
        return codec
    return None


def _is_utf8(file: IO[bytes]) -> bool:
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while data := file.read(_BLOCK_BYTES):
            decoder.decode(data)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _next_block(stream: io.TextIOWrapper, path: str | Path, first: int) -> str:
    try:
        block = stream.read(_BLOCK_BYTES)
        rest = "" if "\0" in block else stream.readline(MAX_LINE_BYTES)
    except UnicodeError:
        cause = f"is not valid {stream.encoding}"
        raise InputError(cause, "Save it as UTF-8, or give the right --encoding", path) from None
    if len(rest) == MAX_LINE_BYTES:
        cause = f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
        raise InputError(cause, "Check the file's line ends", path, first + block.count("\n"))
    block += rest
    if (zero := block.find("\0")) >= 0:
        line = first + block.count("\n", 0, zero)
        raise InputError("holds binary data where text is expected", "Check the path", path, line)
    if block and not block.endswith("\n"):
        block = block.rstrip("\x1a") + "\n"  # DOS ends a file with Ctrl-Z
    return block


def _decode_legacy_lines(block: str, path: str | Path, first: int) -> str:
    """Read as Windows-1252 the lines that are not UTF-8, so that a mixed file loses nothing."""
    if not _ESCAPED_BYTE.search(block):
        return block
    lines = block.split("\n")
    for index, line in enumerate(lines):
        if not _ESCAPED_BYTE.search(line):
            continue
        try:
            lines[index] = line.encode("utf-8", "surrogateescape").decode("cp1252")
        except UnicodeDecodeError:
            cause = "is neither UTF-8 nor Windows-1252"
            raise InputError(
                cause, "Name its encoding with --encoding", path, first + index
            ) from None
        message = "not UTF-8, so read as Windows-1252; --encoding names another"
        warn_once(path, first + index, message)
    return "\n".join(lines)


def is_plain_ascii(block: str) -> bool:
    """A quick way to rule out any white space but spaces, tabs and line ends."""
    return block.isascii() and not any(space in block for space in _ODD_ASCII_SPACES)


def _plain_spaces(block: str, path: str | Path, first: int) -> str:
    if is_plain_ascii(block):
        return block
    while found := _ODD_SPACE.search(block):
        line = first + block.count("\n", 0, found.start())
        warn_once(path, line, f"U+{ord(found[0]):04X} is read as a space, here and further on")
        block = block.replace(found[0], " ")
    return block


def warn_once(path: str | Path, line: int, message: str) -> None:
    if (str(path), message) not in _warned:
        _warned.add((str(path), message))
        log.warning("%s:%d: %s", path, line, message)
