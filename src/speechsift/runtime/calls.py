"""Gives a function on Python values the checks and the summary of the command that it mirrors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from threadpoolctl import threadpool_limits

from speechsift.formats.summary import Summary, plain
from speechsift.runtime.command import Command


@contextmanager
def like_command(
    function: Callable[..., Summary], **options: Any
) -> Iterator[Callable[[Summary], Summary]]:
    """Check these options of a command, and yield what completes a summary with them."""
    command: Command = vars(function)["command"]
    checked = {p.name: p.checked(options[p.name]) for p in command.parameters if p.name in options}

    def completed(summary: Summary) -> Summary:
        return Summary(**plain(asdict(summary) | {"stage": command.name, "options": checked}))

    with threadpool_limits(1, "blas"):  # as in a command, so that sums keep their order
        yield completed
