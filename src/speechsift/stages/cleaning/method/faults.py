"""What can be wrong with an utterance."""

from __future__ import annotations

from typing import NamedTuple

OTHER_TRANSCRIPT, CUT_SHORT = "other transcript", "audio cut short"
WRONG_WORDS, MISSING_WORDS, EXTRA_WORDS = "wrong words", "missing words", "extra words"
NO_WORDS = "empty transcript"


class Fault(NamedTuple):
    """`first` and `last` cut the doubtful words out of the transcript as a slice does.

    They are equal where words are missing. Times are in seconds from the utterance's start.
    """

    kind: str
    note: str = ""
    first: int = 0
    last: int = 0
    start: float | None = None
    end: float | None = None
    heard: str = ""


class Piece(NamedTuple):
    """A stretch of an utterance that says the words `first:last` and no others."""

    first: int
    last: int
    start: float
    end: float
