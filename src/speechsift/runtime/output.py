"""An output folder that is replaced whole or not at all, by one run at a time."""

from __future__ import annotations

import ctypes
import errno
import fcntl
import os
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from speechsift.errors import InputError, some
from speechsift.formats import summary
from speechsift.progress import log
from speechsift.runtime.stamp import STAMP_FILE

# Kaldi's scripts keep splits and a copy of a data dir inside it, and replace them at will.
_DISPOSABLE = re.compile(rf"(log|\.backup|split\d+(utt|reco)?)/|{re.escape(summary.FILE_NAME)}$")
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class SafeOutput:
    """Builds the output in `.NAME.partial` beside it, and swaps it in on `commit`."""

    def __init__(self, folder: Path, inputs: Sequence[Path]) -> None:
        self.final = folder.resolve()
        self._given = folder
        self._inputs = inputs
        self._work = self.final.parent / f".{self.final.name}.partial"
        self._lock_path = self.final.parent / f".{self.final.name}.lock"
        self._previous = self._work / "previous"
        self.staging = self._work / "new"
        self.scratch = self._work / "scratch"
        self.keep_scratch = False

    def __enter__(self) -> SafeOutput:
        self._refuse_inputs()
        self.final.parent.mkdir(parents=True, exist_ok=True)
        self._lock = self._acquire_lock()
        self._restore_previous()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._restore_previous()
            if not self.keep_scratch:
                shutil.rmtree(self._work, ignore_errors=True)
        finally:
            self._lock_path.unlink(missing_ok=True)
            os.close(self._lock)

    def begin(self, stage: str, state: str) -> None:
        """Start the new output. What an interrupted run left is kept if it had the same `state`."""
        self._stage = stage
        self._refuse_foreign_files()
        state_file = self._work / "state"
        if not (state_file.is_file() and state_file.read_bytes() == state.encode()):
            shutil.rmtree(self._work, ignore_errors=True)
        for stale in (self.staging, self._previous):
            shutil.rmtree(stale, ignore_errors=True)
        self.staging.mkdir(parents=True)
        self.scratch.mkdir(exist_ok=True)
        state_file.write_text(state)

    def written_files(self) -> list[str]:
        return _files_below(self.staging)

    def commit(self) -> None:
        self._refuse_foreign_files()
        self._carry_over_logs()
        for name in (*self.written_files(), summary.FILE_NAME):
            if not (self.staging / name).is_symlink():
                with open(self.staging / name, "rb") as file:
                    os.fsync(file.fileno())  # a network disk reports that it is full only now
        was_working_dir = self.final.exists() and self.final.samefile(".")
        if not self.final.exists():
            self.staging.rename(self.final)
        elif not _exchange(self.staging, self.final):
            self.final.rename(self._previous)
            self.staging.rename(self.final)
        if was_working_dir:
            os.chdir(self.final)
        self.keep_scratch = False

    def _restore_previous(self) -> None:
        """Undo a swap that was stopped between its two renames."""
        if self._previous.exists() and not self.final.exists():
            self._previous.rename(self.final)

    def _acquire_lock(self) -> int:
        while True:
            lock = os.open(self._lock_path, os.O_CREAT | os.O_RDWR, 0o666)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.EACCES):
                    log.warning("%s: this file system has no locks; run one at a time", self._given)
                    return lock
                log.info("waiting for another run that writes %s", self._given)
                fcntl.flock(lock, fcntl.LOCK_EX)
            # The run that held the lock removed its file, so make sure that ours is the live one.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock), self._lock_path.stat()):
                    return lock
            os.close(lock)

    def _refuse_inputs(self) -> None:
        for given in self._inputs:
            path = given.resolve()
            if path.is_relative_to(self.final) or self.final.is_relative_to(path):
                relation = (
                    "is"
                    if path == self.final
                    else "holds"
                    if self.final in path.parents
                    else "is in"
                )
                cause = f"the output dir {relation} the input {given}"
                raise InputError(cause, "Choose another output dir", self._given)

    def _refuse_foreign_files(self) -> None:
        if not self.final.exists():
            return
        if not self.final.is_dir():
            raise InputError("the output dir is a file", "Choose another output dir", self._given)
        try:
            earlier = summary.read_summary(self.final)
        except InputError:
            foreign = [name for name in _walk(self.final) if not name.startswith("log/")]
        else:
            if earlier.stage != self._stage:
                cause = f"the output dir holds the result of {earlier.stage}"
                raise InputError(cause, "Choose another output dir", self._given)
            added = sorted(set(_files_below(self.final)).difference(map(str, earlier.files)))
            foreign = [name for name in added if not _made_by_prepare_lang(self.final / name)]
        if foreign:
            cause = f"the output dir holds files that this stage did not write ({some(foreign)})"
            raise InputError(cause, "Move them, or choose another output dir", self._given)

    def _carry_over_logs(self) -> None:
        """Keep the logs of others, such as the launcher that is running this very stage."""
        for name in _walk(self.final / "log"):
            source, target = self.final / "log" / name, self.staging / "log" / name
            if not target.exists() and f"log/{name}" != STAMP_FILE:
                target.parent.mkdir(parents=True, exist_ok=True)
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


def _files_below(folder: Path) -> list[str]:
    return [name for name in _walk(folder) if not _DISPOSABLE.match(name)]


def _made_by_prepare_lang(path: Path) -> bool:
    """Whether this is the `lexicon.txt` beside it with a 1.0 on each line, as Kaldi adds it."""
    source = path.with_name("lexicon.txt")
    if path.name != "lexiconp.txt" or not path.is_file() or not source.is_file():
        return False
    plain, weighted = ([x.split() for x in f.read_bytes().splitlines()] for f in (source, path))
    return weighted == [[*fields[:1], b"1.0", *fields[1:]] for fields in plain]


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    arguments = (_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE)
    return renameat2 is not None and renameat2(*arguments) == 0
