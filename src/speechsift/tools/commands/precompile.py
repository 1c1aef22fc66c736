"""Compile the stages' inner loops now, so that no run or cluster job has to."""

from __future__ import annotations

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Annotated

import speechsift
from speechsift.core.progress import log, track
from speechsift.core.receipts import watch
from speechsift.errors import SpeechsiftError
from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import RunOption


@tool(example="speechsift precompile", reusable=True)
def precompile(
    *, nj: Annotated[int | None, RunOption("Parallel jobs; else one a core.", min=1)] = None
) -> Summary:
    """Compile the stages' inner loops for this machine's kind of processor, and keep the code.

    It lasts until speechsift or numba changes. Without this, each loop is compiled on first use.
    """
    import numba

    from speechsift.tools.rehearsal import REHEARSALS, rehearse

    for source in (Path(numba.__file__), *Path(speechsift.__file__).parent.rglob("*.py")):
        watch(source)
    log.info("Compiling the inner loops, which takes up to a minute the first time")
    count = min(nj or os.cpu_count() or 1, len(REHEARSALS))
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(count, multiprocessing.get_context("fork")) as workers,
    ):
        steps = track(rehearse(Path(scratch), workers), "Compiling", sum(map(len, REHEARSALS)))
        try:
            folders = {folder for found in steps for folder in found}
        except BrokenProcessPool:
            message = "A compiler was killed, most often for lack of memory. Try a smaller --nj."
            raise SpeechsiftError(message) from None
    if not folders:
        log.warning("no compiled code is kept; NUMBA_CACHE_DIR may name a folder for it")
        return Summary([])
    for folder in folders:
        for file in Path(folder).glob("*.nbc"):
            watch(file)
    return Summary(["The inner loops are compiled"])
