"""A recording script: plain sentences to read, and the Kaldi tables that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Protocol

import numpy as np

from speechsift.compiled import compiled
from speechsift.formats.text import create_binary

_WORDS_A_BLOCK = 200_000
_SPACE, _NEWLINE = ord(" "), ord("\n")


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
            ids = _numbered(f"{speaker}-", len(share.lengths), digits)
            printer.write(text, share, ids)
            utt2spk.write(_followed_by(ids, f"{speaker}\n").tobytes())
            spk2utt.write(f"{speaker} ".encode() + ids.tobytes()[:-1] + b"\n")
            if len(shares) > 1:
                with create_binary(folder / "speakers" / f"{speaker}.txt") as file:
                    printer.write(file, share)


def _numbered(prefix: str, count: int, digits: int) -> np.ndarray:
    """A row of bytes for each number from 1: the prefix, the number and a space."""
    rows = _followed_by(np.zeros((count, 0), np.uint8), f"{prefix}{'0' * digits} ")
    numbers = np.arange(1, count + 1, dtype=np.uint32)
    for place in range(digits):
        numbers, digit = np.divmod(numbers, 10)
        rows[:, -2 - place] += digit.astype(np.uint8)
    return rows


def _followed_by(rows: np.ndarray, text: str) -> np.ndarray:
    return np.hstack([rows, np.tile(np.frombuffer(text.encode(), np.uint8), (len(rows), 1))])


class _Printer:
    def __init__(self, words: Sequence[str]) -> None:
        spellings = [word.encode() for word in words]
        self._letters = np.frombuffer(b"".join(spellings), np.uint8)
        self._sizes = np.array([len(word) for word in spellings])
        self._offsets = np.append(0, self._sizes.cumsum())

    def write(self, file: IO[bytes], sentences: Sentences, ids: np.ndarray | None = None) -> None:
        lengths = sentences.lengths
        ids = np.zeros((len(lengths), 0), np.uint8) if ids is None else ids
        starts, step = np.append(0, lengths.cumsum()), max(_WORDS_A_BLOCK // lengths.max(), 1)
        for first in range(0, len(lengths), step):
            block = slice(first, min(first + step, len(lengths)))
            labels = sentences.labels[starts[block.start] : starts[block.stop]]
            lines = np.empty(self._sizes[labels].sum() + len(labels) + ids[block].size, np.uint8)
            _spell(self._letters, self._offsets, ids[block], labels, lengths[block], lines)
            file.write(lines.data)


@compiled
def _spell(
    letters: np.ndarray,
    offsets: np.ndarray,
    ids: np.ndarray,
    labels: np.ndarray,
    lengths: np.ndarray,
    lines: np.ndarray,
) -> None:
    size, done = 0, 0
    for sentence in range(len(lengths)):
        for column in range(ids.shape[1]):
            lines[size], size = ids[sentence, column], size + 1
        for place in range(done, done + lengths[sentence]):
            for letter in range(offsets[labels[place]], offsets[labels[place] + 1]):
                lines[size], size = letters[letter], size + 1
            lines[size], size = _SPACE, size + 1
        lines[size - 1], done = _NEWLINE, done + lengths[sentence]
