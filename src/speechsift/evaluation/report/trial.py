"""The section and the charts of an output of `evaluate`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from speechsift.core.charts import BASELINE, OURS, PAPER, TARGET, Chart, chart
from speechsift.evaluation.trial.curve import duration_text, is_curve
from speechsift.formats.summary import Summary
from speechsift.recognizer.scores import rate_name

_MARKERS = "osD^vP*X"
_COLOURS = (OURS, PAPER, TARGET)


@dataclass(frozen=True)
class TrialSection:
    path: Path
    test: str
    rate_name: str
    rows: list[dict[str, Any]]
    lines: list[str]
    remarks: list[str]
    charts: list[Chart]


def trial_section(path: Path, summary: Summary) -> TrialSection:
    name = rate_name(summary.details["units"])
    rows = [row | {"speech": duration_text(row["hours"])} for row in summary.details["systems"]]
    rates = rate_chart(f"{name}, with 95% intervals and each seed", [(r["name"], r) for r in rows])
    charts = [rates, *filter(None, [learning_curve(summary)])]
    # The headline and the table, with its header, come before the remarks.
    remarks = summary.lines[len(rows) + 2 :]
    return TrialSection(
        path, summary.inputs["test"], name, rows, summary.lines[1:], remarks, charts
    )


def rate_chart(title: str, systems: Sequence[tuple[str, dict[str, Any]]]) -> Chart:
    """Each system's `error_rate` and `interval`, with a tick for each of its `error_rates`."""

    def draw(axes: Axes) -> None:
        for place, (_, system) in enumerate(systems):
            axes.hlines(place, *system["interval"], color=BASELINE, linewidth=3)
            runs = system.get("error_rates", [])
            axes.plot(runs, [place] * len(runs), "|", color=TARGET, markersize=11)
            axes.plot(system["error_rate"], place, "o", color=OURS)
        axes.set_yticks(range(len(systems)), [_short(name) for name, _ in systems])
        axes.set(xlabel="error rate, %", xlim=(0, None), ylim=(len(systems) - 0.5, -0.5))
        axes.grid(axis="x")

    return chart(title, draw, 0.8 + 0.27 * len(systems))


def learning_curve(summary: Summary) -> Chart | None:
    """None unless random subsets of several sizes were trained on."""
    rows = summary.details["systems"]
    random = sorted((row for row in rows if row["random"]), key=lambda row: row["hours"])
    if not is_curve([row["hours"] for row in random]):
        return None
    unit, scale = ("minutes", 60) if random[-1]["hours"] < 2 else ("hours", 1)

    def plot(axes: Axes, points: list[dict[str, Any]], **style: Any) -> None:
        sizes = [scale * row["hours"] for row in points]
        lows, highs = ([extreme(row["error_rates"]) for row in points] for extreme in (min, max))
        axes.vlines(sizes, lows, highs, color=style["color"], linewidth=1)
        axes.plot(sizes, [row["error_rate"] for row in points], **style)

    def draw(axes: Axes) -> None:
        plot(axes, random, color=BASELINE, marker="o", label="random")
        for at, row in enumerate(row for row in rows if not row["random"]):
            colour, marker = _COLOURS[at % len(_COLOURS)], _MARKERS[at % len(_MARKERS)]
            plot(axes, [row], color=colour, marker=marker, linestyle="", label=_short(row["name"]))
        axes.set(xscale="log", xlabel=f"{unit} of training speech")
        axes.set_xticks(sorted({float(f"{scale * row['hours']:.2g}") for row in random}))
        axes.set_ylabel(f"{rate_name(summary.details['units'])}, %")
        axes.grid(axis="y")

    return chart("Learning curve, with the range over seeds", draw)


def _short(name: str) -> str:
    return name if len(name) < 25 else f"…{name[-23:]}"
