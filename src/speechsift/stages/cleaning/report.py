"""What the report says and draws for `check_transcripts`."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from speechsift.core.charts import BASELINE, PAPER, TARGET, chart
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Excerpt, Section, StageReport, figures


def _section(summary: Summary) -> Section:
    details = summary.details

    def draw(axes: Axes) -> None:
        edges, kept = details["bin_edges"], details["kept_by_bin"]
        total = np.add(kept, details["suspects_by_bin"])
        axes.stairs(kept, edges, fill=True, color=BASELINE, label="kept")
        axes.stairs(total, edges, baseline=kept, fill=True, color=PAPER, label="suspect")
        axes.axvline(details["threshold"], color=TARGET, linewidth=1, label="threshold")
        axes.set(xlabel="score", ylabel="utterances")

    excerpts = [
        Excerpt(f"{x['id']}, score {x['score']}", x["words"], x["notes"], x["clip"])
        for x in details["excerpts"]
    ]
    return Section(
        "Transcript check",
        "utterances",
        *figures(summary, "utterances", ","),
        "A higher score is more suspect. The worst of each kind follow, with their doubtful words "
        "marked; suspects.tsv has them all.",
        [chart("Scores of all utterances", draw)],
        excerpts,
    )


REPORT = StageReport("check_transcripts", _section, place=5)
