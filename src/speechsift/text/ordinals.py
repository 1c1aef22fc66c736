"""Ordinals outside English: `am 3. Oktober`, `1er`, `2ª`. Their dot ends no sentence."""

from __future__ import annotations

import re

from speechsift.text.numerals import base_language, say

_DOT_LANGUAGES = ("cs", "da", "fi", "hu", "is", "lv", "no", "pl", "sk", "sl", "sr", "tr")
_START = r"(?<![\w.,:])(?P<number>[1-9]\d{0,2})"
_DOTTED = re.compile(rf"{_START}\.(?=[^\S\n]+(?P<next>[^\W\d]))")
_ROMANCE = re.compile(rf"{_START}\.?(?:º|(?P<feminine>ª))")
_SUFFIXED = {
    "fr": re.compile(rf"{_START}(?:er|ᵉʳ|(?P<feminine>[èe]?re)|i?[èe]me|e|ᵉ)\b"),
    "nl": re.compile(rf"{_START}(?:ste|de|e)\b"),
    **dict.fromkeys(("es", "it", "pt"), _ROMANCE),
}

_MONTHS = (
    "jan(?:uar)?|jänner|feb(?:ruar)?|märz|apr(?:il)?|mai|ju[nl]i|aug(?:ust)?|sept?(?:ember)?"
    "|okt(?:ober)?|nov(?:ember)?|dez(?:ember)?"
)
_PREPOSITIONS = "an|auf|aus|bei|in|mit|nach|seit|von|vor|während|zu"
_BEFORE_E = "der|die|das|ins|ans|(?:jede|diese)[rs]?|[dms]?eine|ihre|unsere"
_BEFORE_EN = (
    rf"(?:{_PREPOSITIONS})\s+der|am|im|vom|zu[mr]|beim|de[mns]|(?:jede|diese)[mn]"
    "|(?:[dms]?ein|ihr|unser)e[mnrs]"
)
_BEFORE_ER = "[dms]?ein|ihr|unser"
_GERMAN = re.compile(
    rf"""(?P<before>\b(?:(?P<en>{_BEFORE_EN})|(?P<e>{_BEFORE_E})|{_BEFORE_ER})\s+)?
    (?: (?<![\w.,:])(?P<day>0?[1-9]|[12]\d|3[01])\.(?P<month>0?[1-9]|1[0-2])\.
            (?=(?:\d\d){{1,2}}\b(?!\.\d)|(?!\d))
      | {_START}\.
            (?: (?P<link>\s*(?:bis|und|oder|[-–/])\s*)(?P<second>[1-9]\d{{0,2}})\. )?
            (?=(?P<named>\s*(?:{_MONTHS}|jahrhunderts?)\b)|\s+[^\W\d])
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_DIGIT_AND_DOT = re.compile(r"\d\.")


def spell_ordinals(text: str, language: str) -> str:
    """Replace the numbers that are surely ordinals by their words."""
    code = base_language(language)
    if code == "de":
        return _GERMAN.sub(_german, text) if _DIGIT_AND_DOT.search(text) else text
    if code in _DOT_LANGUAGES:
        return _DOTTED.sub(lambda found: _dotted(found, language), text)
    if code in _SUFFIXED:
        return _SUFFIXED[code].sub(lambda found: _suffixed(found, language), text)
    return text


def _ordinal(digits: str, language: str) -> str:
    return say(int(digits), language, "ordinal") or digits


def _dotted(found: re.Match[str], language: str) -> str:
    return _ordinal(found["number"], language) if found["next"].islower() else found[0]


def _suffixed(found: re.Match[str], language: str) -> str:
    words = _ordinal(found["number"], language)
    if found.groupdict().get("feminine"):
        words = re.sub(r"o\b", "a", words).replace("premier", "première")
    return f"{words} "


def _german(found: re.Match[str]) -> str:
    """Nouns have capitals too, so it takes an article or a month to show an ordinal."""
    if not (found["before"] or found["day"] or found["named"]):
        return found[0]
    ending = "n" if found["en"] else "" if found["e"] else "r"
    first, link, second = (
        _ordinal(part, "de") + ending if part and part.isdecimal() else part or ""
        for part in (
            found["day"] or found["number"],
            found["link"],
            found["month"] or found["second"],
        )
    )
    return f"{found['before'] or ''}{first} {link} {second} "
