"""What the report says and draws for `select_utts`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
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
_BARS, _LONGEST_LABEL = 12, 24


def _section(summary: Summary) -> Section:
    details, covers = summary.details, summary.details["method"] == "cover"
    advice = (
        "The steeper the curve, the less must be recorded to cover the n-grams."
        if covers
        else "The chosen subset should follow the target where a random one of equal size strays. "
        "No subset of this size can go below the lower bound."
    )
    return Section(
        "Utterance selection",
        "coverage, against random" if covers else "divergence, against random",
        *(figures(summary, "coverage", ".1%") if covers else figures(summary, "divergence", ".3f")),
        "".join(f"{warning}. " for warning in details.get("warnings", ())) + advice,
        list(_charts(details)),
    )


def _charts(details: dict[str, Any]) -> Iterator[Chart]:
    def profile(axes: Axes) -> None:
        lines = details["profile"]
        for key, colour in (("random", BASELINE), ("subset", OURS), ("target", TARGET)):
            width = 1 if key == "target" else None
            axes.loglog(lines["rank"], lines[key], color=colour, linewidth=width, label=key)
        counted = details["ngram"] if details.get("by", "text") == "text" else "voice or unit"
        axes.set(xlabel=f"rank of the {counted} in the target", ylabel="probability")
        axes.grid(axis="y")

    def search(axes: Axes) -> None:
        trace = details["trace"]
        steps = np.linspace(0, 1, len(trace))
        # Annealing strays over and under the budget, where the bound does not hold.
        strays = ", at times over or under the budget" * (details["method"] == "search")
        axes.plot(steps, trace, color=BASELINE, label=f"on the way{strays}")
        axes.plot(1, trace[-1], "o", color=OURS, label="the subset")
        if bound := details.get("lower_bound_filled"):
            ceiling(axes, bound, "proven bound for a filled budget")
        elif bound := details.get("lower_bound"):
            ceiling(axes, bound, "proven bound within the budget")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel="share of the search", ylabel="divergence, nats")
        axes.grid(axis="y")

    def coverage(axes: Axes) -> None:
        for key, label, colour in (("random_curve", "random", BASELINE), ("curve", "cover", OURS)):
            axes.plot(details[key]["length"], details[key]["coverage"], color=colour, label=label)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel=f"length, {_MEASURES[details['measure']]}", ylabel="covered")
        axes.grid(axis="y")

    for name, table in details.get("composition", {}).items():
        height = 1.2 + 0.25 * min(len(table["names"]), _BARS)
        yield chart(f"Hours by {name}", partial(_composition, table), height)
    if details.get("curve"):
        yield chart("Coverage against length", coverage)
    if details.get("profile"):
        yield chart("Subset and random against the target", profile)
    if details.get("trace"):
        yield chart("The search closing on its bound", search)


def _composition(table: dict[str, Any], axes: Axes) -> None:
    """Bars are shares, so that a small subset shows beside the pool. Their labels are hours."""
    names = [name[:_LONGEST_LABEL] for name in table["names"][:_BARS]]
    if rest := table["num_in_pool"] - len(names):
        axes.set(xlabel=f"and {rest:,} more")
    for side, colour, shift in (("subset", OURS, -0.2), ("pool", BASELINE, 0.2)):
        hours, total = np.array(table[side][:_BARS]), table[f"{side}_hours"]
        places = np.arange(len(names)) + shift
        bars = axes.barh(places, hours / (total or 1), 0.4, color=colour, label=side)
        axes.bar_label(bars, [f"{value:,.3g} h" for value in hours], padding=2, fontsize=6.5)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.margins(x=0.2)
    axes.xaxis.set_major_formatter(PercentFormatter(1))


REPORT = StageReport("select_utts", _section, place=20, baselines=("random",))
