"""Add the stage scripts to a Kaldi or ESPnet recipe."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from speechsift.cli._recipe import INTERPRETER_FILE, recipe_files, write_files
from speechsift.errors import InputError
from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import Input, StrPath

FOLDER = Path("local", "speechsift")

_LINES_TO_ADD = f"""\
  # Before prepare_lang.sh: a dictionary for the flat start, in data/local/dict_sift/flat_start
  {FOLDER}/reorder_lexicon.sh data/local/dict data/local/dict_sift
  # Once the data dirs exist: the 10 hours that sound most like the dev set
  {FOLDER}/select_utts.sh --lexicon data/local/dict --target data/dev --hours 10 \\
    data/train data/train_10h
  # In place of steps/train_deltas.sh
  {FOLDER}/train_mapped_deltas.sh --cmd "$train_cmd" 2000 10000 \\
    data/train data/lang exp/mono_ali exp/tri1
  # Before training a network
  {FOLDER}/balance_frames.sh --cmd "$train_cmd" --nj 4 exp/tri1_ali exp/frames"""


@tool(example="speechsift install kaldi/egs/mini_librispeech/s5")
def install(recipe: Annotated[StrPath, Input("The folder with the recipe's run.sh.")]) -> Summary:
    """Put the stage scripts in the recipe's local/speechsift, and print the lines for run.sh.

    The scripts source the recipe's path.sh, and then run the Python that installed them. Run this
    again after an upgrade, or after moving that Python.
    """
    root = Path(recipe)
    folder = root / FOLDER
    if not root.is_dir():
        raise InputError("is not a folder", "Give the folder with the recipe's run.sh", root)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / INTERPRETER_FILE).is_file():
        raise InputError("holds files that speechsift did not write", "Move them", folder)
    files = recipe_files().items()
    scripts = {Path(name.name): content for name, content in files if name.parts[0] == "steps"}
    write_files(folder, scripts)
    lines = [f"Wrote {folder}. Add the stages that you want to run.sh:", "", _LINES_TO_ADD]
    if not (root / "path.sh").is_file():
        lines += ["", f"{root} has no path.sh; the scripts will use the environment as it is."]
    return Summary(lines, after={"files": len(scripts)})
