"""NIST's CTM: `recording channel start duration label [confidence ...]`, times in seconds."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from pathlib import Path
from unicodedata import normalize

from speechsift.errors import InputError, some
from speechsift.formats.tables import Seconds
from speechsift.formats.text import read_blocks

# Recording, channel, start, end, label and line. A named tuple would double the time to read.
CtmRow = tuple[str, str, Seconds, Seconds, str, int]
_ALTERNATIVE_MARKS = ("<ALT_BEGIN>", "<ALT>", "<ALT_END>")


def read_ctm(path: str | Path) -> Iterator[CtmRow]:
    """Stream the rows in the file's order. Of a group of alternatives, the first is taken."""
    in_later_alternative = False
    for first, block in read_blocks(path):
        for number, line in enumerate(block.split("\n"), first):
            fields = line.split()
            if not fields or fields[0].startswith(";;"):
                continue
            try:
                start, duration, label = float(fields[2]), float(fields[3]), fields[4]
            except (ValueError, IndexError):
                if len(fields) < 5 or fields[4] not in _ALTERNATIVE_MARKS:
                    raise _bad_line(line, path, number) from None
                in_later_alternative = fields[4] == "<ALT>"
                continue
            if not (0 <= start < inf and 0 <= duration < inf):
                raise _bad_line(line, path, number)
            if not in_later_alternative:
                yield fields[0], fields[1], start, start + duration, normalize("NFC", label), number
    if in_later_alternative:
        raise InputError("ends inside a group of alternatives", "Add its <ALT_END>", path)


def _bad_line(line: str, path: str | Path, number: int) -> InputError:
    cause = f"'{some([line.strip()])}' is not 'recording channel start duration label'"
    remedy = "Write times in seconds from 0 up, as in 1.25 0.08, or check that this is a CTM"
    return InputError(cause, remedy, path, number)
