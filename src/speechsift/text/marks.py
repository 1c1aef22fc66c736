"""Tags such as `<unk>`, and punctuation that is written as one, as GigaSpeech's `<COMMA>` is."""

from __future__ import annotations

import re

_STOPS = "period|full[_-]?stop|question[_-]?mark|exclamation[_-]?(?:point|mark)"
_PAUSES = "comma|(?:semi[_-]?)?colon|ellipsis"
_PUNCTUATION = re.compile(rf"[<\[](?i:(?P<stop>{_STOPS})|{_PAUSES})[>\]]")

is_tag = re.compile(r"<[^<>]+>|\[[^\[\]]+\]").fullmatch


def is_punctuation_tag(word: str) -> bool:
    return bool(_PUNCTUATION.fullmatch(word))


def with_punctuation(text: str) -> str:
    """The text with a stop for each tag that ends a sentence, and a comma for the others."""
    if "<" not in text and "[" not in text:
        return text
    return _PUNCTUATION.sub(lambda tag: " . " if tag["stop"] else " , ", text)
