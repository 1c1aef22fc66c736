"""What the report says and draws for `reorder_lexicon`."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from speechsift.core.charts import (
    BASELINE,
    OURS,
    before_and_after,
    chart,
)
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures

_MAX_NAMED_PHONES = 50


def _section(summary: Summary) -> Section:
    details = summary.details
    table = np.array([details["counts_before"], details["counts_after"]])
    occurs = table.any(axis=0) if table.any() else slice(None)
    before, after = table[:, occurs].tolist()
    phones = np.array(details["phones"])[occurs].tolist()

    def name_phones(axes: Axes) -> None:
        axes.set_xlabel("phones, commonest first")
        if len(before) <= _MAX_NAMED_PHONES:
            axes.set_xticks(range(len(before)), phones, rotation=90, fontsize=6.5)

    def counts(axes: Axes) -> None:
        before_and_after(axes, before, after)
        name_phones(axes)

    def changes(axes: Axes) -> None:
        change = np.subtract(after, before)
        axes.bar(range(len(change)), change, color=[OURS if c > 0 else BASELINE for c in change])
        axes.grid(axis="y")
        name_phones(axes)

    return Section(
        "Lexicon order",
        "phone entropy, nats",
        *figures(summary, "entropy", ".3f"),
        "A flat start hears only first pronunciations. Look for counts moving from the common "
        "phones on the left to the rare ones on the right.",
        [chart("Phones in first pronunciations", counts), chart("After minus before", changes)],
    )


REPORT = StageReport("reorder_lexicon", _section, place=10, baselines=("first", "last", "random"))
