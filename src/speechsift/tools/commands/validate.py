"""Check a data dir or dict dir by Kaldi's rules; list every problem."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from speechsift.core.progress import log
from speechsift.errors import InputError, SpeechsiftError, UsageError
from speechsift.formats.lexicon import paused_collector
from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import Input, Option, StrPath
from speechsift.tools.validation.data_rules import DATA_FILES, check_data_dir
from speechsift.tools.validation.dict_rules import DICT_FILES, check_dict_dir
from speechsift.tools.validation.findings import Violations

# The tables that Kaldi's script insists on, unless it is given --no-NAME.
_USUAL_TABLES = {"feats": "feats.scp", "text": "text", "wav": "wav.scp"}


@tool(example="speechsift validate --require text,wav data/train")
@paused_collector()
def validate(
    dir: Annotated[StrPath, Input("Data dir or dict dir.")],
    *,
    require: Annotated[
        Sequence[Literal["feats", "text", "wav"]],
        Option("Which of feats, text and wav must exist; else each is checked if it does."),
    ] = (),
    non_print: Annotated[bool, Option("Allow unprintable characters in the text.")] = False,
    max_shown: Annotated[int, Option("Lines to show for each rule in each file.", min=1)] = 5,
) -> Summary:
    """Check a folder as Kaldi's validate_data_dir.sh or validate_dict_dir.pl does.

    Reports every problem in one go, with its file, line and remedy, and changes nothing.
    Exits with 1 if there is a problem; warnings do not count.
    """
    folder, found = Path(dir), Violations(max_shown)
    kind = _kind_of(folder)
    if kind == "data dir":
        required = [_USUAL_TABLES[name] for name in require]
        sizes = check_data_dir(folder, found, required, non_print)
    elif require:
        raise UsageError(f"--require is for data dirs, and {folder} is a dict dir.")
    else:
        sizes = check_dict_dir(folder, found)
    warnings = found.messages(fatal=False)
    for warning in warnings:
        log.warning("%s", warning)
    if count := found.count(fatal=True):
        headline = f"the {kind} {folder} has {count:,} problem{'s' * (count > 1)}:"
        raise SpeechsiftError("\n".join([headline, *found.messages(fatal=True)]))

    listed = ", ".join(f"{name} {size:,}" for name, size in sorted(sizes.items()))
    lines = [f"{folder} is a valid {kind} ({listed})"]
    absent = [name for name, table in _USUAL_TABLES.items() if not (folder / table).exists()]
    if kind == "data dir" and absent:
        flags = " ".join(f"--no-{name}" for name in absent)
        lines.append(f"Kaldi's validate_data_dir.sh needs {flags} for it")
    return Summary(lines, after=sizes, details={"kind": kind, "warnings": warnings})


def _kind_of(folder: Path) -> str:
    """A broken folder may lack any one file, so it is of the kind that it has more files of."""
    if not folder.is_dir():
        raise InputError("is not a folder", "Give the data dir or dict dir that holds it", folder)
    names = {path.name.removesuffix(".gz") for path in folder.iterdir()}
    data, dictionary = (len(names.intersection(files)) for files in (DATA_FILES, DICT_FILES))
    if not data and not dictionary:
        remedy = "Give a folder such as data/train or data/local/dict"
        if "L.fst" in names:
            remedy = "Check a lang dir with Kaldi's utils/validate_lang.pl"
        raise InputError("is neither a data dir nor a dict dir", remedy, folder)
    return "data dir" if data >= dictionary else "dict dir"
