"""What every benchmark shares: the data, a timed command, a peer's environment and a table."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("SPEECHSIFT_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
WORK = Path(os.environ.get("SPEECHSIFT_BENCH_DIR", ROOT / "exp" / "bench")).resolve()


@dataclass(frozen=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak resident size of the largest process
    output: str


def measure(*command: object, cwd: Path | None = None) -> Measurement:
    """Run a command in a process of its own, start-up included."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, cwd=cwd)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return Measurement(seconds, cpu_seconds, usage.ru_maxrss / 1024, output.read())


def speechsift(*arguments: object) -> Measurement:
    return measure(sys.executable, "-m", "speechsift", *arguments)


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of an environment that holds one peer, made on first use."""
    folder = WORK / "peers" / name
    python, installed = folder / "bin" / "python", folder / "installed.txt"
    if not installed.exists() or installed.read_text().splitlines() != list(requirements):
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "-qq", *requirements], check=True)
        installed.write_text("\n".join(requirements))
    return python


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, as the results page holds it."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)
