"""Nested values with arrays in one `.npz` file, without pickle: for jobs, models and indexes."""

from __future__ import annotations

import dataclasses
import json
import zipfile
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

from speechsift.errors import InputError

_CONTAINERS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def save_arrays(target: Path | IO[bytes], value: Any) -> None:
    """Save JSON's types, tuples, sets, bytes, paths, arrays and speechsift's dataclasses.

    Equal values give equal bytes. A file that users keep should hold a plain dict with a
    `format_version`, not dataclasses, whose names may change.
    """
    arrays: list[np.ndarray] = []
    layout = json.dumps(_encode(value, arrays))
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr(zipfile.ZipInfo("layout.json"), layout)
        for index, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{index}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load_arrays(path: Path) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                raise ValueError("compressed members could be of any size")
            return _decode(json.loads(archive.read("layout.json")), archive)
    except FileNotFoundError:
        raise InputError("no such file", "Check the path", path) from None
    except Exception:  # zipfile and numpy report damage through a dozen unrelated types
        cause = "is damaged, or was not written by speechsift"
        raise InputError(cause, "Run the stage that made it again", path) from None


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray | np.generic | bytes):
        is_bytes = isinstance(value, bytes)
        arrays.append(
            np.frombuffer(value, np.uint8) if isinstance(value, bytes) else np.asarray(value)
        )
        kind = "bytes" if is_bytes else "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: len(arrays) - 1}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Path):
        return {"path": str(value)}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"dict": [_encode(list(part), arrays) for part in (value, value.values())]}
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if type(value) in _CONTAINERS.values():
        items = list(value) if isinstance(value, tuple) else sorted(value)
        return {type(value).__name__: _encode(items, arrays)}
    names = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value) if f.init]
    state = {name: _encode(getattr(value, name), arrays) for name in names}
    return {"record": [type(value).__module__, type(value).__name__, state]}


def _decode(node: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(node, list):
        return [_decode(item, archive) for item in node]
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind in ("array", "scalar", "bytes"):
        with archive.open(f"{content}.npy") as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
        return array if kind == "array" else array[()] if kind == "scalar" else array.tobytes()
    if kind == "path":
        return Path(content)
    if kind == "range":
        return range(*content)
    if kind == "dict":
        return dict(zip(*_decode(content, archive), strict=True))
    if kind == "record":
        module, name, state = content
        return _record_type(module, name)(**{k: _decode(v, archive) for k, v in state.items()})
    return _CONTAINERS[kind](_decode(content, archive))


def _record_type(module: str, name: str) -> Any:
    """Find one of our own dataclasses or named tuples; a file can name nothing else."""
    if module.startswith("speechsift.") and "__main__" not in module:
        found = getattr(import_module(module), name)
        is_record = dataclasses.is_dataclass(found) or hasattr(found, "_fields")
        if is_record and found.__module__ == module:
            return found
    raise ValueError(f"{module}.{name} is not a speechsift record")
