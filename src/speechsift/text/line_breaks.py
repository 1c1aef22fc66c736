"""Tells a document with a sentence on each line from prose that was wrapped."""

from __future__ import annotations

import re
from itertools import pairwise

_STOP = r"""(?:[.!?…]["'”’»)\]]*(?!\S)|[。！？।॥؟۔։።])"""
_STOPS = re.compile(_STOP).findall
_ENDS_IN_STOP = re.compile(rf"{_STOP}$").search
_FIRST_LETTER = re.compile(r"[^\W\d_]").search
_ENOUGH_BREAKS = 3
_LINES_TO_A_STOP = 6  # wrapped prose has more stops than that


def parted_by_line(text: str) -> str:
    """The text with a blank line after each line, if its line ends are what parts its sentences.

    Normalising would otherwise run those lines together as soon as one of them has a stop.
    """
    if text.count("\n") < _ENOUGH_BREAKS:
        return text
    lines = [line.strip() for line in text.split("\n")]
    filled = [line for line in lines if line]
    run_on = [b for a, b in pairwise(lines) if a and b and not _ENDS_IN_STOP(a[-8:])]
    if len(run_on) < max(_ENOUGH_BREAKS, len(filled) / 3) or not (stops := len(_STOPS(text))):
        return text
    starts = [found[0] for line in run_on if (found := _FIRST_LETTER(line))]
    has_capitals = 5 * sum(map(str.isupper, starts)) >= 4 * len(run_on) and not text.isupper()
    has_few_stops = stops * _LINES_TO_A_STOP <= len(filled) and not _ENDS_IN_STOP(filled[-1])
    return text.replace("\n", "\n\n") if has_capitals or has_few_stops else text
