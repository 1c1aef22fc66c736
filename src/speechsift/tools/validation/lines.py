"""A file's lines as Kaldi's scripts see them.

The shared text reader mends line ends, marks and encodings, which are what has to be reported
here, so this one reads bytes. It too mends each fault once it is noted, so that a single cause
does not give a flood of messages.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from speechsift.formats.tables import to_number
from speechsift.formats.text import MAX_LINE_BYTES, unicode_codec
from speechsift.tools.validation.findings import ValidationRule, Violations

MISSING = ValidationRule("is missing", "Kaldi needs this file")
COMPRESSED = ValidationRule("is compressed", "Unpack it with gunzip")
UNREADABLE = ValidationRule("cannot be read: {}", "Check the file and its permissions")
EMPTY = ValidationRule("is empty", "Fill it in")
ONLY_BLANK = ValidationRule("has nothing but blank lines", "Fill it in")
WIDE = ValidationRule("is {}", "Convert it to UTF-8 with iconv")
BINARY = ValidationRule("holds binary data where text is expected", "Make the file again")
TOO_LONG = ValidationRule(
    f"a line is longer than {MAX_LINE_BYTES >> 20} MiB", "Check the file's line ends"
)
MARK = ValidationRule("starts with a byte-order mark, which Kaldi takes for a letter", "Remove it")
NO_NEWLINE = ValidationRule("the last line has no line end", "Add one")
BLANK = ValidationRule("the line is blank", "Remove it")
RETURNS = ValidationRule("has carriage returns, from this line on", "Remove them with dos2unix")
NOT_UTF8 = ValidationRule("is not UTF-8, from this line on", "Convert it with iconv", fatal=False)
ODD_SPACE = ValidationRule("has the white space {}", "Put a plain space in its place")
UNPRINTABLE = ValidationRule("has the character {}, which cannot be printed", "Remove it")

_ODD_SPACE = re.compile(r"[^\S \t\x1c-\x1f]")
_PLAIN = re.compile(rb"[\t -~]*").fullmatch


def is_readable(path: Path, found: Violations, *, required: bool = True) -> bool:
    """Whether the file is there and is text in an encoding that Kaldi can work with."""
    if not path.exists() and not path.is_symlink():
        if (zipped := path.with_name(f"{path.name}.gz")).is_file():
            found.add(COMPRESSED._replace(fatal=required), zipped)
        elif required:
            found.add(MISSING, path)
        return False
    if not path.is_file():
        kind = "a pipe or a device" if path.exists() else "a link that leads nowhere"
        found.add(UNREADABLE, path, None, f"it is {'a folder' if path.is_dir() else kind}")
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(256)
    except OSError as error:
        found.add(UNREADABLE, path, None, error.strerror)
        return False
    if head.startswith(b"\x1f\x8b"):
        found.add(COMPRESSED, path)
    elif codec := unicode_codec(head):
        found.add(WIDE, path, None, codec[:6].upper())
    elif b"\0" in head:
        found.add(BINARY, path)
    else:
        return True
    return False


def raw_lines(
    path: Path, found: Violations, *, returns_pass: bool = False, last_may_be_open: bool = False
) -> Iterator[tuple[int, bytes]]:
    """Stream (number, line) for the lines that are not blank, without their line ends."""
    has_returns = is_legacy = False
    with open(path, "rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
            if len(line) == MAX_LINE_BYTES:
                found.add(TOO_LONG, path, number)
                return
            if not line.endswith(b"\n") and not last_may_be_open:
                found.add(NO_NEWLINE, path, number)
            if not has_returns and (has_returns := b"\r" in line):
                found.add(RETURNS._replace(fatal=not returns_pass), path, number)
            if not line.isascii():
                if line.startswith(codecs.BOM_UTF8):
                    found.add(MARK, path, number)
                    line = line.removeprefix(codecs.BOM_UTF8)
                if not is_legacy and (is_legacy := not _is_utf8(line)):
                    found.add(NOT_UTF8, path, number)
            if line.strip():
                yield number, line.rstrip(b"\r\n")
            else:
                found.add(BLANK, path, number)


def with_plain_spaces(line: bytes, path: Path, number: int, found: Violations) -> bytes:
    if _PLAIN(line):
        return line
    text = line.decode(errors="surrogateescape").replace("\r", " ")
    for space in dict.fromkeys(_ODD_SPACE.findall(text)):
        found.add(ODD_SPACE, path, number, space)
    return _ODD_SPACE.sub(" ", text).encode(errors="surrogateescape")


def check_printable(line: bytes, path: Path, number: int, found: Violations) -> None:
    text = line.decode(errors="ignore").replace("\t", " ")
    if not text.isprintable():
        for letter in dict.fromkeys(text):
            if unicodedata.category(letter) in ("Cc", "Cn"):
                found.add(UNPRINTABLE, path, number, letter)


def as_number(field: bytes) -> float:
    """NaN, which fails every comparison, unless the field is a number to C as well as Python."""
    return to_number(field.replace(b"_", b"?").decode("ascii", "replace"))


def _is_utf8(line: bytes) -> bool:
    try:
        line.decode()
    except UnicodeDecodeError:
        return False
    return True
