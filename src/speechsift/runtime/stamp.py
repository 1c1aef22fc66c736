"""Tells whether an output is still the result of the present inputs and options."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from speechsift import __version__
from speechsift.core.receipts import watch
from speechsift.formats.summary import Summary
from speechsift.runtime.inputs import input_files, references

STAMP_FILE = "log/stamp.json"
# Small files are known by their content, so rewriting one unchanged redoes nothing.
_MAX_HASHED_BYTES = 1 << 20


def input_state(request: Summary, paths: Sequence[Path], output: Path, *, thorough: bool) -> str:
    """A digest of the request and its input files; if `thorough`, also of those that they name."""
    files = [file for path in paths for file in input_files(path, output)]
    states = [(str(file), _state(file, by_content=thorough)) for file in files]
    if thorough:
        named = (reference.file for reference in references(files))
        states += [(str(path), _state(path, by_content=False)) for path in named]
    content = [__version__, request.stage, request.inputs, request.options, states]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def write(folder: Path, state: str, extra_inputs: Iterable[Path], outputs: Iterable[str]) -> None:
    # Absolute names are other inputs; relative ones are the output's own files.
    names = [*(str(path.absolute()) for path in extra_inputs), *outputs]
    files = {name: _state(folder / name, by_content=True) for name in names}
    (folder / STAMP_FILE).write_text(json.dumps({"state": state, "files": files}))


def is_current(folder: Path, state: str) -> bool:
    watch(folder / STAMP_FILE)
    try:
        stamp = json.loads((folder / STAMP_FILE).read_bytes())
        return stamp["state"] == state and all(
            _state(folder / name, by_content=True) == known
            for name, known in stamp["files"].items()
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _state(path: Path, *, by_content: bool) -> str:
    watch(path)
    try:
        status = path.stat()
        if by_content and status.st_size <= _MAX_HASHED_BYTES and path.is_file():
            return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return "missing"
    return f"{status.st_size} {status.st_mtime_ns}"
