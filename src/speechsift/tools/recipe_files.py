"""The recipe's scripts, which `init` and `install` copy."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import speechsift
from speechsift.formats.text import replace_file

INTERPRETER_FILE = "python.txt"

_PACKAGE = Path(speechsift.__file__).parent
# A wheel carries the recipe; an editable install finds it in the checkout.
_RECIPE = _PACKAGE / "recipe" if (_PACKAGE / "recipe").is_dir() else _PACKAGE.parent.parent
_PATTERNS = ("*.sh", "conf/*", "local/*.py", "local/*.txt", "steps/*.sh", "utils/*.sh")


def recipe_files() -> dict[Path, bytes]:
    """Each file by its place in a recipe, with a note of the Python that has speechsift."""
    paths = sorted(path for pattern in _PATTERNS for path in _RECIPE.glob(pattern))
    files = {path.relative_to(_RECIPE): path.read_bytes() for path in paths if path.is_file()}
    return {Path("steps", INTERPRETER_FILE): os.fsencode(sys.executable) + b"\n", **files}


def write_files(folder: Path, files: dict[Path, bytes]) -> None:
    for name, content in files.items():
        target = folder / name
        with replace_file(target) as file:  # a script that is running keeps its old text
            file.write(content)
            if content.startswith(b"#!"):
                mode = os.fstat(file.fileno()).st_mode
                os.fchmod(file.fileno(), mode | (mode & 0o444) >> 2)
