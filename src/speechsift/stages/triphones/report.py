"""What the report says and draws for `map_triphones`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from speechsift.core.charts import (
    TARGET,
    chart,
    distinct_colours,
)
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures


def _section(summary: Summary) -> Section:
    def draw(grid: dict[str, Any], axes: Axes) -> None:
        states = np.unique(grid["pdfs"], return_inverse=True)[1].reshape(np.shape(grid["pdfs"]))
        axes.imshow(distinct_colours(states.max() + 1)[states], aspect="auto", interpolation="none")
        rows, columns = np.nonzero(grid["counts"])
        axes.plot(columns, rows, ".", color=TARGET, markersize=3)
        axes.set_xticks(range(len(grid["right"])), grid["right"], rotation=90, fontsize=7)
        axes.set_yticks(range(len(grid["left"])), grid["left"], fontsize=7)
        axes.set(xlabel="phone after", ylabel="phone before")

    is_klhmm = bool(summary.inputs.get("posteriors"))
    return Section(
        "Triphone map, KL-HMM" if is_klhmm else "Triphone map",
        "score per frame" if is_klhmm else "log-likelihood per frame",
        *figures(summary, "log_likelihood", ".2f"),
        "Contexts of one colour share a state. A dot marks a triphone that occurs in the training "
        "data; the map gives the others a state too.",
        [
            chart(
                f"States of {grid['phone']} (HMM state {grid['state']})", partial(draw, grid), 3.6
            )
            for grid in summary.details["grids"][:2]
        ],
    )


REPORT = StageReport("map_triphones", _section, place=30, baselines=("tree",))
