"""The `speechsift` command: finds a subcommand in `cli`, and imports nothing else."""

from __future__ import annotations

import atexit
import difflib
import gc
import io
import os
import sys
from importlib import import_module
from pathlib import Path

import speechsift

_COMMANDS_FOLDER = Path(speechsift.__file__).parent / "cli"


def command_names() -> list[str]:
    return sorted(path.stem for path in _COMMANDS_FOLDER.glob("[a-z]*.py"))


def main() -> None:
    first, *arguments = sys.argv[1:] or [""]
    name = first.replace("-", "_")
    if first in ("-h", "--help"):
        print(_usage())
    elif first == "--version":
        print(f"speechsift {speechsift.__version__}")
    elif name in command_names():
        for stream in (sys.stdout, sys.stderr):  # a file's name need not be UTF-8
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # Stages use one BLAS thread a job; this also covers a BLAS that is loaded late.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Collecting numba's many objects, as they load and at exit, would cost half a second.
        gc.set_threshold(100_000, 50, 100)
        atexit.register(gc.freeze)
        from speechsift.runtime.shell import run_from_shell

        function = getattr(import_module(f"speechsift.cli.{name}"), name)
        run_from_shell(function, arguments, f"speechsift {_dashed(name)}")
    else:
        close = difflib.get_close_matches(name, command_names(), n=1)
        hint = f"Did you mean {_dashed(close[0])}?" if close else "See speechsift --help."
        unknown = f"speechsift: no command '{first}'. {hint}"
        print(unknown if first else _usage(), file=sys.stderr)
        sys.exit(2)


def _usage() -> str:
    stages = [name for name in command_names() if name in speechsift.__all__]
    others = [name for name in command_names() if name not in stages]
    lines = ["Usage: speechsift COMMAND [OPTIONS] ARGUMENTS..."]
    for title, names in (("Stages", stages), ("Recogniser and tools", others)):
        lines += ["", f"{title}:", *(f"  {_dashed(name):20}{_purpose(name)}" for name in names)]
    return "\n".join([*lines, "", "speechsift COMMAND --help gives the options and an example."])


def _purpose(name: str) -> str:
    """The first line of a command's module, read without importing it."""
    with open(_COMMANDS_FOLDER / f"{name}.py", encoding="utf-8") as source:
        return source.readline().strip().strip('"')


def _dashed(name: str) -> str:
    return name.replace("_", "-")
