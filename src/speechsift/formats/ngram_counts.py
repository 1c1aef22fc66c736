"""A table of n-gram counts: the units of an n-gram, then its count, as SRILM writes them."""

from __future__ import annotations

from itertools import islice
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.tables import to_number
from speechsift.formats.text import read_lines

MAX_COUNT = 1e15
_SAMPLE_LINES = 1000


def is_ngram_counts(path: Path) -> bool:
    """Whether nearly every line ends in a number. A Kaldi `text` of digits does too."""
    rows = [line.split() for _, line in islice(read_lines(path), _SAMPLE_LINES)]
    counted = sum(len(row) > 1 and abs(to_number(row[-1])) >= 0 for row in rows)
    return path.name.removesuffix(".gz") != "text" and 4 * counted > 3 * len(rows)


def read_ngram_counts(path: Path) -> dict[tuple[str, ...], float]:
    """The counts of a repeated n-gram add up."""
    counts: dict[tuple[str, ...], float] = {}
    for number, line in read_lines(path):
        *units, last = line.split()
        if not units or not 0 <= (count := to_number(last)) <= MAX_COUNT:
            cause = f"is not an n-gram followed by a count from 0 to {MAX_COUNT:.0e}"
            raise InputError(cause, "Write it as 'AH B AW 12'", path, number)
        counts[tuple(units)] = counts.get(tuple(units), 0.0) + count
    return counts
