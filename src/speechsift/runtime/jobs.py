"""Runs a stage's tasks: in this process, in local workers, or through a Kaldi job launcher."""

from __future__ import annotations

import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from speechsift.errors import SpeechsiftError
from speechsift.runtime.output import SafeOutput

Result = TypeVar("Result")
Mapper = Callable[[str, Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[Any]]


class Jobs:
    def __init__(self, output: SafeOutput, nj: int, cmd: str | None, encoding: str | None) -> None:
        self._output = output
        self._nj = nj
        self._cmd = cmd
        self._encoding = encoding
        self._pools: dict[bool, Executor] = {}

    def __enter__(self) -> Jobs:
        # One BLAS thread a job: `--nj` alone sets the load, and sums keep their order.
        self._blas_limit = threadpool_limits(1, "blas")
        return self

    def __exit__(self, *_: object) -> None:
        for pool in self._pools.values():
            pool.shutdown(cancel_futures=True)
        self._blas_limit.restore_original_limits()

    def map(
        self,
        name: str,
        function: Callable[..., Result],
        tasks: Iterable[tuple[Any, ...]],
        *,
        threads: bool = False,
    ) -> Iterator[Result]:
        """Yield `function(*task)` for each task, in order. `name` names the jobs' logs.

        Cut the work into tasks without regard to `--nj`, and the merged result cannot depend on
        it. `function` is a module-level function of this package; its arguments and result are
        what `save_arrays` takes. It may write files in `Run.scratch`, but not in `Run.dir`,
        because a rerun skips the tasks that had finished. `threads` suits a function that spends
        its time in compiled code or BLAS: on this machine, its arguments are then not copied.
        """
        if self._cmd:
            from speechsift.runtime.launch import launch

            self._output.keep_scratch = True
            yield from launch(
                self._cmd, self._nj, name, function, tasks, self._output, self._encoding
            )
            return
        remaining = iter(tasks)
        first = list(islice(remaining, 2))
        if self._nj == 1 or len(first) < 2:
            yield from (function(*task) for task in chain(first, remaining))
            return
        pool = self._pool(threads)
        pending: deque[Future[Result]] = deque()
        try:
            for task in chain(first, remaining):
                pending.append(pool.submit(function, *task))
                if len(pending) > 2 * self._nj:  # so that memory does not grow with the corpus
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenProcessPool:
            message = f"A worker of '{name}' was killed, most often for lack of memory."
            raise SpeechsiftError(f"{message} Try a smaller --nj.") from None

    def _pool(self, threads: bool) -> Executor:
        if threads not in self._pools:
            # Forked workers start at once, and a calling script needs no `__main__` guard.
            context = multiprocessing.get_context("fork")
            self._pools[threads] = (
                ThreadPoolExecutor(self._nj)
                if threads
                else ProcessPoolExecutor(self._nj, context, _exit_with_parent, (os.getpid(),))
            )
        return self._pools[threads]


def _exit_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
