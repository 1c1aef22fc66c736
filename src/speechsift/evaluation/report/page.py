"""Puts the sections and the error rates together as one HTML page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.axes import Axes

from speechsift import __version__
from speechsift.core.charts import BASELINE, OURS, Chart, chart
from speechsift.evaluation.report.outputs import Output
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section

GENERATOR = '<meta name="generator" content="speechsift'


@dataclass(frozen=True)
class Effect:
    """A system's error rate minus its baseline's, in points, with the paired 95% interval."""

    system: str
    baseline: str
    rate_name: str
    difference: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        return "better" if self.high < 0 else "worse" if self.low > 0 else "not significant"


@dataclass(frozen=True)
class Row:
    output: Output
    section: Section
    effect: Effect | None


@dataclass(frozen=True)
class TestSet:
    """Systems that were scored alike, by name."""

    rate_name: str
    systems: list[tuple[str, Summary]]


def render(rows: Sequence[Row], test_sets: Sequence[TestSet]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["signed"] = lambda value: f"{value:+.1f}".replace("-", "−")
    charts = [_error_rate_chart(f"{s.rate_name}, with 95% intervals", s.systems) for s in test_sets]
    return environment.get_template("page.html").render(
        version=__version__, rows=rows, scores=list(zip(test_sets, charts, strict=True))
    )


def _error_rate_chart(title: str, systems: Sequence[tuple[str, Summary]]) -> Chart:
    def draw(axes: Axes) -> None:
        rates = [summary.after["error_rate"] for _, summary in systems]
        lows, highs = zip(*(summary.after["interval"] for _, summary in systems), strict=True)
        places = range(len(systems))
        axes.hlines(places, lows, highs, color=BASELINE, linewidth=3)
        axes.plot(rates, places, "o", color=OURS)
        axes.set_yticks(
            places, [name if len(name) < 25 else f"…{name[-23:]}" for name, _ in systems]
        )
        axes.set(xlabel="error rate, %", xlim=(0, None), ylim=(len(systems) - 0.5, -0.5))
        axes.grid(axis="x")

    return chart(title, draw, 0.8 + 0.27 * len(systems))
