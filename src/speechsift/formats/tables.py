"""Kaldi's text tables: a key, white space, and the rest of the line."""

from __future__ import annotations

import math
import os
import re
import shlex
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from speechsift.core.receipts import watch
from speechsift.errors import InputError, some
from speechsift.formats.text import read_blocks, write_lines

Seconds = float

_PLACE_IN_FILE = re.compile(r"(:\d+)?(\[[\d:,]*\])?$", re.ASCII)
_BEFORE_A_PATH = re.compile(r"^((ark|scp)[\w,]*:|-*\w[\w-]*=)+")
_NEEDS_A_SHELL = re.compile(r"""['"\\|&;<>()]""").search
_UNWRITABLE = re.compile("[\n\r\udc80-\udcff]")


class Reference(NamedTuple):
    """A file that an entry of a table needs."""

    table: Path
    line: int | None
    key: str
    file: Path


def is_scp(path: str | Path) -> bool:
    return str(path).endswith((".scp", ".scp.gz"))


def table_rows(path: str | Path) -> Iterator[tuple[int, str, str]]:
    """Stream (line number, key, value). The values of an `.scp` table stay as they were typed."""
    for first, block in read_blocks(path, as_typed=is_scp(path)):
        for number, line in enumerate(block.split("\n"), first):
            if fields := line.split(None, 1):
                yield number, fields[0], fields[1].rstrip() if len(fields) == 2 else ""


def read_table(path: str | Path, *, allow_empty: bool = False, skip: int = 0) -> dict[str, str]:
    """Read a table with unique keys, in the file's order. `allow_empty` admits a key alone."""
    table: dict[str, str] = {}
    for number, key, value in islice(table_rows(path), skip, None):
        if key in table:
            raise repeated_id(path, key, number)
        if not value and not allow_empty:
            raise InputError(f"{key} has no value", "Complete or remove the line", path, number)
        table[key] = value
    return table


def repeated_id(path: str | Path, name: str, line: int, first: int | None = None) -> InputError:
    """`first` is the line that already has the id. In a Kaldi table it can be found again."""
    first = line_of(path, name) if first is None else first
    cause = f"the id {some([name])} is repeated from line {first}"
    return InputError(cause, "Give each line its own id, or remove one", path, line)


def line_of(path: str | Path, key: str) -> int | None:
    """Find a key's line again, for an error message."""
    return next((number for number, other, _ in table_rows(path) if other == key), None)


def require_keys(path: Path, table: Collection[str], keys: Collection[str], source: Path) -> None:
    """Fail unless the table at `path` has all the `keys`, which come from the table `source`."""
    if missing := [key for key in keys if key not in table]:
        line = line_of(source, missing[0])
        place = f"{source}:{line}" if line else source
        cause = f"has no line for {some(missing)} (from {place})"
        raise InputError(cause, "Add what is missing, or remove it from the other tables", path)


def to_number(text: str) -> float:
    """A finite number, or NaN, which fails every comparison."""
    try:
        number = float(text)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def write_table(path: str | Path, table: Mapping[str, object]) -> None:
    """Write a table sorted by bytes, which for UTF-8 is the order of Python's strings."""
    write_lines(path, (f"{key} {table[key]}".rstrip(" ") for key in sorted(table)))


def table_path(path: Path) -> str:
    """A path as a table can hold it."""
    if _UNWRITABLE.search(str(path)):
        cause = f"the path {str(path)!a} has a line break, or bytes that are not UTF-8"
        raise InputError(cause, "A table cannot name it, so choose another name")
    return str(path)


def split_place(entry: str) -> tuple[str, str]:
    """The file of an `.scp` entry, and any offset and range after it, as in `raw.ark:13[3:5]`."""
    if not entry.endswith("]") and not entry[-1:].isdigit():
        return entry, ""
    name = _PLACE_IN_FILE.sub("", entry, count=1)
    return name, entry[len(name) :]


def scp_references(table: Path) -> Iterator[Reference]:
    """Each existing file that a table names, at its first entry. A command may name several."""
    seen: set[str] = set()
    bases = base_folders(table)

    @lru_cache(1024)
    def bases_with(folder: str) -> list[Path]:
        return [base for base in bases if _is_there(base / folder, os.path.isdir)]

    with suppress(InputError):  # which is for the stage to report, if it reads this table
        for line, key, entry in table_rows(table):
            for name in _names_in(entry):
                places = [] if name in seen else bases_with(os.path.dirname(name))
                if places and (file := _first_file(name, places)):
                    yield Reference(table, line, key, file)
                seen.add(name)


def _names_in(entry: str) -> Iterator[str]:
    """All that may be a path: the entry, its words, and those after a command's `cd`."""
    yield split_place(entry)[0]
    if not entry.endswith("|") and len(entry.split()) == 1:
        return
    lexer = shlex.shlex(entry, posix=True, punctuation_chars=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        words = (
            list(lexer) if _NEEDS_A_SHELL(entry.removesuffix("|")) else entry.rstrip("|").split()
        )
    except ValueError:
        words = entry.split()
    folders = ["", *(folder for word, folder in pairwise(words) if word == "cd")]
    for word in words:
        for name in {word: None, split_place(_BEFORE_A_PATH.sub("", word))[0]: None}:
            yield from (os.path.join(folder, name) for folder in folders)


def locate(name: str, table: Path) -> Path | None:
    """Find a file that a table names."""
    return _first_file(name, [] if os.path.isabs(name) else base_folders(table))


def _first_file(name: str, bases: list[Path]) -> Path | None:
    places = [name] if os.path.isabs(name) else (os.path.join(base, name) for base in bases)
    return next((Path(place) for place in places if _is_there(place, os.path.isfile)), None)


def _is_there(path: str | Path, is_of_kind: Callable[[str | Path], bool]) -> bool:
    """A file that turns up later changes what a table names."""
    if not (found := is_of_kind(path)):
        watch(path)
    return found


def base_folders(table: Path) -> list[Path]:
    """Where a table's relative paths may start: the working dir, the recipe, the table's folder.

    The recipe is the parent of `data/`; failing that, it may be any folder above the table.
    """
    folder = table.absolute().parent
    recipes = [above.parent for above in (folder, *folder.parents) if above.name == "data"]
    return [Path(), *recipes[:1], folder, *folder.parents]


def to_seconds(value: Any) -> Seconds:
    """A time from 0 up, which a spreadsheet may give as `2,5` or `0:02.5`. Else NaN."""
    try:
        if isinstance(value, str):
            plain = unicodedata.normalize("NFKC", value).replace(",", ".")
            parts = [float(part) for part in plain.split(":")]
            value = sum(part * 60**place for place, part in enumerate(parts[::-1]))
        seconds = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return seconds if 0 <= seconds < math.inf else math.nan
