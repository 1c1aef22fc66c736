"""Messages and progress: a bar on a terminal, plain lines in a log."""

from __future__ import annotations

import logging
import multiprocessing
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeVar

Item = TypeVar("Item")

# `log.warning` and `log.info` (a note) reach the user; `log.debug` goes to the stage's log alone.
log = logging.getLogger("speechsift")

SECONDS_BEFORE_BAR = 0.5
SECONDS_BETWEEN_LINES = 10.0

_bars: list[Any] = []


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items, showing progress once they have taken a noticeable time."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    on_terminal = sys.stderr.isatty() and multiprocessing.parent_process() is None
    due = time.monotonic() + (SECONDS_BEFORE_BAR if on_terminal else SECONDS_BETWEEN_LINES)
    bar = None
    try:
        for done, item in enumerate(items, 1):
            yield item
            if (now := time.monotonic()) < due:
                continue
            if not on_terminal:
                log.info("%s: %s%s", description, f"{done:,}", f" of {total:,}" if total else "")
                due = now + SECONDS_BETWEEN_LINES
            elif bar := bar or _start_bar(description, total):
                bar.update(bar.task_ids[0], completed=done, refresh=True)
                due = now + 0.1
    finally:
        if bar:
            _bars.remove(bar)
            bar.stop()


def _start_bar(description: str, total: int | None) -> Any:
    """Start a bar, unless another loop already shows one."""
    if _bars or not log.isEnabledFor(logging.INFO):
        return None
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # No refresh thread: workers may be forked while the bar is up.
    bar = Progress(console=Console(stderr=True), transient=True, auto_refresh=False)
    bar.add_task(escape(description), total=total)
    bar.start()
    _bars.append(bar)
    return bar
