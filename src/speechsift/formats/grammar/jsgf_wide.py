"""Full-width operators in JSGF, as an input method types them, and an editor's curly quotes.

They are also the punctuation of those languages, so one is an operator only where it stands as one.
"""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

from speechsift.core.progress import log

_NARROW = str.maketrans(
    "｜￨│¦∣（）［］【】｛｝＜＞〈〉《》＊＋；＝／＂“”", '|||||()[][]{}<><><>*+;=/"""'
)
_WIDE = re.compile(f"[{''.join(map(chr, _NARROW))}]")
_RULE = r"[<＜〈][^<>＜＞〈〉\s]+[>＞〉]"
_GAP = r"\s*(?://[^\n]*\n\s*|/\*(?:[^*]|\*(?!/)){0,5000}\*/\s*){0,100}"
_PIECE = re.compile(
    rf"""
    (?P<literal> "(?:\\.|[^"\\\n])*"? | \{{(?:\\.|[^}}\\])*\}}? | //[^\n]* | /\*.*?(?:\*/|\Z) )
  | (?P<enclosed> {_RULE} | ｛[^｛｝\n]*｝ | ＂[^＂\n]*＂ | “[^“”"\n]*” | ／[0-9. ]+／ )
  | (?P<text> （[^\s()（）|｜￨│\[［<＜]*）(?![*+＊＋]) )
  | (?P<operator> [｜￨│¦∣（）［］【】] | (?<=[>＞〉])\s*＝ | (?<=[>＞〉)）\]］】])\s*[＊＋]
      | ；(?={_GAP}(?:\Z|(?:import|grammar)\s|(?:public\s*)?{_RULE}\s*[=＝])) )
  | [＊＋；＝／＜＞〈〉《》｛｝＂“”]
    """,
    re.VERBOSE | re.DOTALL,
)


def with_plain_operators(text: str, path: Path) -> str:
    """The text with ASCII operators. Each character that is met gets one warning."""
    if not _WIDE.search(text):
        return text
    warned: set[tuple[str, bool]] = set()

    def narrowed(piece: re.Match[str]) -> str:
        old = new = piece[0]
        if piece["literal"]:
            return old
        if piece["operator"]:
            new = old.translate(_NARROW)
        elif piece["enclosed"]:
            new = old[0].translate(_NARROW) + old[1:-1] + old[-1].translate(_NARROW)
        if (wide := _WIDE.search(old)) and (wide[0], new == old) not in warned:
            warned.add((wide[0], new == old))
            _warn(wide[0], new != old, path, 1 + text.count("\n", 0, piece.start() + wide.start()))
        return new

    return _PIECE.sub(narrowed, text)


def _warn(wide: str, is_operator: bool, path: Path, line: int) -> None:
    plain = wide.translate(_NARROW)
    reading = (
        f"is read as {plain}; put it in quotes if it is part of a word"
        if is_operator
        else f"is read as part of a word; write {plain} if it is an operator"
    )
    kind = "full-width" if unicodedata.east_asian_width(wide) in "FW" else "character"
    log.warning("%s:%d: the %s %s (U+%04X) %s", path, line, kind, wide, ord(wide), reading)
