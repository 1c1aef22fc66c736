"""Punctuation that is written as a tag, as GigaSpeech's `<COMMA>` is. Nobody speaks it."""

from __future__ import annotations

import re

_STOPS = "period|full[_-]?stop|question[_-]?mark|exclamation[_-]?(?:point|mark)"
_PAUSES = "comma|(?:semi[_-]?)?colon|ellipsis"
_TAG = re.compile(rf"[<\[](?i:(?P<stop>{_STOPS})|{_PAUSES})[>\]]")


def is_punctuation_tag(word: str) -> bool:
    return bool(_TAG.fullmatch(word))


def with_punctuation(text: str) -> str:
    """The text with a stop for each tag that ends a sentence, and a comma for the others."""
    if "<" not in text and "[" not in text:
        return text
    return _TAG.sub(lambda tag: " . " if tag["stop"] else " , ", text)
