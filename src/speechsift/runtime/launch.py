"""Sends tasks through a Kaldi-style launcher (`run.pl`, `queue.pl`, `slurm.pl` or ours)."""

from __future__ import annotations

import hashlib
import io
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from speechsift.core.progress import log
from speechsift.errors import SpeechsiftError, UsageError
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.runtime.output import SafeOutput

_LOG_LINES_SHOWN = 12
_SHELL_SAFE = re.compile(r"(?!.*JOB)[A-Za-z0-9_./+-]+")


def launch(
    cmd: str,
    nj: int,
    name: str,
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    output: SafeOutput,
    encoding: str | None,
) -> Iterator[Any]:
    """Run the tasks that have no result yet in at most `nj` jobs, and yield all the results."""
    launcher = _find_launcher(cmd)
    folder = output.scratch / "jobs"
    folder.mkdir(exist_ok=True)
    keys = [_store_task(folder, function, task) for task in tasks]
    missing = [key for key in dict.fromkeys(keys) if not (folder / f"{key}.result").exists()]
    if len(missing) < len(set(keys)):
        log.info("%s: %d of %d tasks were already done", name, len(keys) - len(missing), len(keys))
    if missing:
        shares = [missing[job::nj] for job in range(min(nj, len(missing)))]
        plan = folder / f"{name}.json"
        plan.write_text(json.dumps({"shares": shares, "encoding": encoding}))
        python = [sys.executable, *(["-E"] if sys.flags.ignore_environment else [])]
        worker = shlex.join([*python, "-m", "speechsift.runtime.worker", str(plan)])
        lines = f'cd {shlex.quote(os.getcwd())}\nexec {worker} "$1"\n'
        (folder / f"{name}.sh").write_bytes(os.fsencode(lines))
        with _shell_safe_name(folder.parent.parent) as work:
            logs = (output.staging / "log").relative_to(folder.parent.parent)
            script = (folder / f"{name}.sh").relative_to(folder.parent.parent)
            jobs = [f"JOB=1:{len(shares)}", f"{work}/{logs}/{name}.JOB.log"]
            command = [*launcher, *jobs, "bash", f"{work}/{script}", "JOB"]
            log.debug("%s", shlex.join(command))
            status, printed = _run_launcher(command)
        for job, share in enumerate(shares, 1):
            if not all((folder / f"{key}.result").exists() for key in share):
                job_log = output.staging / "log" / f"{name}.{job}.log"
                raise _failure(f"Job {job} of {len(shares)} of '{name}'", job_log, printed)
        if status:
            raise _failure(f"The launcher of '{name}'", None, printed)
        shutil.rmtree(output.staging / "q", ignore_errors=True)  # queue.pl's and slurm.pl's scripts
    said: set[str] = set()
    for key in keys:
        (folder / f"{key}.task").unlink(missing_ok=True)
        result, warnings = load_arrays(folder / f"{key}.result")
        for warning in (warning for warning in warnings if warning not in said):
            said.add(warning)
            log.warning("%s", warning)
        yield result


def _run_launcher(command: list[str]) -> tuple[int, bytes]:
    """A stage that is stopped stops its launcher, which can then end the jobs."""
    catches = threading.current_thread() is threading.main_thread()
    if catches := catches and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as launcher:
            try:
                printed = launcher.communicate()[0]
            finally:
                launcher.terminate()
        return launcher.returncode, printed
    finally:
        if catches:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _find_launcher(cmd: str) -> list[str]:
    try:
        words = shlex.split(cmd)
    except ValueError as error:
        raise UsageError(f"--cmd {cmd}: {error}.") from None
    if not words or not shutil.which(words[0]):
        raise UsageError(f"--cmd {cmd}: no such launcher. Source path.sh, or give its path.")
    return words


def _store_task(folder: Path, function: Callable[..., Any], task: tuple[Any, ...]) -> str:
    """Store a task under a digest of its content, by which a rerun finds its result."""
    content = io.BytesIO()
    save_arrays(content, (function.__module__, function.__name__, tuple(task)))
    key = hashlib.sha256(content.getbuffer()).hexdigest()[:32]
    (folder / f"{key}.task").write_bytes(content.getbuffer())
    return key


@contextmanager
def _shell_safe_name(folder: Path) -> Iterator[str]:
    """A name for the folder that survives a launcher, which has bash parse it and replaces JOB.

    Where the folder has none, a link in the working dir, which every job shares, gives it one.
    """
    for name in (os.path.relpath(folder), str(folder)):
        if _SHELL_SAFE.fullmatch(name) and not name.startswith("-"):
            yield name
            return
    with tempfile.TemporaryDirectory(prefix=".speechsift-", dir=".") as links:
        Path(links, "work").symlink_to(folder)
        yield f"{Path(links).name}/work"


def _failure(subject: str, job_log: Path | None, launcher_output: bytes) -> SpeechsiftError:
    if job_log and job_log.exists():
        source, content = f"Its log, {job_log}, ends", job_log.read_bytes()
    else:
        source, content = "The launcher said", launcher_output
    ending = content.decode(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
    lines = [f"{subject} failed; a rerun does only what is missing. {source}:", *ending]
    return SpeechsiftError("\n  ".join(lines))
