"""The differences between two spellings that do not make them two words."""

from __future__ import annotations

import re
import unicodedata

APOSTROPHES = "’‘ʼ`´′＇"
TURKIC = ("tr", "az")

_APOSTROPHE = re.compile(f"[{APOSTROPHES}]")
_LOOK_ALIKES = str.maketrans(
    {
        **dict.fromkeys("\u02bb\u05f3", "'"),  # the ʻokina and Hebrew's geresh
        **dict.fromkeys("\u2010\u2011\u2013\u05be", "-"),
        "\u05f4": '"',
        "\u06cc": "\u064a",  # Persian yeh and kaf, as an Arabic keyboard has them
        "\u06a9": "\u0643",
        "\u0649": "\u064a",  # yeh without its dots
        **{chr(0x06F0 + digit): chr(0x0660 + digit) for digit in range(10)},  # Persian digits
        "ς": "σ",
        # Malayalam's chillus and Bengali's khanda ta, which were once typed with a joiner.
        **{new: f"{old}\u0d4d" for new, old in zip("ൺൻർൽൾൿ", "ണനരലളക", strict=True)},
        "\u09ce": "\u09a4\u09cd",
        "ș": "ş",
        "ț": "ţ",
        "œ": "oe",
    }
)
# Joiners, soft hyphens, marks of direction, variation selectors and Arabic's stretching stroke.
_INVISIBLE = re.compile(
    "[\xad\u034f\u061c\u0640\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f]"
)
# Vietnamese puts the tone of a final oa, oe or uy on either letter: hòa, hoà.
_EARLY_TONE = re.compile(r"(?:[òóỏõọ][ae]|[ùúủũụ]y)\b")
_OPTIONAL_MARK = re.compile(
    "[\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7]"  # Hebrew points
    "|[\u064b-\u0652\u0656-\u065f\u0670\u0730-\u074a]"  # Arabic and Syriac vowels
    "|(?<=\u0627)[\u0653-\u0655]"  # hamza and madda on an alef
    "|(?<=[аеиоуыэюяіє\u03b1-\u03c9])[\u0300\u0301]"  # stress in Cyrillic and Greek
    "|(?<=\u0435)\u0308"  # the dots of ё
)


def plain_apostrophes(word: str) -> str:
    return _APOSTROPHE.sub("'", word)


def turkic_lower(word: str) -> str:
    """Lower case where I goes with ı, and İ with i."""
    return unicodedata.normalize("NFC", word).replace("İ", "i").replace("I", "ı").lower()


def plain_form(word: str) -> str:
    """A lower-case word without what only the keyboard or the typesetter decided."""
    word = unicodedata.normalize("NFKC", _INVISIBLE.sub("", plain_apostrophes(word)))
    return _EARLY_TONE.sub(_with_late_tone, word.replace("i\u0307", "i").translate(_LOOK_ALIKES))


def _with_late_tone(found: re.Match[str]) -> str:
    parts = unicodedata.normalize("NFD", found[0])
    return unicodedata.normalize("NFC", parts[0] + parts[2] + parts[1])


def without_optional_marks(word: str) -> str:
    """Without the vowel and stress marks that writers of a script may as well leave out."""
    return unicodedata.normalize("NFC", _OPTIONAL_MARK.sub("", unicodedata.normalize("NFD", word)))


def optional_marks(word: str) -> set[tuple[int, str]]:
    """Each of those marks, with the number of letters before it."""
    found = _OPTIONAL_MARK.finditer(unicodedata.normalize("NFD", word))
    return {(mark.start() - earlier, mark[0]) for earlier, mark in enumerate(found)}
