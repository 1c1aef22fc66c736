"""Tells whether an output is still the result of the present inputs and options."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from speechsift import __version__
from speechsift.formats.summary import Summary
from speechsift.formats.tables import locate

STAMP_FILE = "log/stamp.json"
# Small files are known by their content, so rewriting one unchanged redoes nothing.
_MAX_HASHED_BYTES = 1 << 20
_NOT_INPUT = re.compile(r"log$|\.|split\d+")
_ARCHIVE_OFFSET = re.compile(r":\d+(\[[^]]*\])?$")


def input_state(request: Summary, paths: Sequence[Path], *, follow_tables: bool) -> str:
    """A digest of the request and its input files, and of the files that their `.scp` name."""
    files = [file for path in paths for file in _files_of(path)]
    states = [(str(file), _state(file, by_content=follow_tables)) for file in files]
    if follow_tables:
        named = (path for file in files if file.suffix == ".scp" for path in _named_in(file))
        states += [(str(path), _state(path, by_content=False)) for path in named]
    content = [__version__, request.stage, request.inputs, request.options, states]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def write(folder: Path, state: str, extra_inputs: Iterable[Path], outputs: Iterable[str]) -> None:
    # Absolute names are other inputs; relative ones are the output's own files.
    names = [*(str(path.absolute()) for path in extra_inputs), *outputs]
    files = {name: _state(folder / name, by_content=True) for name in names}
    (folder / STAMP_FILE).write_text(json.dumps({"state": state, "files": files}))


def is_current(folder: Path, state: str) -> bool:
    try:
        stamp = json.loads((folder / STAMP_FILE).read_bytes())
        return stamp["state"] == state and all(
            _state(folder / name, by_content=True) == known
            for name, known in stamp["files"].items()
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _state(path: Path, *, by_content: bool) -> str:
    try:
        status = path.stat()
        if by_content and status.st_size <= _MAX_HASHED_BYTES and path.is_file():
            return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return "missing"
    return f"{status.st_size} {status.st_mtime_ns}"


def _files_of(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for parent, folders, files in os.walk(path):
        folders[:] = sorted(name for name in folders if not _NOT_INPUT.match(name))
        yield from (Path(parent, name) for name in sorted(files))


def _named_in(table: Path) -> Iterator[Path]:
    """The audio files and archives of a table, including those that a pipe's command names."""
    if not table.is_file():
        return
    names: dict[str, None] = {}
    with open(table, encoding="utf-8", errors="surrogateescape") as lines:
        for line in lines:
            value = "".join(line.split(None, 1)[1:]).strip()
            parts = value.split() if value.endswith("|") else [_ARCHIVE_OFFSET.sub("", value)]
            names.update(dict.fromkeys(part.strip("'\"") for part in parts))
    yield from (path for name in names if (path := locate(name, table)))
