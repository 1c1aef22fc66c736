"""What a user may bring beside the collection: a general model, a base vocabulary, a lexicon."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.corpus.stories import LM_FILE
from speechsift.formats.arpa import Arpa, read_arpa
from speechsift.formats.dict_dir import DictDir, read_dict_dir
from speechsift.formats.lexicon import LexiconFormat
from speechsift.formats.word_list import read_word_list
from speechsift.runtime.options import StrPath
from speechsift.stages.adaptation.method.documents import FIRST_WORD, Documents
from speechsift.stages.adaptation.word_edges import WordEdges
from speechsift.stages.adaptation.words import WordTable


@dataclass(frozen=True)
class GivenResources:
    arpa: Arpa | None
    base: list[str]
    dictionary: DictDir | None

    def edges(self) -> WordEdges:
        if not self.dictionary:
            return WordEdges((), self.base)
        modelled = self.arpa.words if self.arpa else []
        return WordEdges(self.dictionary.lexicon.first, [*self.base, *modelled])

    def words(self, collection: Documents, first_pass: Documents) -> WordTable:
        """All that a vocabulary may hold. The reference has no say in it."""
        modelled = self.arpa.words if self.arpa else []
        pronounced = list(self.dictionary.lexicon.first) if self.dictionary else []
        authorities = [pronounced, modelled, self.base, collection.words]
        return WordTable(authorities, modelled, self.base, collection.words, first_pass.words)

    def unigram(self, words: WordTable) -> np.ndarray | None:
        """The distribution of words in the user's model."""
        if not self.arpa:
            return None
        log_prob = self.arpa.orders[0].log_prob.clip(min=-20)  # so that each is still ranked
        unigram = np.bincount(words.ids(self.arpa.words), 10**log_prob, len(words))
        unigram[:FIRST_WORD] = 0
        return unigram / (unigram.sum() or 1.0)


def read_resources(
    lm: StrPath | None,
    base_vocab: StrPath | None,
    lexicon: StrPath | None,
    lexicon_format: LexiconFormat | None,
) -> GivenResources:
    arpa = read_arpa(Path(lm, LM_FILE) if Path(lm).is_dir() else lm) if lm else None
    base = read_word_list(base_vocab) if base_vocab else []
    return GivenResources(arpa, base, read_dict_dir(lexicon, lexicon_format) if lexicon else None)
