"""Written text to sentences of spoken words, for transcripts and documents alike."""

from __future__ import annotations

import functools
import re
import unicodedata

from speechsift.numerals import may_span_spaces, spell_numbers

# Capitals in brackets are more often a ticker or an acronym than a transcriber's tag.
_TAG_NAME = r"[a-z][a-z_-]+|UNK|OOV|SIL|[A-Z_-]*NOISE|LAUGHTER|BREATH|COUGH|MUSIC|OTHER"
_TAG = re.compile(rf"(<(?:{_TAG_NAME})>|\[(?:{_TAG_NAME})\])[.,;:!?…]*")
_SENTENCE_TAGS = ("<s>", "</s>", "<S>", "</S>")
_OUTER_APOSTROPHE = re.compile(r"'(?:(?<![^\s']')|(?![^\s']))")
_STOP = re.compile(r"[.!?…][\"'”’»)\]]*(?!\S)|[。！？।॥؟۔։።]")
_ASCII_STOP = re.compile(r"[.!?][\"')\]]*(?!\S)")  # the same, and three times as fast
_PARAGRAPH = re.compile(r"\n[^\S\n]*\n")
_NOT_WORD = re.compile(r"[^\w.']")
_NEXT_LETTER = re.compile(r"\W{0,20}(\w)")
_INITIALS = re.compile(r"(?:[^\W\d]\.)+[^\W\d]|[A-HJ-Z]")
_TITLES = re.compile("mr|mrs|ms|messrs|dr|prof|st|mt|gen|gov|sen|rep|rev|lt|col|sgt|capt|vs")
_ABBREVIATIONS = re.compile(
    "inc|corp|co|ltd|etc|jr|sr|no|vol|fig|dept|approx|jan|feb|apr|aug|sept?|oct|nov|dec"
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
        [word for token in sentence.split() for word in spoken_words(token, language)]
        for sentence in split_sentences(text, language)
    )
    return [words for words in sentences if words]


def split_sentences(text: str, language: str) -> list[str]:
    """The first half of `normalize`: sentences whose tokens can each be read on their own."""
    stops = _ASCII_STOP if text.isascii() else _STOP
    if stops.search(text):
        paragraphs = _PARAGRAPH.split(text)
        sentences = [part for paragraph in paragraphs for part in _cut_at(stops, paragraph)]
    else:
        sentences = text.split("\n")
    if may_span_spaces(text, language):
        return [spell_numbers(sentence, language) for sentence in sentences]
    return sentences


@functools.lru_cache(maxsize=1 << 18)
def spoken_words(token: str, language: str) -> tuple[str, ...]:
    """The second half of `normalize`: the words of a stretch of text that has no spaces."""
    if token.isascii() and (bare := token.rstrip(".,")).isalpha():
        return (bare.lower(),)
    if tag := _TAG.fullmatch(token):
        return (tag[1],)
    if token in _SENTENCE_TAGS:
        return ()
    spoken = spell_numbers(token, language).lower().translate(_LETTERS)
    if "'" in spoken:
        spoken = _OUTER_APOSTROPHE.sub(" ", spoken)
    return tuple(unicodedata.normalize("NFC", spoken).split())


def _cut_at(stops: re.Pattern[str], paragraph: str) -> list[str]:
    sentences, start = [], 0
    for stop in stops.finditer(paragraph):
        if stop[0] != "." or _ends_sentence(paragraph, stop.start()):
            sentences.append(paragraph[start : stop.end()])
            start = stop.end()
    return [*sentences, paragraph[start:]]


def _ends_sentence(text: str, dot: int) -> bool:
    """Tell a full stop from the dot of a title, an initial or an abbreviation."""
    if (ends := _ends_after(text[max(0, dot - 12) : dot].rpartition(" ")[2])) is not None:
        return ends
    following = _NEXT_LETTER.match(text, dot)
    return not following or following[1].isupper()


@functools.lru_cache(maxsize=1 << 16)
def _ends_after(token: str) -> bool | None:
    """Whether a dot after this token ends a sentence; None if only a capital after it can tell."""
    word = _NOT_WORD.split(token)[-1]
    if _TITLES.fullmatch(word.lower()) or _INITIALS.fullmatch(word):
        return False
    if _ABBREVIATIONS.fullmatch(word.lower()) or word.isdigit() or word.endswith("."):
        return None
    return True
