"""Lets a language model bring the pronunciations of words that the lang dir lacks."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.stories import DICT_DIR, MISSING_FILE
from speechsift.errors import InputError, some
from speechsift.formats.dict_dir import UNKNOWN_WORDS, in_phone_set, read_dict_dir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.text import read_lines
from speechsift.formats.vector_fst import Fst, from_library
from speechsift.recognizer.lang.phone_sets import with_positions
from speechsift.recognizer.lang.transducer import Spelling, disambiguation_numbers, lexicon_fst
from speechsift.recognizer.transcripts import base_names, spoken_words
from speechsift.text.spelling import Speller


class OpenVocabulary:
    """`lang` gains the new words of the dict dirs, with ids that are the same for all of them."""

    def __init__(self, lang: LangDir, lexicon: Fst) -> None:
        self.lang = LangDir(lang.path)
        self.lang.word_ids, self.lang.pronunciations = (
            dict(lang.word_ids),
            dict(lang.pronunciations),
        )
        self._own, self._phones = lang.pronunciations, set(base_names(lang).values())
        self._speller = Speller(spoken_words(lang))
        self._sil_prob = _chance_of_pause(lexicon, lang.optional_silence)
        self._next_id = 1 + max(lang.word_ids.values())
        self._foreign: set[str] = set()

    def lexicon(self, folder: Path) -> Fst | None:
        """L, with disambiguation symbols, for a model's folder; None if it brings no new word.

        The model's words that its dict dir lacks keep the lang dir's pronunciations.
        """
        if not (folder / DICT_DIR).is_dir():
            return None
        dictionary = read_dict_dir(folder / DICT_DIR).with_positive_numbers()
        spellings, unusable, is_needed = [], set(), False
        foreign: set[str] = set()
        for entry in dictionary.lexicon.entries:
            known = self._speller.match(entry.word)
            if known is None and entry.word in UNKNOWN_WORDS:
                continue
            if not (phones := self._phone_ids(entry.phones)):
                foreign.update(p for p in entry.phones if not in_phone_set([p], self._phones))
                unusable.add(self.lang.word_ids[known] if known else 0)
                continue
            is_needed |= known is None
            word = self.lang.word_ids[known] if known else self._add(entry.word, phones)
            spellings.append(Spelling(word, phones, tuple(map(float, entry.numbers or ["1"]))))
        self._note_foreign(foreign.difference(dictionary.silence_phones), folder)
        if not is_needed:
            return None
        edges = {key: float(value) for key, value in dictionary.silprob.items()}
        plain, listed = (1.0, edges.get("overall", 1.0), 1.0, 1.0), {s.word for s in spellings}
        for word in sorted((self._lacking(folder) | unusable) - listed - {0}):
            spellings += [Spelling(word, phones, plain) for phones in self._own[word]]
        return self._transducer(spellings, edges or self._sil_prob)

    def _lacking(self, folder: Path) -> set[int]:
        """The lang dir's words that the model may need; all of a large one would be slow."""
        if not (folder / MISSING_FILE).is_file():
            return set(self._own)
        found = (self._speller.match(word) for _, word in read_lines(folder / MISSING_FILE))
        return {self.lang.word_ids[word] for word in found if word}

    def _phone_ids(self, phones: Iterable[str]) -> tuple[int, ...]:
        names = in_phone_set(phones, self._phones)
        if names and self.lang.word_positions and with_positions(names)[0] in self.lang.phone_ids:
            names = with_positions(names)
        ids = tuple(self.lang.phone_ids.get(name, 0) for name in names or ())
        return ids if all(ids) else ()

    def _add(self, word: str, phones: tuple[int, ...]) -> int:
        if word not in self.lang.word_ids:
            self.lang.word_ids[word], self._next_id = self._next_id, self._next_id + 1
        self.lang.pronunciations.setdefault(self.lang.word_ids[word], [phones])
        return self.lang.word_ids[word]

    def _note_foreign(self, phones: set[str], folder: Path) -> None:
        if phones - self._foreign:
            message = "%s: %s lacks the phones %s, so pronunciations with them are left out"
            log.warning(message, folder, self.lang.path, some(sorted(phones)))
        self._foreign |= phones

    def _transducer(self, spellings: list[Spelling], sil_prob: float | dict[str, float]) -> Fst:
        if (silence := self.lang.optional_silence) is None:
            raise InputError("has no optional silence", "Make the lang dir again", self.lang.path)
        # Without their stress marks, two pronunciations may have become one.
        spellings = list({spelling[:2]: spelling for spelling in spellings[::-1]}.values())[::-1]
        endings = disambiguation_numbers([spelling.phones for spelling in spellings])
        backoff = 1 + self.lang.topology.phones[-1]  # where #0 stands, with #1 and so on after it
        distinct = [
            spelling._replace(phones=(*spelling.phones, backoff + ending)) if ending else spelling
            for spelling, ending in zip(spellings, endings, strict=True)
        ]
        unused_word = self.lang.word_ids.get("#0", 0)
        marks = backoff + max(endings) + 1, (backoff, unused_word) if unused_word else None
        return from_library(lexicon_fst(distinct, silence, sil_prob, *marks))


def _chance_of_pause(lexicon: Fst, silence: int | None) -> float:
    """The `--sil-prob` that made L: its start leads with that chance to an arc of silence alone."""
    is_pause = (lexicon.inputs == silence) & (lexicon.outputs == 0)
    leads_there = (lexicon.inputs == 0) & np.isin(lexicon.targets, lexicon.sources[is_pause])
    arcs = (lexicon.sources == lexicon.start) & (is_pause | leads_there)
    return min(float(np.exp(-lexicon.costs[arcs]).sum()), 0.99)
