"""What is wrong with a folder, gathered by file and by rule."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from speechsift.errors import InputError, some


class ValidationRule(NamedTuple):
    """`cause` has a `{}` for each value. Breaking a rule that is not `fatal` is only a warning."""

    cause: str
    remedy: str
    fatal: bool = True


class Violations:
    """Counts every breach of a rule, and keeps the first `limit` of each rule in each file."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._counts: Counter[tuple[Path, ValidationRule]] = Counter()
        self._shown: dict[tuple[Path, ValidationRule], list[str]] = {}

    def add(
        self, rule: ValidationRule, path: Path, line: int | None = None, *values: object
    ) -> None:
        self._counts[path, rule] += 1
        shown = self._shown.setdefault((path, rule), [])
        if len(shown) < self._limit:
            cause = rule.cause.format(*map(_printable, values))
            shown.append(str(InputError(cause, "" if shown else rule.remedy, path, line)))

    def has(self, rule: ValidationRule, path: Path) -> bool:
        return (path, rule) in self._counts

    def count(self, *, fatal: bool) -> int:
        return sum(count for (_, rule), count in self._counts.items() if rule.fatal == fatal)

    def messages(self, *, fatal: bool) -> list[str]:
        messages = []
        for path, rule in sorted(self._shown, key=lambda key: key[0]):
            if rule.fatal == fatal:
                messages += self._shown[path, rule]
                if (more := self._counts[path, rule] - self._limit) > 0:
                    messages.append(f"{path}: and {more:,} more of this kind.")
        return messages


def _printable(value: object) -> str:
    """Show the characters that a terminal would hide, or obey."""
    text = value[:400].decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    return some(["".join(c if c.isprintable() else f"<U+{ord(c):04X}>" for c in text)])
