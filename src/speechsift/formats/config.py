"""`--config` files: shell assignments, read without running a shell."""

from __future__ import annotations

import os
import re
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.text import read_lines

_NAME = re.compile(r"(?:export\s+|--)?([A-Za-z_][\w-]*)=")
_PIECE = re.compile(r"""'([^']*)'|"((?:[^"\\]|\\.)*)"|((?:[^\s'";\\]|\\.)+)""")
_VARIABLE = r"\$(\w+)|\$\{(\w+)\}|([$`])"
_BARE_EXPANSION = re.compile(rf"\\(.)|{_VARIABLE}")
_QUOTED_EXPANSION = re.compile(rf'\\([$`"\\])|{_VARIABLE}')
_SEPARATOR = re.compile(r"[\s;]*(#.*)?")


def read_config(path: str | Path) -> dict[str, str]:
    """Read `name=value` settings, with quotes, comments, and `$name` for earlier values."""
    settings: dict[str, str] = {}
    for number, line in read_lines(path, as_typed=True):
        try:
            _read_assignments(line, settings)
        except ValueError as error:
            remedy = "Write name=value, with the value in quotes if it has spaces"
            raise InputError(str(error), remedy, path, number) from None
    return settings


def _read_assignments(line: str, settings: dict[str, str]) -> None:
    def expand(found: re.Match[str]) -> str:
        escaped, name, braced, other = found.groups()
        if other:
            raise ValueError("commands and arithmetic are not run here")
        if escaped:
            return escaped
        value = settings.get(name or braced, os.environ.get(name or braced))
        if value is None:
            raise ValueError(f"${name or braced} is not set")
        return value

    while line := _SEPARATOR.sub("", line, count=1):
        if not (name := _NAME.match(line)):
            raise ValueError("this is not an assignment")
        value, position = "", name.end()
        while piece := _PIECE.match(line, position):
            literal, quoted, bare = piece.groups()
            if bare and not value:
                bare = os.path.expanduser(bare)
            expansion = _QUOTED_EXPANSION if quoted else _BARE_EXPANSION
            value += literal or expansion.sub(expand, quoted or bare or "")
            position = piece.end()
        settings[name[1].replace("-", "_")] = value
        line = line[position:]
