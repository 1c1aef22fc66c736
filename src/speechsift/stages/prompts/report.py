"""What the report says and draws for `design_prompts`."""

from __future__ import annotations

from functools import partial

from matplotlib.axes import Axes

from speechsift.core.charts import (
    BASELINE,
    OURS,
    PAPER,
    ceiling,
    chart,
)
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures


def _section(summary: Summary) -> Section:
    details = summary.details

    def draw(length: str, axes: Axes) -> None:
        for method, colour in (("markov", BASELINE), ("bigram", PAPER), ("optimal", OURS)):
            if curve := details["curves"].get(method):
                axes.plot(curve[length], curve["units"], color=colour, label=method)
        ceiling(axes, details["total_units"], "all in the grammar")
        axes.set(xlabel=length, ylabel=f"{details['unit_name']} covered")
        axes.grid(axis="y")

    return Section(
        "Prompt design",
        f"{details['unit_name']}, against random",
        *figures(summary, "units", ","),
        "The sooner a curve meets the dashed line, the shorter the recording session. Random "
        "sentences (markov) keep repeating what they already have.",
        [chart(f"Coverage against {n}", partial(draw, n)) for n in ("sentences", "words")],
    )


REPORT = StageReport("design_prompts", _section, place=50, baselines=("markov",))
