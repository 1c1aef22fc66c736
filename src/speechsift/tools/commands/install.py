"""Add the stage scripts to a Kaldi or ESPnet recipe."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Annotated

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import Input, StrPath
from speechsift.tools.recipe_files import INTERPRETER_FILE, recipe_files, write_files

FOLDER = Path("local", "speechsift")
RECORD_FILE = Path("installed.json")
FORMAT_VERSION = 1
# The digests of the first release's scripts, which it installed without a record.
_UNRECORDED = {
    "adapt_lm.sh": "6043d8052e3650f4",
    "balance_frames.sh": "38e091f46dfbe6e0",
    "compute_posteriors.sh": "805b5cf1ab100764",
    "design_prompts.sh": "d44af525a316d861",
    "force_align.sh": "27d5a7a45918be62",
    "make_features.sh": "7cca80009f1188ac",
    "make_lang.sh": "318bd2d99ccfb553",
    "map_triphones.sh": "261fd033f145c845",
    "recognize.sh": "8bda222d6612df8f",
    "reorder_lexicon.sh": "6dc465eaa8aec017",
    "select_utts.sh": "26fb26e47131054e",
    "speechsift.sh": "393b60a57dabb685",
    "train_klhmm.sh": "6bf5363c77569d7b",
    "train_lm.sh": "8f647a1204c0d374",
    "train_mapped_deltas.sh": "6997cd776c27be06",
    "train_mlp.sh": "bb2a353d4e50b10b",
    "train_monophones.sh": "ae1ac048f2e692dc",
    "train_triphones.sh": "b7be03845d9830f0",
}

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
    again after an upgrade, or after moving that Python. A script that you have edited is kept.
    """
    root = Path(recipe)
    folder = root / FOLDER
    if not root.is_dir():
        raise InputError("is not a folder", "Give the folder with the recipe's run.sh", root)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / INTERPRETER_FILE).is_file():
        raise InputError("holds files that speechsift did not write", "Move them", folder)
    files = recipe_files().items()
    scripts = {Path(name.name): content for name, content in files if name.parts[0] == "steps"}
    record = _read_record(folder)
    edited = [name for name, new in scripts.items() if _is_edited(folder / name, new, record)]
    fresh = {name: content for name, content in scripts.items() if name not in edited}
    record |= {name.name: _digest(content) for name, content in fresh.items()}
    content = json.dumps({"format_version": FORMAT_VERSION, "files": record}, indent=1)
    write_files(folder, {**fresh, RECORD_FILE: f"{content}\n".encode()})
    if edited:
        message = "%s: kept what you have edited: %s. Delete a script to get this release's"
        log.warning(message, folder, some(edited))
    lines = [f"Wrote {folder}. Add the stages that you want to run.sh:", "", _LINES_TO_ADD]
    if not (root / "path.sh").is_file():
        lines += ["", f"{root} has no path.sh; the scripts will use the environment as it is."]
    return Summary(lines, after={"files": len(fresh)}, details={"kept": edited})


def _read_record(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECORD_FILE).read_bytes())["files"])
    except (OSError, ValueError, LookupError, TypeError):
        return dict(_UNRECORDED)


def _is_edited(path: Path, new: bytes, record: dict[str, str]) -> bool:
    if path.name == INTERPRETER_FILE or not path.exists():
        return path.is_symlink()
    return path.is_symlink() or _digest(path.read_bytes()) not in (
        _digest(new),
        record.get(path.name),
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
