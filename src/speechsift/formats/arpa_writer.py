"""Writes n-gram models in the ARPA format."""

from __future__ import annotations

import io
from pathlib import Path
from typing import IO

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.formats.arpa import LOG_ZERO, Arpa
from speechsift.formats.text import create_binary

_ROWS_PER_WRITE = 1 << 16
_NUMBER_BYTES = 12  # "-99.123456" and its separators


def write_arpa(path: str | Path, model: Arpa) -> None:
    """Write a model with six decimals, gzipped if the name ends in `.gz`."""
    with create_binary(path) as file:
        _write(file, model)


def arpa_text(model: Arpa) -> str:
    _write(file := io.BytesIO(), model)
    return file.getvalue().decode()


def _write(file: IO[bytes], model: Arpa) -> None:
    spellings = [word.encode() for word in model.words]
    letters = np.frombuffer(b"".join(spellings), np.uint8)
    lengths = np.array([len(word) for word in spellings], np.int64)
    starts = np.concatenate(([0], np.cumsum(lengths)))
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
