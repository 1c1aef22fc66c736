"""Puts the sections and the error rates together as one HTML page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from speechsift import __version__
from speechsift.formats.summary import Summary
from speechsift.report.outputs import Output
from speechsift.report.sections import Section, error_rate_chart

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
    charts = [error_rate_chart(f"{s.rate_name}, with 95% intervals", s.systems) for s in test_sets]
    return environment.get_template("page.html").render(
        version=__version__, rows=rows, scores=list(zip(test_sets, charts, strict=True))
    )
