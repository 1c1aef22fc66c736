"""One numbered word list for texts, models and lexicons that may each spell in their own way."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import chain, count

import numpy as np

from speechsift.stages.adaptation.method.documents import (
    FIRST_WORD,
    MARKER_IDS,
    MARKERS,
    UNKNOWN,
    Documents,
)
from speechsift.text.spelling import Speller

# Not a tag such as [noise], and nothing that a program could take for an option or a score.
is_spoken = re.compile(r"[\w']").match


class WordTable:
    """The words of all `sources`, each spelt as in the first of the `authorities` that has it.

    Authorities are what the output must agree with, such as the lexicon; they add no words.
    """

    def __init__(self, authorities: Sequence[Sequence[str]], *sources: Iterable[str]) -> None:
        self._spellers = [
            Speller(w for w in words if w not in MARKER_IDS) for words in authorities if words
        ]
        exact = set(next(filter(None, authorities), ()))  # a short cut for most words
        words = (word for word in chain(*sources) if word not in MARKER_IDS)
        spelt = {word: word if word in exact else self._spell(word) for word in words}
        self.list = [*MARKERS, *sorted(dict.fromkeys(spelt.values()))]
        ids = dict(zip(self.list, count())) | MARKER_IDS
        self._ids = ids | {word: ids[to] for word, to in spelt.items() if word != to}
        unknowns = (w for words in authorities for w in ("<unk>", "<UNK>") if w in words)
        self.list[UNKNOWN] = next(unknowns, MARKERS[UNKNOWN])
        self._array = np.array(self.list, object)

    def __len__(self) -> int:
        return len(self.list)

    def _spell(self, word: str) -> str:
        for speller in self._spellers:
            if match := speller.match(word):
                return match
        return word

    def ids(self, words: Iterable[str]) -> np.ndarray:
        """Words of no source get the unknown word's id."""
        known = self._ids
        return np.array([known.get(w) or known.get(self._spell(w), UNKNOWN) for w in words], "i4")

    def vocabulary(self, words: Iterable[str]) -> np.ndarray:
        """The distinct ids of a word list, without markers."""
        ids = np.unique(self.ids(words))
        return ids[ids >= FIRST_WORD]

    def spellings(self, ids: np.ndarray) -> list[str]:
        return self._array[ids].tolist()

    def renumbered(self, documents: Documents) -> Documents:
        return documents.respelled(self.ids(documents.words), self.list)
