"""The dictionary that a system is trained with: the user's lexicon, or the words' own letters."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.dict_dir import (
    UNKNOWN_WORDS,
    DictDir,
    make_dict_dir,
    read_dict_dir,
    with_unknown_word,
)
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.lexicon import ALIGN_LEXICON, Entry, read_lexicon
from speechsift.recognizer.transcripts import base_names

MAX_LETTERS = 300
_SILENCE = "SIL"  # no letter is two characters long
is_tag = re.compile(r"<.*>|\[.*\]|\{.*\}|\+.*\+|!SIL", re.IGNORECASE).fullmatch
_HANGUL = re.compile("[가-힣]")


def read_dictionary(path: Path) -> DictDir:
    """From a lexicon, a dict dir or a lang dir, with a word for unknown words."""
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


def letter_dictionary(counts: Mapping[Path, Iterable[str]]) -> DictDir:
    """For the words of some corpora, with letters in place of phones."""
    words = sorted({"<UNK>", *(word for part in counts.values() for word in part)})
    entries = [Entry(word, letters_of(word) or (_SILENCE,)) for word in words]
    if (size := len({letter for entry in entries for letter in entry.phones})) > MAX_LETTERS:
        cause = f"the transcripts have {size:,} different letters, too many to stand for sounds"
        raise InputError(cause, "Give a --lexicon", next(iter(counts)))
    return make_dict_dir(entries, [_SILENCE])


def letters_of(word: str) -> tuple[str, ...]:
    """Tags and punctuation have none. A Korean syllable is spelt by its parts."""
    if is_tag(word):
        return ()
    spelt = unicodedata.normalize("NFC", word.lower())
    spelt = _HANGUL.sub(lambda syllable: unicodedata.normalize("NFD", syllable[0]), spelt)
    return tuple(letter for letter in spelt if unicodedata.category(letter)[0] in "LMN")
