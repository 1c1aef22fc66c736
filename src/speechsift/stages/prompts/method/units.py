"""What a script should cover: word bigrams, or the triphones that cross a word boundary.

Both are read left to right. A context sums up the words so far, and is 0 where a sentence starts;
a word then completes some units, each named by a number. The word -1 ends a sentence.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

NO_UNIT = -1


class Bigrams:
    """A context is the last word's number plus one."""

    name = "bigrams"
    words_remembered = 1

    def __init__(self, num_words: int) -> None:
        self.num_words = num_words
        self.num_contexts = num_words + 1
        self.num_keys = self.num_contexts**2

    def after(self, context: np.ndarray | int, word: np.ndarray) -> np.ndarray:
        return word.astype(np.int64) + 1

    def completed(self, context: np.ndarray, word: np.ndarray) -> np.ndarray:
        is_pair = (context > 0) & (word >= 0)
        return np.where(is_pair, context * self.num_contexts + word, NO_UNIT)[:, None]

    def words_of(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return keys // self.num_contexts - 1, keys % self.num_contexts


class Triphones:
    """A context is the last two phones as two digits, each a phone's number from 1, or 0.

    A word with no phones is unknown, and no triphone spans it.
    """

    name = "cross-word triphones"
    words_remembered = 2  # a word of one phone hands on the phone before it

    def __init__(self, pronunciations: Sequence[Sequence[str]]) -> None:
        phones = sorted({phone for word in pronunciations for phone in word})
        number = {phone: index for index, phone in enumerate(phones, 1)}
        rows = [[number[phone] for phone in word] for word in (*pronunciations, ())]
        self._base = len(phones) + 1
        self.num_words = len(pronunciations)
        self.num_contexts = self._base**2
        self.num_keys = self._base**3
        self._is_one_phone = np.array([len(row) == 1 for row in rows])
        self._opening = np.array([[*row, 0, 0][:2] for row in rows], np.int64)
        self._closing = np.array([[0, 0, *row][-2:] for row in rows], np.int64) @ [self._base, 1]

    def after(self, context: np.ndarray | int, word: np.ndarray) -> np.ndarray:
        return self._closing[word] + self._is_one_phone[word] * (context % self._base * self._base)

    def completed(self, context: np.ndarray, word: np.ndarray) -> np.ndarray:
        """The triphones around the last phone before the word, and around its first."""
        base = self._base
        (older, last), (first, second) = np.divmod(context, base), self._opening[word].T
        keys = [
            np.where(left * centre * right > 0, (left * base + centre) * base + right, NO_UNIT)
            for left, centre, right in ((older, last, first), (last, first, second))
        ]
        return np.column_stack(keys)


Units = Bigrams | Triphones
