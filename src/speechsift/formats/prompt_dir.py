"""A recording script: plain sentences to read, and the Kaldi tables that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Protocol

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.formats.text import create_binary

_BYTES_A_BLOCK = 2 << 20
_NEWLINE = ord("\n")


class Sentences(Protocol):
    """The word numbers of all sentences in a row, and how many each sentence has."""

    @property
    def labels(self) -> np.ndarray: ...
    @property
    def lengths(self) -> np.ndarray: ...


def write_prompt_dir(
    folder: Path, words: Sequence[str], script: Sentences, shares: Sequence[Sentences]
) -> None:
    """Write `script.txt`, and each speaker's share to `text` and, if several, to `speakers/`."""
    printer = _Printer(words)
    with create_binary(folder / "script.txt") as file:
        printer.write(file, script)
    digits = max(len(str(len(shares[0].lengths))), 4)
    with (
        create_binary(folder / "text") as text,
        create_binary(folder / "utt2spk") as utt2spk,
        create_binary(folder / "spk2utt") as spk2utt,
    ):
        for number, share in enumerate(shares, 1):
            speaker = f"spk{number:0{len(str(len(shares)))}}"
            rows = _utt2spk_rows(speaker, len(share.lengths), digits)
            ids = np.ascontiguousarray(rows[:, : -len(speaker) - 1])
            printer.write(text, share, ids)
            utt2spk.write(rows.data)
            spk2utt.writelines([f"{speaker} ".encode(), ids.ravel()[:-1].data, b"\n"])
            if len(shares) > 1:
                with create_binary(folder / "speakers" / f"{speaker}.txt") as file:
                    printer.write(file, share)


def _utt2spk_rows(speaker: str, count: int, digits: int) -> np.ndarray:
    """A row of bytes for each number from 1. Rows 300 to 399 are made from 0 to 99, and so on."""
    rows = np.empty((count + 1, 2 * len(speaker) + digits + 3), np.uint8)
    rows[0] = _bytes(f"{speaker}-{'0' * digits} {speaker}\n")
    for place in range(digits):
        step = 10**place
        for start in range(step, min(10 * step, count + 1), step):
            block = rows[start : start + step]
            block[:] = rows[: len(block)]
            block[:, len(speaker) + digits - place] += start // step
    return rows[1:]


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def _eights(data: np.ndarray) -> np.ndarray:
    """A view whose item `i` is the eight bytes from byte `i` on, so that they move as one."""
    return np.ndarray((len(data) - 7,), np.uint64, data.data, strides=(1,))


class _Printer:
    def __init__(self, words: Sequence[str]) -> None:
        self._letters = _eights(_bytes(" ".join([*words, " " * 8])))
        sizes = [len(word.encode()) + 1 for word in words]
        self._offsets, self._widest = np.cumsum([0, *sizes]), max(sizes)

    def write(self, file: IO[bytes], sentences: Sentences, ids: np.ndarray | None = None) -> None:
        lengths = sentences.lengths
        ids = np.zeros((len(lengths), 0), np.uint8) if ids is None else ids
        longest_line = lengths.max() * self._widest + ids.shape[1]
        starts, step = np.append(0, lengths.cumsum()), max(_BYTES_A_BLOCK // longest_line, 1)
        lines = np.empty(min(step, len(lengths)) * longest_line + 8, np.uint8)
        for first in range(0, len(lengths), step):
            block = slice(first, first + step)
            content = ids[block], sentences.labels[starts[first] :], lengths[block]
            size = _spell(self._letters, self._offsets, *content, lines, _eights(lines))
            file.write(lines[:size].data)


@compiled
def _spell(
    letters: np.ndarray,
    offsets: np.ndarray,
    ids: np.ndarray,
    labels: np.ndarray,
    lengths: np.ndarray,
    lines: np.ndarray,
    eights: np.ndarray,
) -> int:
    """Fill `lines`, and return how far. What is copied past a word's end is written over."""
    size, done = 0, 0
    for sentence in range(len(lengths)):
        for column in range(ids.shape[1]):
            lines[np.uint64(size + column)] = ids[sentence, column]
        size += ids.shape[1]
        for place in range(done, done + lengths[sentence]):
            word = np.uint32(labels[np.uint64(place)])
            start, count = offsets[word], offsets[word + np.uint32(1)] - offsets[word]
            eights[np.uint64(size)] = letters[np.uint64(start)]
            for more in range(8, count, 8):
                eights[size + more] = letters[start + more]
            size += count
        lines[size - 1], done = _NEWLINE, done + lengths[sentence]
    return size
