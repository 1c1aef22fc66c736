"""The files that a stage's inputs consist of, and those that they point to."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from speechsift.core.receipts import void_receipt, watch
from speechsift.errors import InputError, some
from speechsift.formats import summary
from speechsift.formats.tables import Reference, is_scp, scp_references
from speechsift.formats.text import is_text, read_blocks

# In a folder with one of these files, logs and splits come and go without changing the data.
_TOOLKIT_FILES = {summary.FILE_NAME, "utt2spk", "feats.scp", "wav.scp", "final.mdl", "num_jobs"}
_BY_PRODUCT = re.compile(r"log|q|split\d+(utt|reco)?")
_MAX_FILES_OPENED = 50  # among more, only a name such as x.jsonl suggests a manifest
_OTHER_DIR = "Choose another output dir"


def input_files(path: Path, output: Path) -> Iterator[Path]:
    """A file itself, or the files below a folder. Links are followed, but not to the `output`."""
    watch(path)
    if not path.is_dir():
        yield path
    seen = {os.path.realpath(path)}
    for parent, folders, files in os.walk(path, followlinks=True):
        yield from (Path(parent, name) for name in sorted(files))
        is_toolkits = not _TOOLKIT_FILES.isdisjoint(files)
        names, folders[:] = sorted(folders), []
        for name in names:
            if name.startswith(".") or (is_toolkits and _BY_PRODUCT.fullmatch(name)):
                continue
            real = os.path.realpath(folder := Path(parent, name))
            watch(folder)
            if Path(real).is_relative_to(output):
                yield folder
            elif real not in seen and not output.is_relative_to(real):
                seen.add(real)
                folders.append(name)


def references(files: Sequence[Path]) -> Iterator[Reference]:
    """What the tables and manifests among these files name, and any table that they name."""
    yield from _manifest_references(files)
    tables = [file for file in files if is_scp(file) and file.is_file()]
    seen = set(map(os.path.realpath, tables))
    for table in tables:
        for reference in scp_references(table):
            yield reference
            if is_scp(reference.file) and (real := os.path.realpath(reference.file)) not in seen:
                seen.add(real)
                tables.append(reference.file)


def _manifest_references(files: Sequence[Path]) -> Iterator[Reference]:
    from speechsift.corpus.forms import open_manifest
    from speechsift.formats.record_files import is_usual_name

    for file in files if len(files) <= _MAX_FILES_OPENED else filter(is_usual_name, files):
        with suppress(InputError):  # which is for the stage to report, if it reads this file
            if file.is_file() and (manifest := open_manifest(file)) is not None:
                void_receipt()  # each form has its own places where it looks for audio
                yield from manifest.references()


def refuse_nesting(inputs: Sequence[Path], output: Path, shown: Path) -> None:
    """Fail if the output is an input, holds one or lies in one. `shown` is its name as typed."""
    for given in inputs:
        path = Path(os.path.realpath(given))
        if path.is_relative_to(output) or output.is_relative_to(path):
            relation = "is" if path == output else "holds" if output in path.parents else "is in"
            raise InputError(f"the output dir {relation} the input {given}", _OTHER_DIR, shown)


def refuse_pointers(inputs: Sequence[Path], output: Path, shown: Path) -> None:
    """Fail if an input needs a file of the output, through a link or an entry of a table."""
    if not output.is_dir():
        return
    files = [file for path in inputs for file in input_files(path, output)]
    inside, remedy = _Inside(output), f"{_OTHER_DIR}: writing {shown} would destroy that file"
    for file in filter(inside, files):
        raise InputError(f"is a link to {os.path.realpath(file)}, in the output dir", remedy, file)
    # Entries name audio and archives, and a command may name a table. So where the output has
    # only text, as a subset does, a pool of millions is spared a look at each of its files.
    if not any(map(_may_be_named, input_files(output, output / "log"))):
        files = [file for file in files if is_scp(file) and _names_a_table(file)]
    for table, line, key, file in references(files):
        if inside(file):
            cause = f"the entry {some([key])} needs {file}, which is in the output dir"
            raise InputError(cause, remedy, table, line)


def _may_be_named(file: Path) -> bool:
    try:
        return ".ark" in file.suffixes or not is_text(file)
    except InputError:
        return True


def _names_a_table(table: Path) -> bool:
    try:
        return any(".scp" in block for _, block in read_blocks(table, as_typed=True))
    except InputError:
        return False


class _Inside:
    """Tells whether a path leads into a folder. It resolves each parent only once."""

    def __init__(self, folder: Path) -> None:
        self._prefix = f"{folder}{os.sep}"
        self._parents: dict[str, str] = {}

    def __call__(self, path: Path) -> bool:
        parent, name = os.path.split(path)
        if parent not in self._parents:
            self._parents[parent] = os.path.realpath(parent)
        place = os.path.join(self._parents[parent], name)
        target = os.path.realpath(place) if os.path.islink(place) else place
        return place.startswith(self._prefix) or f"{target}{os.sep}".startswith(self._prefix)
