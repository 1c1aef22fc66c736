"""Symbol tables such as `phones.txt` and `words.txt`: a name and its id on each line."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from speechsift.errors import InputError, some
from speechsift.formats.tables import repeated_id, table_rows
from speechsift.formats.text import write_lines


def read_symbols(path: str | Path) -> dict[str, int]:
    ids: dict[str, int] = {}
    used: set[int] = set()
    for number, name, value in table_rows(path):
        if not (value.isdecimal() and len(value) < 10):
            cause = f"{name} has '{some([value])}' where its id is expected"
            raise InputError(cause, "Write a name and a number on each line", path, number)
        if name in ids:
            raise repeated_id(path, name, number)
        if int(value) in used:
            raise InputError(f"the id {value} is used twice", "Give each its own", path, number)
        ids[name] = int(value)
        used.add(int(value))
    return ids


def write_symbols(path: str | Path, ids: Mapping[str, int]) -> None:
    write_lines(path, (f"{name} {ids[name]}" for name in sorted(ids, key=ids.__getitem__)))


def names_by_id(ids: Mapping[str, int]) -> dict[int, str]:
    return {number: name for name, number in ids.items()}
