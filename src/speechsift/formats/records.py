"""What the files of all manifests have in common: records with named fields."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

Fields = dict[str, Any]


class PathFields(NamedTuple):
    """The fields that name files, and what each (field, value) is to be written as."""

    names: str  # a regular expression, matched whatever the case
    moved: Callable[[str, str], str]


def one_line(value: Any) -> str:
    """pandas has NaN for an empty cell."""
    is_empty = value is None or (isinstance(value, float) and value != value)
    return "" if is_empty else " ".join(str(value).split())


class Records(Protocol):
    path: Path

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        """Each record with its line, or else its row. Every pass reads the source again."""


class RecordFile(Records, Protocol):
    suffix: str  # that a file of this kind usually has

    def write(self, target: Path, kept: bytes, paths: PathFields) -> None:
        """Copy the records whose byte in `kept` is set, changing nothing but their paths."""
