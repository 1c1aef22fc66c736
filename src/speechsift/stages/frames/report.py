"""What the report says and draws for `balance_frames`."""

from __future__ import annotations

from matplotlib.axes import Axes

from speechsift.core.charts import (
    before_and_after,
    chart,
)
from speechsift.formats.summary import Summary
from speechsift.runtime.sections import Section, StageReport, figures


def _section(summary: Summary) -> Section:
    def draw(axes: Axes) -> None:
        pairs = zip(summary.details["frames_before"], summary.details["frames_after"], strict=True)
        before_and_after(axes, *zip(*sorted(pairs, reverse=True), strict=True))
        axes.set(xlabel="classes, largest first", ylabel="frames")

    return Section(
        "Frame balancing",
        "frames to train on",
        *figures(summary, "frames", ","),
        "The large classes are cut down to the plateau, and the small ones keep what they have.",
        [chart("Frames per class", draw)],
    )


REPORT = StageReport("balance_frames", _section, place=40)
