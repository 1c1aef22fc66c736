"""One job of `launch`: ``python -m speechsift.runtime.worker PLAN JOB``."""

from __future__ import annotations

import json
import logging
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from speechsift.core.progress import log
from speechsift.errors import SpeechsiftError
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.text import legacy_encoding


def run_job(plan_file: Path, job: int) -> None:
    plan = json.loads(plan_file.read_bytes())
    folder = plan_file.parent
    warnings: list[str] = []

    def hand_back(record: logging.LogRecord) -> bool:
        """A warning is for the user, who does not read a job's log."""
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log.addFilter(hand_back)
    for key in plan["shares"][job - 1]:
        module, name, task = load_arrays(folder / f"{key}.task")
        function = getattr(import_module(module), name)
        warnings.clear()
        with legacy_encoding(plan["encoding"]), threadpool_limits(1, "blas"):
            result = function(*task)
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as partial:
            save_arrays(partial.file, (result, warnings))
        Path(partial.name).rename(folder / f"{key}.result")


if __name__ == "__main__":
    try:
        run_job(Path(sys.argv[1]), int(sys.argv[2]))
    except (SpeechsiftError, OSError) as error:
        sys.exit(f"error: {error}")
