"""Reads a table alongside a list of its keys, holding only the rows that are out of step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.tables import repeated_id, require_keys, table_rows


def values_for(path: Path, keys: Iterable[str], source: Path) -> Iterator[str]:
    """Stream each key's value. The table must have just these keys, which come from `source`."""
    rows = table_rows(path)
    early: dict[str, str] = {}
    remaining = iter(keys)
    for key in remaining:
        value = early.pop(key, None) if early else None
        if value is None:
            for number, other, found in rows:
                if not found:
                    remedy = "Complete or remove the line"
                    raise InputError(f"{other} has no value", remedy, path, number)
                if other == key:
                    value = found
                    break
                if other in early:
                    raise repeated_id(path, other, number)
                early[other] = found
        if value is None:
            require_keys(path, early, [key, *remaining], source)
        else:
            yield value
    if extra := [*early, *(key for _, key, _ in rows)]:
        lines = [number for number, key, _ in table_rows(path) if key == extra[0]]
        if len(lines) > 1:
            raise repeated_id(path, extra[0], lines[1])
        require_keys(source, (), extra, path)
