"""What the report says and draws for `adapt_lm`."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from speechsift.core.charts import (
    BASELINE,
    OURS,
    chart,
)
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures


def _section(summary: Summary) -> Section:
    def draw(axes: Axes) -> None:
        curve = summary.details["oov_curve"]
        for key, label, colour in (("before", "general", BASELINE), ("after", "adapted", OURS)):
            axes.semilogx(curve["vocab_size"], curve[key], color=colour, label=label)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel="words in the vocabulary", ylabel="OOV rate")
        axes.grid(axis="y")

    key = max(summary.after, key=lambda name: name.endswith("perplexity"))
    has_curve = "oov_curve" in summary.details
    return Section(
        "Language-model adaptation",
        key.replace("first_pass_", "first-pass ").replace("oov_rate", "OOV rate"),
        *figures(summary, key, ",.1f" if key.endswith("perplexity") else ".2%"),
        "The gap between the curves is the share of words that retrieval brings into a vocabulary "
        "of the same size."
        if has_curve
        else "Give adapt_lm --reference to see the OOV rate against the vocabulary's size.",
        [chart("OOV rate against vocabulary size", draw)] if has_curve else [],
    )


REPORT = StageReport("adapt_lm", _section, place=60, baselines=("random",))
