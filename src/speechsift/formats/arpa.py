"""Back-off n-gram models in the ARPA format."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats.text import create_binary, is_text, read_lines

LOG_ZERO = -99.0
MAX_ORDER = 20
_LINES_ABOVE_HEADER = 1000
_ROWS_PER_WRITE = 1 << 16
_NUMBER_BYTES = 12  # "-99.123456" and its separators
_COUNT = re.compile(r"ngram\s*([0-9]{1,9})\s*=\s*([0-9]{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\([0-9]{1,9})-grams:", re.IGNORECASE)
_REMAKE = "Copy or make the model again"


@dataclass(frozen=True)
class ArpaNgrams:
    """The n-grams of one order. Logs are to base 10, and a missing back-off weight is 0."""

    ids: np.ndarray  # (n-grams, order) indexes into the model's words
    log_prob: np.ndarray
    log_backoff: np.ndarray


@dataclass(frozen=True)
class Arpa:
    """A model as its file lists it. `orders[0]` holds the unigrams, in the order of `words`."""

    words: list[str]
    orders: list[ArpaNgrams]


def is_arpa(path: Path) -> bool:
    if path.is_dir() or not is_text(path):
        return False
    head = islice(read_lines(path, as_typed=True), _LINES_ABOVE_HEADER)
    return any(line.lower() == "\\data\\" for _, line in head)


def read_arpa(path: str | Path) -> Arpa:
    """Read a model, plain or gzipped, whatever stands above its header."""
    lines = read_lines(path)
    counts, number, line = _header(lines, path)
    ids: dict[str, int] = {}
    orders: list[ArpaNgrams] = []
    for order, count in enumerate(counts, 1):
        section = _SECTION.fullmatch(line)
        present = section is not None and int(section[1]) == order
        if count and not present:
            raise InputError(f"expected \\{order}-grams: here", _REMAKE, path, number)
        heading = number
        rows = lines if present else iter([(number, line)])  # an empty order needs no heading
        ngrams, number, line = _section(rows, order, ids, path)
        if len(ngrams.ids) != count:
            cause = f"holds {len(ngrams.ids):,} {order}-grams, and its header says {count:,}"
            raise InputError(cause, "Correct the header, or make the model again", path, heading)
        orders.append(ngrams)
    if line.lower() != "\\end\\":
        raise InputError("expected \\end\\ here", _REMAKE, path, number)
    if not ids:
        raise InputError("has no words", _REMAKE, path)
    while not len(orders[-1].ids):
        orders.pop()
    return Arpa(list(ids), [_without_unknown_words(ngrams, path) for ngrams in orders])


def _header(lines: Iterator[tuple[int, str]], path: str | Path) -> tuple[list[int], int, str]:
    """The count of each order, and the line after the last."""
    if not any(line.lower() == "\\data\\" for _, line in lines):
        cause = "is not an ARPA model: it has no \\data\\ line"
        raise InputError(cause, "Give the model in ARPA's text form", path)
    counts: list[int] = []
    for number, line in lines:
        found = _COUNT.fullmatch(line)
        if counts and not found:
            return counts, number, line
        if not found or int(found[1]) != len(counts) + 1:
            raise InputError(f"expected 'ngram {len(counts) + 1}=COUNT'", _REMAKE, path, number)
        if len(counts) == MAX_ORDER:
            raise InputError(f"has more than the limit of {MAX_ORDER} orders", _REMAKE, path)
        counts.append(int(found[2]))
    raise InputError("ends within its header", _REMAKE, path)


def _section(
    lines: Iterator[tuple[int, str]], order: int, ids: dict[str, int], path: str | Path
) -> tuple[ArpaNgrams, int, str]:
    """The n-grams up to the next heading, and that heading. Unigrams are added to `ids`."""
    words, numbers = array("i"), array("d")
    for number, line in lines:
        if line[0] == "\\":
            values = np.maximum(np.array(numbers).reshape(-1, 2), LOG_ZERO)
            rows = np.array(words, np.int32).reshape(-1, order)
            return ArpaNgrams(rows, np.minimum(values[:, 0], 0), values[:, 1]), number, line
        fields = line.split()
        try:
            log_prob = float(fields[0])
            log_backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
        except ValueError:
            log_prob = log_backoff = math.nan
        # Rounding leaves some toolkits' certain events a little above 0.
        if not (log_prob < 0.01 and log_backoff < 100 and order < len(fields) <= order + 2):
            cause = f"expected a log probability, {order} word(s) and perhaps a back-off weight"
            raise InputError(cause, "Correct the line", path, number)
        if order == 1:
            if fields[1] in ids:
                raise InputError(f"{fields[1]} is listed twice", "Remove one line", path, number)
            ids[fields[1]] = len(ids)
        words.extend([ids.get(word, -1) for word in fields[1 : order + 1]])
        numbers.extend((log_prob, log_backoff))
    raise InputError("is cut short: it has no \\end\\ line", _REMAKE, path)


def _without_unknown_words(ngrams: ArpaNgrams, path: str | Path) -> ArpaNgrams:
    known = (ngrams.ids >= 0).all(axis=1)
    if known.all():
        return ngrams
    message = "%s: %d %d-grams hold a word that has no unigram, and are left out"
    log.warning(message, path, (~known).sum(), ngrams.ids.shape[1])
    return ArpaNgrams(ngrams.ids[known], ngrams.log_prob[known], ngrams.log_backoff[known])


def write_arpa(path: str | Path, model: Arpa) -> None:
    """Write a model with six decimals, gzipped if the name ends in `.gz`."""
    spellings = [word.encode() for word in model.words]
    letters = np.frombuffer(b"".join(spellings), np.uint8)
    lengths = np.array([len(word) for word in spellings], np.int64)
    starts = np.concatenate(([0], np.cumsum(lengths)))
    with create_binary(path) as file:
        file.write(b"\\data\\\n")
        for order, ngrams in enumerate(model.orders, 1):
            file.write(b"ngram %d=%d\n" % (order, len(ngrams.ids)))
        for order, ngrams in enumerate(model.orders, 1):
            file.write(b"\n\\%d-grams:\n" % order)
            for first in range(0, len(ngrams.ids), _ROWS_PER_WRITE):
                rows = slice(first, first + _ROWS_PER_WRITE)
                ids = np.ascontiguousarray(ngrams.ids[rows], np.int32)
                numbers = np.stack([ngrams.log_prob[rows], ngrams.log_backoff[rows]], axis=1)
                numbers[:, 1] *= order < len(model.orders)
                millionths = np.rint(numbers.clip(LOG_ZERO, -LOG_ZERO) * 1e6).astype(np.int64)
                size = lengths[ids].sum() + ids.size + numbers.size * _NUMBER_BYTES
                text = np.empty(size, np.uint8)
                file.write(text[: _format_rows(text, ids, millionths, letters, starts)].tobytes())
        file.write(b"\n\\end\\\n")


@compiled
def _format_rows(
    text: np.ndarray,
    ids: np.ndarray,
    millionths: np.ndarray,
    letters: np.ndarray,
    starts: np.ndarray,
) -> int:
    end = 0
    for row in range(len(ids)):
        end = _format_number(text, end, millionths[row, 0])
        for column in range(ids.shape[1]):
            text[end] = ord(" ") if column else ord("\t")
            end += 1
            for letter in range(starts[ids[row, column]], starts[ids[row, column] + 1]):
                text[end] = letters[letter]
                end += 1
        if millionths[row, 1]:
            text[end] = ord("\t")
            end = _format_number(text, end + 1, millionths[row, 1])
        text[end] = ord("\n")
        end += 1
    return end


@compiled
def _format_number(text: np.ndarray, start: int, millionths: int) -> int:
    rest = abs(millionths)
    first_digit = start + (millionths < 0)
    end = first_digit + (9 if rest >= 10_000_000 else 8)
    text[start] = ord("-")
    for place in range(end - 1, first_digit - 1, -1):
        if place == end - 7:
            text[place] = ord(".")
        else:
            text[place] = ord("0") + rest % 10
            rest //= 10
    return end
