"""Lets a recipe pass over a step that is up to date, without waiting for the step's imports.

A receipt holds a command line, what it printed, and the status of every path that was looked at to
find it up to date. While all of those are the same, so would the verdict be. If any differs, the
step starts as usual and judges for itself.

    python -S receipts.py -m speechsift ARGUMENTS...

prints what that command did and exits with 0, if $SPEECHSIFT_RECEIPTS has its receipt. This file is
thus also a script, and imports only what loads at once.
"""

import os
import sys
import time
import zlib

FOLDER_VARIABLE = "SPEECHSIFT_RECEIPTS"
_FORMAT = "speechsift receipt 1"
_SECOND = 10**9


class Receipt:
    """As a context, it gathers the paths that are given to `watch`."""

    active: "Receipt | None" = None

    def __init__(self) -> None:
        self.statuses: dict[str, str] = {}
        self.is_void = False

    def __enter__(self) -> None:
        Receipt.active = self

    def __exit__(self, *_: object) -> None:
        Receipt.active = None

    def write(self, command: list[str], out: bytes, err: bytes) -> None:
        """A receipt only saves time, so one that cannot be written is no error."""
        if self.is_void or b"\0" in out + err:
            return
        key, path = _key_and_path(command)
        watched = (os.fsencode(field) for pair in self.statuses.items() for field in pair)
        try:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(partial := f"{path}.{os.getpid()}", "wb") as file:
                file.write(b"\0".join([key, out, err, *watched, b"end"]))
            os.replace(partial, path)
        except OSError:
            return


def watch(path: "str | os.PathLike[str]") -> None:
    """Say that the verdict rests on this path, which need not exist. Call it before reading."""
    if (receipt := Receipt.active) and (name := os.fspath(path)) not in receipt.statuses:
        receipt.statuses[name] = status = _status(name)
        # Where times are whole seconds, a change later in this one would not show.
        changed = int(status.partition(" ")[0] or 1)
        if changed % _SECOND == 0 and time.time_ns() - changed < 2 * _SECOND:
            void_receipt()


def void_receipt() -> None:
    """Say that the verdict rests on more than was watched."""
    if Receipt.active:
        Receipt.active.is_void = True


def replay(command: list[str]) -> bool:
    key, path = _key_and_path(command)
    try:
        with open(path, "rb") as file:
            theirs, out, err, *watched, end = file.read().split(b"\0")
        pairs = zip(watched[::2], watched[1::2], strict=True)
        if (theirs, end) != (key, b"end") or any(_status(p) != was.decode() for p, was in pairs):
            return False
    except (OSError, ValueError):
        return False
    for stream, printed in ((sys.stderr, err), (sys.stdout, out)):
        stream.buffer.write(printed)
        stream.flush()
    return True


def _key_and_path(command: list[str]) -> tuple[bytes, str]:
    settings = [os.environ.get(name) for name in ("SPEECHSIFT_REUSE", "PYTHONPATH")]
    words = list(map(os.fsencode, [os.getcwd(), sys.executable, *command]))
    key = ascii([_FORMAT, settings, words]).encode()
    return key, os.path.join(os.environ[FOLDER_VARIABLE], f"{zlib.crc32(key):08x}")


def _status(path: str | bytes) -> str:
    """Unlike the time of modification, that of the last change cannot be set back."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ""
    return f"{status.st_ctime_ns} {status.st_mtime_ns} {status.st_size} {status.st_ino}"


if __name__ == "__main__":
    os._exit(0 if replay(sys.argv[1:]) else 1)
