"""Written text to sentences of spoken words, for transcripts and documents alike."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import groupby

from speechsift.text.letters import APOSTROPHES, TURKIC, plain_apostrophes, turkic_lower
from speechsift.text.marks import with_punctuation
from speechsift.text.numerals import (
    base_language,
    close_up_numbers,
    plain_english_number,
    spell_numbers,
)
from speechsift.text.spelling import Speller

# Capitals in brackets are more often a ticker or an acronym than a transcriber's tag.
_TAG_NAME = r"[a-z][a-z_-]+|UNK|OOV|SIL|[A-Z_-]*NOISE|LAUGHTER|BREATH|COUGH|MUSIC|OTHER"
_TAG = re.compile(rf"(<(?:{_TAG_NAME})>|\[(?:{_TAG_NAME})\])[.,;:!?…]*")
_SENTENCE_TAGS = ("<s>", "</s>", "<S>", "</S>")
_OUTER_APOSTROPHE = re.compile(r"'(?:(?<![^\s']')|(?![^\s']))")
_INNER_APOSTROPHE = re.compile(rf"(?<=[^\W\d])[{APOSTROPHES}](?=[^\W\d])")
_BETWEEN_WORDS = re.compile(r"""(--+|\.\.+|[—–…,;!?"“”„«»()。，])""")
_TITLES = "mr mrs ms messrs dr prof st mt gen gov sen rep rev lt col sgt capt vs"
_ABBREVIATIONS = (
    "inc corp co ltd etc jr sr no vol fig dept approx jan feb apr aug sep sept oct nov dec"
)
_SPACED_STOPS, _OTHER_STOPS = ".!?…", "。！？।॥؟۔։።"
_CLOSE = r"""["'”’»)\]]*(?!\S)"""


def _dot_not_after(words: str) -> str:
    """A look-behind has one width, so each length of word gets its own."""
    groups = groupby(sorted(words.split(), key=len), len)
    return "".join(rf"(?<!\b(?i:{'|'.join(group)})\.)" for _, group in groups)


_ANY_STOP = re.compile(f"[{_SPACED_STOPS}]{_CLOSE}|[{_OTHER_STOPS}]")
_SENTENCE_END = re.compile(
    rf"""[{_SPACED_STOPS}{_OTHER_STOPS}\n]
    (?: (?<=[{_SPACED_STOPS}]) (?={_CLOSE})
        {_dot_not_after(_TITLES)}
        (?<!\.[^\W\d]\.) (?<!(?<![\w'])[A-HJ-Z]\.)  # initials
        # After an abbreviation, a number or more dots, small letters and digits carry on.
        (?: (?!\W{{1,20}}[\da-zß-ÿа-џά-ώ]) | (?<![\d.]\.) {_dot_not_after(_ABBREVIATIONS)} )
      | (?<=[{_OTHER_STOPS}])
      | (?<=\n) [^\S\n]* \n
    )""",
    re.VERBOSE,
)


class _Letters(dict[int, str]):
    """A table for `str.translate` that keeps what words are made of, in any script."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        category = unicodedata.category(character)
        if character in "'’":
            self[code] = "'"
        elif category[0] in "LMN" or character in "\u200c\u200d":  # joiners are spelling
            self[code] = character
        else:
            self[code] = "" if category == "Cf" and character != "\u200b" else " "
        return self[code]


_LETTERS = _Letters()


class WholeWords:
    """The words of a lexicon that normalising would break up or trim: `wi-fi`, `'em`, `mp3`."""

    def __init__(self, known: Iterable[str]) -> None:
        odd = (w for w in known if not w.isalpha() and not w.removesuffix("'s").isalpha())
        self.words = list(dict.fromkeys(filter(self._is_fragile, odd)))
        self._speller = Speller(self.words)

    @staticmethod
    def _is_fragile(word: str) -> bool:
        letters = plain_apostrophes(word).translate(_LETTERS)
        is_changed = " " in letters or letters != letters.strip("'") or re.search(r"\d", word)
        return bool(is_changed) and any(map(str.isalpha, word)) and not _TAG.fullmatch(word)

    def find(self, typed: str) -> str | None:
        """The lexicon's spelling of a word that may have a stop or a quotation mark on it."""
        bare = plain_apostrophes(typed).rstrip(".:")
        if bare.startswith("'") and bare.endswith("'") and not self._speller.match(bare):
            bare = bare.strip("'").rstrip(".:")
        dotted = [f"{bare}."] if "." in bare else []  # after `a.m`, and not after `a`
        forms = (*dotted, bare, bare.rstrip("'.:"), bare.strip("'.:"))
        return next(filter(None, map(self._speller.match, dict.fromkeys(forms))), None)


def normalize(text: str, language: str = "en") -> list[list[str]]:
    """Split text into sentences of lower-case words, without punctuation, numbers spelled out.

    Inner apostrophes stay, and so do tags such as ``<unk>`` and ``[noise]``. Where the text has
    no full stops, each line is a sentence. Normalised text comes back unchanged. In a language
    that num2words lacks, digits stay as they are.
    """
    sentences = (
        " ".join(read_aloud(token, language) for token in sentence.split()).split()
        for sentence in split_sentences(text, language)
    )
    return [words for words in sentences if words]


def word_reader(language: str, whole: WholeWords | None = None) -> Callable[[str], str]:
    """A function from a text to all its words with spaces between them, quick for many texts."""
    read = functools.lru_cache(1 << 17)(lambda token: read_aloud(token, language, whole))
    return lambda text: " ".join(map(read, " ".join(split_sentences(text, language)).split()))


def split_sentences(text: str, language: str) -> list[str]:
    """The first half of `normalize`: sentences whose tokens can each be read on their own."""
    text = with_punctuation(text)
    if language != "en":
        from speechsift.text.ordinals import spell_ordinals  # its patterns are slow to compile

        text = spell_ordinals(text, language)
    has_stops = text.endswith(".") or _ANY_STOP.search(text)
    sentences = _SENTENCE_END.split(text) if has_stops else text.split("\n")
    return close_up_numbers(sentences, text, language)


def read_aloud(token: str, language: str, whole: WholeWords | None = None) -> str:
    """The second half of `normalize`: the words of a token, with spaces between them."""
    if language != "en" and base_language(language) in TURKIC and not _TAG.fullmatch(token):
        token = token if token in _SENTENCE_TAGS else turkic_lower(token)
    if whole and not token.rstrip(".,").isalpha():
        parts = _BETWEEN_WORDS.split(token)
        if any(found := [whole.find(part.lower()) for part in parts]):
            said = (w or read_aloud(part, language) for w, part in zip(found, parts, strict=True))
            return " ".join(filter(None, said))
    if token.isascii():  # a short cut for most tokens
        if (bare := token.rstrip('.,;:")').lstrip('"(')).isalpha():
            return bare.lower()
        if language == "en" and (number := plain_english_number(bare)):
            return number
    if tag := _TAG.fullmatch(token):
        return tag[1]
    if token in _SENTENCE_TAGS:
        return ""
    spoken = spell_numbers(token, language).replace("İ", "i").lower()
    spoken = _INNER_APOSTROPHE.sub("'", spoken).translate(_LETTERS)
    if "'" in spoken:
        spoken = _OUTER_APOSTROPHE.sub(" ", spoken)
    if spoken.isascii():
        return spoken
    pieces = unicodedata.normalize("NFC", spoken).split()
    return " ".join(word for word in pieces if any(map(str.isalnum, word)))  # emoji leave joiners
