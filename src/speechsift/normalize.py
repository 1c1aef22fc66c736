"""Written text to sentences of spoken words, for transcripts and documents alike."""

from __future__ import annotations

import re
import unicodedata

from speechsift.numerals import spell_numbers

_ALREADY_NORMAL = re.compile(r"[a-z' \n]*")
_TOKEN = re.compile(r"(?<!\S)(<[^\W\d][\w-]*>|\[[^\W\d][\w-]*\])(?=[.,;:!?]*(?:\s|$))")
_OUTER_APOSTROPHE = re.compile(r"'(?:(?<![^\s']')|(?![^\s']))")
_STOP = re.compile(r"[.!?…][\"'”’»)\]]*(?=\s|$)|[。！？।॥؟۔։።]")
_PARAGRAPH = re.compile(r"\n[^\S\n]*\n")
_LAST_WORD = re.compile(r"[\w.']*$")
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

    Inner apostrophes stay, and so do tokens such as ``<unk>`` and ``[noise]``. Where the text has
    no full stops, each line is a sentence. Normalised text comes back unchanged. In a language
    that num2words lacks, digits stay as they are.
    """
    if _ALREADY_NORMAL.fullmatch(text):
        if "'" in text:
            text = _OUTER_APOSTROPHE.sub(" ", text)
        return [words for line in text.split("\n") if (words := line.split())]
    return [words for sentence in _sentences(text) if (words := _words(sentence, language))]


def _sentences(text: str) -> list[str]:
    if not _STOP.search(text):
        return text.split("\n")
    sentences = []
    for paragraph in _PARAGRAPH.split(text):
        start = 0
        for stop in _STOP.finditer(paragraph):
            if stop[0] != "." or _ends_sentence(paragraph, stop.start()):
                sentences.append(paragraph[start : stop.end()])
                start = stop.end()
        sentences.append(paragraph[start:])
    return sentences


def _ends_sentence(text: str, dot: int) -> bool:
    """Tell a full stop from the dot of a title, an initial or an abbreviation."""
    before = _LAST_WORD.search(text, max(0, dot - 12), dot)
    word = before[0] if before else ""
    if _TITLES.fullmatch(word.lower()) or _INITIALS.fullmatch(word):
        return False
    if _ABBREVIATIONS.fullmatch(word.lower()) or word.isdigit() or word.endswith("."):
        following = _NEXT_LETTER.match(text, dot)
        return not following or following[1].isupper()
    return True


def _words(sentence: str, language: str) -> list[str]:
    words = []
    for index, part in enumerate(_TOKEN.split(sentence)):
        if index % 2:
            words.append(part)
            continue
        spoken = spell_numbers(part, language).lower().translate(_LETTERS)
        words += unicodedata.normalize("NFC", _OUTER_APOSTROPHE.sub(" ", spoken)).split()
    return words
