"""Names the way in which a text is normalised, so that an index never gives stale counts.

When `text/normalize.py` comes to read some texts otherwise, add an edition that knows those
texts. An index then goes on sparing the counting of all the others.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from speechsift.text.letters import TURKIC
from speechsift.text.marks import with_punctuation
from speechsift.text.numerals import base_language, can_spell

_FIRST = "0.1.0"
_ODD_APOSTROPHES = "‘ʼ`´′＇"
# A digit beside it may have become a word by then.
_ODD_APOSTROPHE_IN_WORD = re.compile(rf"[{_ODD_APOSTROPHES}](?<=\w.)\w").search
_DIGIT = re.compile(r"\d").search
_ARABIC_NUMBER = re.compile("[٫٬]").search


def _is_changed_by_second(text: str, language: str) -> bool:
    """Apostrophes, punctuation tags, Turkish capitals, and numbers outside English."""
    code = base_language(language)
    if code in TURKIC and ("I" in text or "<" in text or "[" in text):
        return True
    if code != "en" and can_spell(language) and _DIGIT(text):
        return True
    if not text.isascii() and ("İ" in text or _ARABIC_NUMBER(text)):
        return True
    has_odd = any(mark in text for mark in _ODD_APOSTROPHES) and _ODD_APOSTROPHE_IN_WORD(text)
    return bool(has_odd) or with_punctuation(text) != text


_LATER: dict[str, Callable[[str, str], bool]] = {"2": _is_changed_by_second}  # newest first


def edition(text: str, language: str | None) -> str:
    """The last edition that may have changed this text's words."""
    if language is None:
        return _FIRST
    return next((name for name, changes in _LATER.items() if changes(text, language)), _FIRST)
