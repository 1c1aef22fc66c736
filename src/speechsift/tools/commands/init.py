"""Write the whole recipe, with its run.sh, into a folder."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

from speechsift.errors import InputError, some
from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import Option, StrPath
from speechsift.tools.recipe_files import INTERPRETER_FILE, recipe_files, write_files


@tool(example="speechsift init my_recipe && my_recipe/run.sh")
def init(folder: Annotated[StrPath, Option("Where the recipe goes.")]) -> Summary:
    """Write the whole recipe, with its run.sh, into a folder. No file of yours is replaced."""
    root, files = Path(folder), recipe_files()
    links = sorted({name.parts[0] for name in files if (root / name.parts[0]).is_symlink()})
    changed = [
        name
        for name, content in files.items()
        if name.name != INTERPRETER_FILE
        and (root / name).exists()
        and (root / name).read_bytes() != content
    ]
    if links or changed:
        remedy = "Choose a new folder, or add the stages to that recipe with 'speechsift install'"
        raise InputError(f"already has its own {some(links or changed)}", remedy, folder)
    write_files(root, files)
    run_script = shlex.quote(f"{root}/run.sh")
    return Summary([f"Wrote the recipe. Start it with {run_script}"], after={"files": len(files)})
