"""Kaldi's text tables: a key, white space, and the rest of the line."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.text import read_blocks, write_lines


def is_scp(path: str | Path) -> bool:
    return str(path).endswith((".scp", ".scp.gz"))


def table_rows(path: str | Path) -> Iterator[tuple[int, str, str]]:
    """Stream (line number, key, value). The values of an `.scp` table stay as they were typed."""
    for first, block in read_blocks(path, as_typed=is_scp(path)):
        for number, line in enumerate(block.split("\n"), first):
            if fields := line.split(None, 1):
                yield number, fields[0], fields[1].rstrip() if len(fields) == 2 else ""


def read_table(path: str | Path, *, allow_empty: bool = False) -> dict[str, str]:
    """Read a table with unique keys, in the file's order. `allow_empty` admits a key alone."""
    table: dict[str, str] = {}
    for number, key, value in table_rows(path):
        if key in table:
            raise repeated_key(path, key, number)
        if not value and not allow_empty:
            raise InputError(f"{key} has no value", "Complete or remove the line", path, number)
        table[key] = value
    return table


def repeated_key(path: str | Path, key: str, line: int) -> InputError:
    cause = f"the id {key} is repeated from line {line_of(path, key)}"
    return InputError(cause, "Give each line its own id, or remove one", path, line)


def line_of(path: str | Path, key: str) -> int | None:
    """Find a key's line again, for an error message."""
    return next((number for number, other, _ in table_rows(path) if other == key), None)


def write_table(path: str | Path, table: Mapping[str, object]) -> None:
    """Write a table sorted by bytes, which for UTF-8 is the order of Python's strings."""
    write_lines(path, (f"{key} {table[key]}".rstrip(" ") for key in sorted(table)))


def locate(name: str, table: Path) -> Path | None:
    """Find a file that a table names."""
    bases = [Path()] if os.path.isabs(name) else base_folders(table)
    return next((base / name for base in bases if os.path.isfile(base / name)), None)


def base_folders(table: Path) -> list[Path]:
    """Where a table's relative paths may start: the working dir, the recipe, the table's folder.

    The recipe is the parent of `data/`; failing that, it may be any folder above the table.
    """
    folder = table.absolute().parent
    recipes = [above.parent for above in (folder, *folder.parents) if above.name == "data"]
    return [Path(), *recipes[:1], folder, *folder.parents]
