"""The lang dir of a trial, from a lexicon or from the letters, and the transcripts in its terms."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from speechsift.errors import InputError
from speechsift.evaluation.trial.sets import Item, SpeechSet
from speechsift.formats.dict_dir import (
    RESERVED_WORDS,
    UNKNOWN_WORDS,
    DictDir,
    make_dict_dir,
    read_dict_dir,
    with_unknown_word,
    write_dict_dir,
)
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.lexicon import ALIGN_LEXICON, Entry, read_lexicon
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.scores import scored_tokens
from speechsift.recognizer.transcripts import base_names
from speechsift.text.spelling import Speller, match_words

MAX_LETTERS = 300
_SILENCE = "SIL"  # no letter is two characters long
_TAG = re.compile(r"<.*>|\[.*\]|\{.*\}|\+.*\+|!SIL", re.IGNORECASE).fullmatch
_HANGUL = re.compile("[가-힣]")


class Language:
    """`units` are what is scored: phones, letters or words."""

    def __init__(
        self, folder: Path, lexicon: Path | None, sets: Sequence[SpeechSet], of_words: bool
    ) -> None:
        self.units = "word" if of_words else "phone" if lexicon else "letter"
        counts = _word_counts(sets)
        dictionary = _dictionary(lexicon) if lexicon else _of_letters(counts)
        speller, self._known = Speller(dictionary.lexicon.first), {}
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


def _dictionary(path: Path) -> DictDir:
    if (path / ALIGN_LEXICON).is_file():
        lang = LangDir(path)
        names = base_names(lang)
        quiet = [names[phone] for phone in (lang.optional_silence, *lang.silence) if phone]
        dictionary = make_dict_dir(read_lexicon(path), list(dict.fromkeys(quiet)))
    else:
        dictionary = read_dict_dir(path)
    if dictionary.lexicon.first.keys().isdisjoint(UNKNOWN_WORDS):
        return with_unknown_word(dictionary, "<UNK>")
    return dictionary


def _of_letters(counts: dict[Path, Counter[str]]) -> DictDir:
    words = sorted({"<UNK>", *(word for part in counts.values() for word in part)})
    entries = [Entry(word, _letters(word) or (_SILENCE,)) for word in words]
    if (size := len({letter for entry in entries for letter in entry.phones})) > MAX_LETTERS:
        cause = f"the transcripts have {size:,} different letters, too many to stand for sounds"
        raise InputError(cause, "Give a --lexicon", next(iter(counts)))
    return make_dict_dir(entries, [_SILENCE])


def _letters(word: str) -> tuple[str, ...]:
    """Tags and punctuation have none. A Korean syllable is spelt by its parts."""
    if _TAG(word):
        return ()
    spelt = unicodedata.normalize("NFC", word.lower())
    spelt = _HANGUL.sub(lambda syllable: unicodedata.normalize("NFD", syllable[0]), spelt)
    return tuple(letter for letter in spelt if unicodedata.category(letter)[0] in "LMN")
