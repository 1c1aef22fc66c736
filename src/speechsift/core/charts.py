"""Small SVG charts in one style, narrow enough to stay legible on a phone."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

OURS, BASELINE, TARGET, PAPER = "#1767c0", "#a3abb5", "#22272e", "#e08a1e"

_WIDTH_INCHES = 4.5
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "speechsift",
    "text.parse_math": False,  # a phone or a folder may have a $ in its name
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": BASELINE,
    "axes.axisbelow": True,
    "xtick.color": BASELINE,
    "ytick.color": BASELINE,
    "xtick.labelcolor": TARGET,
    "ytick.labelcolor": TARGET,
    "grid.color": "#eceff2",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
}


@dataclass(frozen=True)
class Chart:
    title: str
    source: str  # a data: address, so that nothing in the picture can act as markup


def chart(title: str, draw: Callable[[Axes], object], height: float = 2.9) -> Chart:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser's fonts draw the text, and a flat series needs no remark.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")
        axes = figure.subplots()
        draw(axes)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() != "linear":
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
                axis.set_minor_formatter(NullFormatter())
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    return Chart(
        title, f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
    )


def before_and_after(axes: Axes, before: Sequence[float], after: Sequence[float]) -> None:
    """Counts of ranked items, on a scale that shows the rare ones and has a place for 0."""
    edges = [place - 0.5 for place in range(len(before) + 1)]
    axes.stairs(before, edges, fill=True, color=BASELINE, alpha=0.55, label="before")
    axes.stairs(after, edges, baseline=None, color=OURS, linewidth=1.8, label="after")
    axes.set_yscale("symlog", linthresh=1)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylim(0.5 * min([*before, *after]), 1.5 * max([*before, *after, 1]))
    axes.grid(axis="y")


def ceiling(axes: Axes, value: float, label: str) -> None:
    axes.axhline(value, color=TARGET, linestyle=(0, (4, 3)), linewidth=1, label=label)


def distinct_colours(count: int) -> np.ndarray:
    """Light shades first, then dark ones, then as many others as it takes."""
    shades = matplotlib.colormaps["tab20"]([*range(1, 20, 2), *range(0, 20, 2)])
    others = matplotlib.colormaps["turbo"](np.linspace(0, 1, max(count - len(shades), 0)))
    return np.concatenate([shades, others])
