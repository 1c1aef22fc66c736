"""The fields of a manifest that sort its utterances into kinds, at one byte an utterance."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import numpy as np

from speechsift.formats.records import Fields, one_line

_MAX_KINDS = 200
_MEASURE = re.compile(r"-?\d+[.,]\d+")  # as a table has it


class LabelColumns:
    def __init__(self) -> None:
        # For each field: its values' numbers from 1, and each record's number.
        self._columns: dict[str, tuple[dict[str, int], bytearray]] = {}
        self._dropped: set[str] = set()
        self._size = 0

    def add(self, fields: Fields) -> None:
        """Take the next record."""
        for name, value in fields.items():
            if value is None or name in self._dropped or (isinstance(value, str) and not value):
                continue
            if name not in self._columns:
                self._columns[name] = {}, bytearray()
            kinds, codes = self._columns[name]
            if isinstance(value, str | int) and len(kinds) < _MAX_KINDS:
                if len(codes) < self._size:
                    codes += bytes(self._size - len(codes))
                kind = value if value in kinds else one_line(value)
                codes.append(kinds.setdefault(str(kind), len(kinds) + 1))
            else:
                self._dropped.add(name)
                del self._columns[name]
        self._size += 1

    def of_rows(self, rows: np.ndarray) -> dict[str, Iterable[str | None]]:
        """A measure, or what differs for each utterance, describes it and sorts nothing."""
        return {
            name: map([None, *kinds].__getitem__, self._codes(codes)[rows].tobytes())
            for name, (kinds, codes) in sorted(self._columns.items())
            if len(kinds) < max(self._size, 2) and not any(map(_MEASURE.fullmatch, kinds))
        }

    def _codes(self, codes: bytearray) -> np.ndarray:
        return np.frombuffer(codes.ljust(self._size, b"\0"), np.uint8)


def inherited(fields: Fields, labels: Collection[str]) -> Fields:
    """Those that hold for a stretch of an utterance too.

    A list or a run of words, such as word times or a translation, tells of the whole.
    """
    return {
        name: value
        for name, value in fields.items()
        if not isinstance(value, list)
        and (name in labels or not isinstance(value, str) or len(value.split()) < 2)
    }
