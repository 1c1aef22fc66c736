"""The printed tables of `score` and `evaluate`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from speechsift.recognizer.scores import interval_text


def aligned(table: Sequence[Sequence[str]], left: Collection[int] = (0,)) -> list[str]:
    """The rows as lines. Columns are flush right, but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(
            cell.ljust(widths[at]) if at in left else cell.rjust(widths[at])
            for at, cell in enumerate(row)
        ).rstrip()
        for row in table
    ]


def difference_text(test: Mapping[str, Any]) -> str:
    return f"{test['difference']:+.1f} ({interval_text(test['interval'], '+')}), {test['verdict']}"
