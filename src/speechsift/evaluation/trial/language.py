"""The lang dir of a trial, from a lexicon or from the letters, and the transcripts in its terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from speechsift.evaluation.trial.sets import Item, SpeechSet
from speechsift.formats.dict_dir import (
    RESERVED_WORDS,
    UNKNOWN_WORDS,
    write_dict_dir,
)
from speechsift.formats.kaldi.lang import LangDir
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.dictionaries import letter_dictionary, read_dictionary
from speechsift.recognizer.scores import scored_tokens
from speechsift.text.spelling import Speller, match_words


class Language:
    """`units` are what is scored: phones, letters or words."""

    def __init__(
        self, folder: Path, lexicon: Path | None, sets: Sequence[SpeechSet], of_words: bool
    ) -> None:
        self.units = "word" if of_words else "phone" if lexicon else "letter"
        counts = _word_counts(sets)
        dictionary = read_dictionary(lexicon) if lexicon else letter_dictionary(counts)
        speller = Speller(dictionary.lexicon.first)
        self._known: dict[str, str] = {}
        self._divided: dict[str, list[str]] = {}
        self.unknown: Counter[str] = Counter()
        for path, words in counts.items():
            matches = match_words(words, speller, path, divide=True)
            self._known |= matches.known
            self._divided |= matches.divided
            self.unknown.update(matches.unknown)
        if not of_words:
            wanted = {*self._known.values(), *UNKNOWN_WORDS}
            entries = dictionary.lexicon.entries
            dictionary = dictionary.with_entries(e for e in entries if e.word in wanted)
        write_dict_dir(folder / "dict", dictionary)
        make_lang(folder / "dict", folder / "lang")
        self.lang = LangDir(folder / "lang")
        self._tokens = scored_tokens(self.lang, self._known, "word" if of_words else "phone")

    def words(self, item: Item) -> list[int]:
        """The transcript to train on, where a noise stands for each unknown word."""
        ids, oov = self.lang.word_ids, self.lang.oov_word or ""
        return [ids[self._known.get(word, oov)] for word in self._parts(item)]

    def reference(self, item: Item) -> list[str]:
        return [token for word in self._parts(item) for token in self._tokens(word)]

    def _parts(self, item: Item) -> list[str]:
        return [part for word in _words(item) for part in self._divided.get(word, [word])]


def _words(item: Item) -> list[str]:
    return [word for word in (item.text or "").split() if word not in RESERVED_WORDS]


def _word_counts(sets: Sequence[SpeechSet]) -> dict[Path, Counter[str]]:
    """By set, without the utterances that an earlier one had: a subset adds nothing to its pool."""
    counts: dict[Path, Counter[str]] = {}
    seen: set[Item] = set()
    for part in sets:
        words = (word for item in part.items if item not in seen for word in _words(item))
        counts.setdefault(part.path, Counter()).update(words)
        seen.update(part.items)
    return counts
