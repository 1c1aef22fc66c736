"""The `speechsift` command: finds a subcommand, and imports nothing else."""

from __future__ import annotations

import atexit
import difflib
import gc
import io
import os
import sys
from itertools import groupby

import speechsift
from speechsift.runtime.registry import command_files


def main() -> None:
    first, *arguments = sys.argv[1:] or [""]
    name, commands = first.replace("-", "_"), command_files()
    if first in ("-h", "--help"):
        print(_usage())
    elif first == "--version":
        print(f"speechsift {speechsift.__version__}")
    elif first == "completion":
        _print_completion(arguments)
    elif name in commands:
        for stream in (sys.stdout, sys.stderr):  # a file's name need not be UTF-8
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # Stages use one BLAS thread a job; this also covers a BLAS that is loaded late.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Collecting numba's many objects, as they load and at exit, would cost half a second.
        gc.set_threshold(400_000, 50, 100)
        atexit.register(gc.freeze)
        from speechsift.cli.shell import run_from_shell

        run_from_shell(commands[name].load(), arguments, f"speechsift {_dashed(name)}")
    else:
        close = difflib.get_close_matches(name, commands, n=1)
        hint = f"Did you mean {_dashed(close[0])}?" if close else "See speechsift --help."
        unknown = f"speechsift: no command '{first}'. {hint}"
        print(unknown if first else _usage(), file=sys.stderr)
        sys.exit(2)


def _print_completion(arguments: list[str]) -> None:
    from speechsift.cli.completion import SCRIPTS

    if len(arguments) != 1 or arguments[0] not in SCRIPTS:
        print(f"Usage: speechsift completion {'|'.join(SCRIPTS)} >FILE, to source", file=sys.stderr)
        sys.exit(0 if arguments in (["-h"], ["--help"]) else 2)
    print(SCRIPTS[arguments[0]]())


def _usage() -> str:
    lines = ["Usage: speechsift COMMAND [OPTIONS] ARGUMENTS..."]
    for title, files in groupby(command_files().values(), key=lambda file: file.group):
        lines += ["", f"{title}:", *(f"  {_dashed(f.path.stem):20}{f.purpose()}" for f in files)]
    lines.append(f"  {'completion':20}Print a completion script for bash, zsh or fish.")
    return "\n".join([*lines, "", "speechsift COMMAND --help gives the options and an example."])


def _dashed(name: str) -> str:
    return name.replace("_", "-")
