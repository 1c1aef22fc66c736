"""Written text to sentences of spoken words, for transcripts and documents alike."""

from __future__ import annotations

import re
import unicodedata
from itertools import groupby

from speechsift.text.numerals import may_span_spaces, plain_english_number, spell_numbers

# Capitals in brackets are more often a ticker or an acronym than a transcriber's tag.
_TAG_NAME = r"[a-z][a-z_-]+|UNK|OOV|SIL|[A-Z_-]*NOISE|LAUGHTER|BREATH|COUGH|MUSIC|OTHER"
_TAG = re.compile(rf"(<(?:{_TAG_NAME})>|\[(?:{_TAG_NAME})\])[.,;:!?…]*")
_SENTENCE_TAGS = ("<s>", "</s>", "<S>", "</S>")
_OUTER_APOSTROPHE = re.compile(r"'(?:(?<![^\s']')|(?![^\s']))")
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


def split_sentences(text: str, language: str) -> list[str]:
    """The first half of `normalize`: sentences whose tokens can each be read on their own."""
    has_stops = text.endswith(".") or _ANY_STOP.search(text)
    sentences = _SENTENCE_END.split(text) if has_stops else text.split("\n")
    if may_span_spaces(text, language):
        return [spell_numbers(sentence, language) for sentence in sentences]
    return sentences


def read_aloud(token: str, language: str) -> str:
    """The second half of `normalize`: the words of a token, with spaces between them."""
    if token.isascii():  # a short cut for most tokens
        if (bare := token.rstrip('.,;:")').lstrip('"(')).isalpha():
            return bare.lower()
        if language == "en" and (number := plain_english_number(bare)):
            return number
    if tag := _TAG.fullmatch(token):
        return tag[1]
    if token in _SENTENCE_TAGS:
        return ""
    spoken = spell_numbers(token, language).lower().translate(_LETTERS)
    if "'" in spoken:
        spoken = _OUTER_APOSTROPHE.sub(" ", spoken)
    if spoken.isascii():
        return spoken
    words = unicodedata.normalize("NFC", spoken).split()
    return " ".join(word for word in words if any(map(str.isalnum, word)))  # emoji leave joiners
