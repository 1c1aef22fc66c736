"""What a stage gives the report: the `REPORT` in its folder's `report.py`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from speechsift.core.charts import Chart
from speechsift.formats.summary import Summary


@dataclass(frozen=True)
class Excerpt:
    """An utterance to read and listen to."""

    title: str
    words: list[tuple[str, bool]]  # each with whether it is marked
    notes: list[str]
    clip: str | None = None  # a FLAC file in the stage's output


@dataclass(frozen=True)
class Section:
    title: str
    figure: str  # the name of the one figure that stands for the stage
    before: str
    after: str
    advice: str
    charts: list[Chart]
    excerpts: Sequence[Excerpt] = ()


@dataclass(frozen=True)
class StageReport:
    stage: str
    section: Callable[[Summary], Section]
    place: int  # sections stand in the order of a recipe
    baselines: tuple[str, ...] = ()  # the methods that serve only to compare with


def figures(summary: Summary, key: str, form: str) -> tuple[str, str]:
    """A figure before and after, as text."""
    before, after = (side.get(key) for side in (summary.before, summary.after))
    return "–" if before is None else format(before, form), format(after, form)
