"""Puts the sections and the error rates together as one HTML page."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from speechsift import __version__
from speechsift.core.receipts import watch
from speechsift.evaluation.report.outputs import Output
from speechsift.evaluation.report.trial import TrialSection, rate_chart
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
    verdict: str
    covers: str


@dataclass(frozen=True)
class Row:
    output: Output
    section: Section
    effect: Effect | None

    def sound(self, clip: str | None) -> str | None:
        """A clip as a data: address. A summary cannot draw other files into the page."""
        folder = self.output.path.resolve()
        file = (folder / (clip or "")).resolve()
        if not (file.is_relative_to(folder) and file.suffix == ".flac" and file.is_file()):
            return None
        return f"data:audio/flac;base64,{base64.b64encode(file.read_bytes()).decode()}"


@dataclass(frozen=True)
class TestSet:
    """Systems that were scored alike, by name."""

    rate_name: str
    systems: list[tuple[str, Summary]]


def render(
    rows: Sequence[Row], trials: Sequence[TrialSection], test_sets: Sequence[TestSet]
) -> str:
    watch(Path(__file__).with_name("page.html"))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["signed"] = lambda value: f"{value:+.1f}".replace("-", "−")
    charts = [
        rate_chart(f"{s.rate_name}, with 95% intervals", [(n, x.after) for n, x in s.systems])
        for s in test_sets
    ]
    scores = list(zip(test_sets, charts, strict=True))
    return environment.get_template("page.html").render(
        version=__version__, rows=rows, trials=trials, scores=scores
    )
