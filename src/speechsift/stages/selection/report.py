"""What the report says and draws for `select_utts`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from speechsift.core.charts import (
    BASELINE,
    OURS,
    TARGET,
    Chart,
    ceiling,
    chart,
)
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures

_MEASURES = {"units": "units", "utts": "utterances", "hours": "hours"}


def _section(summary: Summary) -> Section:
    details, covers = summary.details, summary.details["method"] == "cover"
    return Section(
        "Utterance selection",
        "coverage, against random" if covers else "divergence, against random",
        *(figures(summary, "coverage", ".1%") if covers else figures(summary, "divergence", ".3f")),
        "The steeper the curve, the less must be recorded to cover the n-grams."
        if covers
        else "The chosen subset should follow the target where a random one of equal size strays. "
        "No subset of this size can go below the lower bound.",
        list(_charts(details)),
    )


def _charts(details: dict[str, Any]) -> Iterator[Chart]:
    def profile(axes: Axes) -> None:
        lines = details["profile"]
        for key, colour in (("random", BASELINE), ("subset", OURS), ("target", TARGET)):
            width = 1 if key == "target" else None
            axes.loglog(lines["rank"], lines[key], color=colour, linewidth=width, label=key)
        axes.set(xlabel=f"rank of the {details['ngram']} in the target", ylabel="probability")
        axes.grid(axis="y")

    def search(axes: Axes) -> None:
        trace = details["trace"]
        axes.plot(np.linspace(0, 1, len(trace)), trace, color=OURS, label=details["method"])
        if bound := details.get("lower_bound_filled") or details.get("lower_bound"):
            ceiling(axes, bound, "proven lower bound")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel="share of the search", ylabel="divergence, nats")
        axes.grid(axis="y")

    def coverage(axes: Axes) -> None:
        for key, label, colour in (("random_curve", "random", BASELINE), ("curve", "cover", OURS)):
            axes.plot(details[key]["length"], details[key]["coverage"], color=colour, label=label)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel=f"length, {_MEASURES[details['measure']]}", ylabel="covered")
        axes.grid(axis="y")

    if details.get("curve"):
        yield chart("Coverage against length", coverage)
    if details.get("profile"):
        yield chart("Subset and random against the target", profile)
    if details.get("trace"):
        yield chart("The search closing on its bound", search)


REPORT = StageReport("select_utts", _section, place=20, baselines=("random",))
