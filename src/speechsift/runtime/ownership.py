"""Tells a stage's own files from what the user has added to its output dir, or edited there."""

from __future__ import annotations

import json
import os
import re
import shutil
import zlib
from itertools import count
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats import summary
from speechsift.formats.dict_dir import is_made_by_prepare_lang
from speechsift.runtime.stamp import STAMP_FILE

RECORD_FILE = "log/written.json"
FORMAT_VERSION = 1
# Launchers and Kaldi's scripts put these beside a result. They go on into the next one.
_CARRIED_OVER = re.compile(r"(log|q|\.backup|split\d+(utt|reco)?)(/|$)")
_BACKUP = ".backup"


def result_files(folder: Path) -> list[str]:
    """The files below a folder, without its summary and what is carried over."""
    names = (name for name in _walk(folder) if not _CARRIED_OVER.match(name))
    return [name for name in names if name != summary.FILE_NAME]


def write_record(folder: Path) -> None:
    """Note each file's content, by which a later run knows whether it has been edited."""
    names = [*result_files(folder), summary.FILE_NAME]
    files = {name: [_checksum(folder / name), _modified(folder / name)] for name in names}
    (folder / RECORD_FILE).write_text(
        json.dumps({"format_version": FORMAT_VERSION, "files": files})
    )


def refuse_users_files(folder: Path, stage: str, shown: Path) -> None:
    """Fail if replacing the folder would lose anything but what `stage` wrote there."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError("the output dir is a file", "Choose another output dir", shown)
    try:
        earlier = summary.read_summary(folder)
    except InputError:
        added = [name for name in _walk(folder) if not name.startswith("log/")]
    else:
        if earlier.stage != stage:
            cause = f"the output dir holds the result of {earlier.stage}"
            raise InputError(cause, "Choose another output dir", shown)
        others = sorted(set(result_files(folder)).difference(map(str, earlier.files)))
        added = [name for name in others if not is_made_by_prepare_lang(folder / name)]
    if added:
        cause = f"the output dir holds files that this stage did not write ({some(added)})"
        raise InputError(cause, "Move them, or choose another output dir", shown)
    record = _read_record(folder) or {}
    if edited := [name for name, known in record.items() if _differs(folder / name, *known)]:
        cause = f"the output dir holds files that were edited after this stage ({some(edited)})"
        raise InputError(cause, "Move or delete them, or choose another output dir", shown)


def carry_over(old: Path, new: Path, shown: Path) -> None:
    """Give the new output the logs, splits, backups and empty folders of the old one."""
    if not old.is_dir():
        return
    for name in _walk(old):
        is_ours = name in (STAMP_FILE, RECORD_FILE) or os.path.lexists(new / name)
        if _CARRIED_OVER.match(name) and not is_ours:
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            _link(old / name, new / name)
    for parent, folders, files in os.walk(old, topdown=False):
        name = os.path.relpath(parent, old)
        if not folders and not files and not os.path.lexists(new / name):
            (new / name).mkdir(parents=True)
        if _CARRIED_OVER.match(name) and (new / name).is_dir():
            shutil.copystat(parent, new / name)  # Kaldi tells a stale split by its age
    if _read_record(old) is None and (old / summary.FILE_NAME).is_file():
        _back_up_possible_edits(old, new, shown)


def mirror(source: Path, target: Path) -> None:
    """Give `target` the content of `source`. Folders that both have stay the same folders."""
    for path in target.iterdir():
        if not _is_folder(path):
            path.unlink()
        elif not _is_folder(source / path.name):
            shutil.rmtree(path)
    for path in source.iterdir():
        if not _is_folder(path):
            _link(path, target / path.name)
            continue
        (target / path.name).mkdir(exist_ok=True)
        mirror(path, target / path.name)
        status = path.stat()
        os.utime(target / path.name, ns=(status.st_atime_ns, status.st_mtime_ns))


def _back_up_possible_edits(old: Path, new: Path, shown: Path) -> None:
    """Without a record only a file's age hints at an edit, and a copied folder looks the same."""
    finished = _modified(old / summary.FILE_NAME)
    later = [name for name in result_files(old) if _modified(old / name) > finished]
    if edited := [name for name in later if _checksum(old / name) != _checksum(new / name)]:
        places = (Path(_BACKUP, f"edited{number}") for number in count(1))
        place = next(place for place in places if not os.path.lexists(new / place))
        for name in edited:
            (new / place / name).parent.mkdir(parents=True, exist_ok=True)
            _link(old / name, new / place / name)
        log.warning("%s may have been edited, so see %s for a copy", some(edited), shown / place)


def _read_record(folder: Path) -> dict[str, tuple[str, int]] | None:
    try:
        files = json.loads((folder / RECORD_FILE).read_bytes())["files"]
        record = {name: (checksum, modified) for name, (checksum, modified) in files.items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    return record


def _differs(path: Path, checksum: str, modified: int) -> bool:
    """A file that is gone has nothing to lose, and one of the same age and size is not read."""
    if not os.path.lexists(path):
        return False
    is_untouched = _modified(path) == modified and checksum.startswith(f"{path.lstat().st_size} ")
    return not is_untouched and _checksum(path) != checksum


def _checksum(path: Path) -> str:
    if path.is_symlink():
        return f"link to {os.readlink(path)}"
    if not path.is_file():
        return "no file"
    crc = 0
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
        return f"{file.tell()} {crc:08x}"


def _modified(path: Path) -> int:
    return path.lstat().st_mtime_ns


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except OSError:
        shutil.copy2(source, target, follow_symlinks=False)


def _walk(folder: Path) -> list[str]:
    """Relative names of the files and links below a folder."""
    names = []
    for parent, folders, files in os.walk(folder):
        links = [name for name in folders if Path(parent, name).is_symlink()]
        names += [str(Path(parent, name).relative_to(folder)) for name in files + links]
    return sorted(names)
