"""`summary.json`: what a stage was asked to do, what it achieved, and which files it wrote."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from speechsift.errors import InputError
from speechsift.formats.text import read_text, write_lines

FILE_NAME = "summary.json"
FORMAT_VERSION = 1


@dataclass
class Summary:
    """The result of a command.

    `lines` are what it prints, the first being the headline. `before` and `after` hold figures
    under the same names; `details` holds the rest, such as the curves that the report draws.
    """

    lines: list[str] = field(default_factory=list)
    before: dict[str, Any] = field(default_factory=dict)
    after: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    stage: str = ""
    inputs: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)


def summary_json(summary: Summary) -> str:
    content = {"format_version": FORMAT_VERSION, **plain(asdict(summary))}
    return json.dumps(content, indent=1, ensure_ascii=False).encode(errors="replace").decode()


def write_summary(folder: Path, summary: Summary) -> None:
    write_lines(folder / FILE_NAME, [summary_json(summary)])


def read_summary(folder: str | Path) -> Summary:
    path = Path(folder, FILE_NAME)
    try:
        content = json.loads(read_text(path, as_typed=True))
        version = content["format_version"]
        if version > FORMAT_VERSION:
            cause = f"has format version {version}, and this release reads {FORMAT_VERSION}"
            raise InputError(cause, "Upgrade speechsift", path)
        values = {item.name: content[item.name] for item in fields(Summary)}
        if any(type(values[name]) is not type(empty) for name, empty in vars(Summary()).items()):
            raise TypeError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("is not a speechsift summary", "Run the stage again", path) from None
    return Summary(**values)


def plain(value: Any) -> Any:
    """Turn arrays, paths and tuples into the types of JSON, and infinity and NaN into null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
