"""The errors that reach a user as one message, without a traceback."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

_ENDLESS_WORD = re.compile(r"(\S{200})\S{100,}(\S{100})")
_UNPRINTABLE = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]")


class SpeechsiftError(Exception):
    """A stage could not do its work. The command exits with 1."""


class InputError(SpeechsiftError):
    """Bad input, shown as ``file:line: cause. Remedy.``"""

    def __init__(
        self, cause: str, remedy: str = "", path: str | Path | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, path, line)
        self.cause = cause
        self.remedy = remedy
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        sentences = ". ".join(part.rstrip(".") for part in (self.cause, self.remedy) if part)
        return _one_line(f"{place}: {sentences}." if place else f"{sentences}.")


class MarkupError(InputError):
    """A text file is of a kind that is no corpus, though it may be sentences that look like one."""


class UsageError(SpeechsiftError):
    """Options that are out of range or contradict each other. The command exits with 2."""


def some(names: Iterable[object], limit: int = 5) -> str:
    """List the first few names for a message: ``a, b, c and 7 more``."""
    listed = [str(name) for name in names]
    shown = ", ".join(name if len(name) <= 80 else f"{name[:77]}..." for name in listed[:limit])
    return shown if len(listed) <= limit else f"{shown} and {len(listed) - limit:,} more"


def _one_line(message: str) -> str:
    """A message quotes the user's file, which may hold anything: a terminal's escapes too."""
    shown = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], message)
    return _ENDLESS_WORD.sub(r"\1...\2", shown)
