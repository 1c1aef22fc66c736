"""An output folder that is replaced whole or not at all, by one run at a time."""

from __future__ import annotations

import ctypes
import errno
import fcntl
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from speechsift.core.progress import log
from speechsift.formats import summary
from speechsift.runtime import ownership
from speechsift.runtime.inputs import refuse_nesting, refuse_pointers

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
        for folder in (self.final, self._work):
            refuse_nesting(self._inputs, folder, self._given)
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
        refuse_pointers(self._inputs, self.final, self._given)
        ownership.refuse_users_files(self.final, stage, self._given)
        state_file = self._work / "state"
        if not (state_file.is_file() and state_file.read_bytes() == state.encode()):
            shutil.rmtree(self._work, ignore_errors=True)
        for stale in (self.staging, self._previous):
            shutil.rmtree(stale, ignore_errors=True)
        self.staging.mkdir(parents=True)
        if self.final.exists():
            _copy_access(self.final, self.staging)
        self.scratch.mkdir(exist_ok=True)
        state_file.write_text(state)

    def commit(self, extra_inputs: Sequence[Path] = ()) -> None:
        """`extra_inputs` are files that the stage turned out to need."""
        refuse_pointers(extra_inputs, self.final, self._given)
        ownership.refuse_users_files(self.final, self._stage, self._given)
        for name in (*ownership.result_files(self.staging), summary.FILE_NAME):
            if not (self.staging / name).is_symlink():
                with open(self.staging / name, "rb") as file:
                    os.fsync(file.fileno())  # a network disk reports that it is full only now
        ownership.write_record(self.staging)
        if self.final.exists():
            ownership.carry_over(self.final, self.staging, self._given)
            self._replace_content()
        else:
            self.staging.rename(self.final)
        self.keep_scratch = False

    def _replace_content(self) -> None:
        """Swap the new folder in, refill the old one out of sight, and swap that back.

        The name always stands for a whole result, and in the end for the same folder as before:
        the one that a shell may be in, with its owner and its permissions.
        """
        self._swap()
        try:
            ownership.mirror(self.final, self.staging)
        except OSError as error:
            log.warning("%s is now a new folder (%s); enter it again", self._given, error.strerror)
        else:
            self._swap()

    def _swap(self) -> None:
        if not _exchange(self.staging, self.final):
            self.final.rename(self._previous)
            self.staging.rename(self.final)
            self._previous.rename(self.staging)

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


def _copy_access(source: Path, target: Path) -> None:
    """Copy a folder's group, mode and default ACL, which the files made in it inherit."""
    with suppress(OSError):  # a group that the user is not in
        os.chown(target, -1, source.stat().st_gid)
    with suppress(OSError):  # a file system without permissions
        shutil.copystat(source, target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    arguments = (_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE)
    return renameat2 is not None and renameat2(*arguments) == 0
