"""The tables that we write for people: each cell stays one cell, and text stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from speechsift.formats.text import write_lines

# A spreadsheet runs what starts so. The apostrophe is its own mark for text, and is doubled.
_FORMULA = re.compile(r"'*\s*[=+\-@].", re.DOTALL).match
_NEEDS_QUOTES = re.compile(r'["\t\n\r]').search


def write_tsv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write what Python's `csv`, pandas and spreadsheets read back. Give numbers as numbers."""
    write_lines(path, ("\t".join(map(_cell, row)) for row in chain([header], rows)))


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = f"'{value}" if _FORMULA(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES(text) else text
