"""What the report says and draws for `split_data`."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from speechsift.core.charts import BASELINE, OURS, chart
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures


def _section(summary: Summary) -> Section:
    before, after = summary.before["divergences"], summary.after["divergences"]

    def draw(axes: Axes) -> None:
        places = np.arange(len(after))
        axes.barh(places - 0.2, list(before.values()), 0.4, color=BASELINE, label="before matching")
        axes.barh(places + 0.2, list(after.values()), 0.4, color=OURS, label="after")
        axes.set_yticks(places, list(after))
        axes.invert_yaxis()
        axes.set(xlabel="divergence from the whole (nats)")

    return Section(
        "Splitting",
        "utterances kept",
        *figures(summary, "num_utts", ","),
        "The shorter a bar, the better the held-out sets stand for the whole corpus.",
        [chart("The held-out sets beside the whole", draw)] if after else [],
    )


REPORT = StageReport("split_data", _section, place=3)
