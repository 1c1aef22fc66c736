"""What the report says and draws for each stage."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from speechsift.formats.summary import Summary
from speechsift.report.charts import (
    BASELINE,
    OURS,
    PAPER,
    TARGET,
    Chart,
    before_and_after,
    ceiling,
    chart,
    distinct_colours,
)

_MAX_NAMED_PHONES = 50
_MEASURES = {"units": "units", "utts": "utterances", "hours": "hours"}


@dataclass(frozen=True)
class Section:
    title: str
    figure: str  # the name of the one figure that stands for the stage
    before: str
    after: str
    advice: str
    charts: list[Chart]


def _values(summary: Summary, key: str, form: str) -> tuple[str, str]:
    before, after = (side.get(key) for side in (summary.before, summary.after))
    return "–" if before is None else format(before, form), format(after, form)


def _lexicon(summary: Summary) -> Section:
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
        *_values(summary, "entropy", ".3f"),
        "A flat start hears only first pronunciations. Look for counts moving from the common "
        "phones on the left to the rare ones on the right.",
        [chart("Phones in first pronunciations", counts), chart("After minus before", changes)],
    )


def _selection(summary: Summary) -> Section:
    details, covers = summary.details, summary.details["method"] == "cover"
    return Section(
        "Utterance selection",
        "coverage, against random" if covers else "divergence, against random",
        *(_values(summary, "coverage", ".1%") if covers else _values(summary, "divergence", ".3f")),
        "The steeper the curve, the less must be recorded to cover the n-grams."
        if covers
        else "The chosen subset should follow the target where a random one of equal size strays. "
        "No subset of this size can go below the lower bound.",
        list(_selection_charts(details)),
    )


def _selection_charts(details: dict[str, Any]) -> Iterator[Chart]:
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


def _triphones(summary: Summary) -> Section:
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
        *_values(summary, "log_likelihood", ".2f"),
        "Contexts of one colour share a state. A dot marks a triphone that occurs in the training "
        "data; the map gives the others a state too.",
        [
            chart(
                f"States of {grid['phone']} (HMM state {grid['state']})", partial(draw, grid), 3.6
            )
            for grid in summary.details["grids"][:2]
        ],
    )


def _frames(summary: Summary) -> Section:
    def draw(axes: Axes) -> None:
        pairs = zip(summary.details["frames_before"], summary.details["frames_after"], strict=True)
        before_and_after(axes, *zip(*sorted(pairs, reverse=True), strict=True))
        axes.set(xlabel="classes, largest first", ylabel="frames")

    return Section(
        "Frame balancing",
        "frames to train on",
        *_values(summary, "frames", ","),
        "The large classes are cut down to the plateau, and the small ones keep what they have.",
        [chart("Frames per class", draw)],
    )


def _prompts(summary: Summary) -> Section:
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
        *_values(summary, "units", ","),
        "The sooner a curve meets the dashed line, the shorter the recording session. Random "
        "sentences (markov) keep repeating what they already have.",
        [chart(f"Coverage against {n}", partial(draw, n)) for n in ("sentences", "words")],
    )


def _adaptation(summary: Summary) -> Section:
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
        *_values(summary, key, ",.1f" if key.endswith("perplexity") else ".2%"),
        "The gap between the curves is the share of words that retrieval brings into a vocabulary "
        "of the same size."
        if has_curve
        else "Give adapt_lm --reference to see the OOV rate against the vocabulary's size.",
        [chart("OOV rate against vocabulary size", draw)] if has_curve else [],
    )


def error_rate_chart(title: str, systems: Sequence[tuple[str, Summary]]) -> Chart:
    def draw(axes: Axes) -> None:
        rates = [summary.after["error_rate"] for _, summary in systems]
        lows, highs = zip(*(summary.after["interval"] for _, summary in systems), strict=True)
        places = range(len(systems))
        axes.hlines(places, lows, highs, color=BASELINE, linewidth=3)
        axes.plot(rates, places, "o", color=OURS)
        axes.set_yticks(
            places, [name if len(name) < 25 else f"…{name[-23:]}" for name, _ in systems]
        )
        axes.set(xlabel="error rate, %", xlim=(0, None), ylim=(len(systems) - 0.5, -0.5))
        axes.grid(axis="x")

    return chart(title, draw, 0.8 + 0.27 * len(systems))


# In the recipe's order, each with the methods that serve only as baselines.
STAGES: dict[str, tuple[Callable[[Summary], Section], tuple[str, ...]]] = {
    "reorder_lexicon": (_lexicon, ("first", "last", "random")),
    "select_utts": (_selection, ("random",)),
    "map_triphones": (_triphones, ("tree",)),
    "balance_frames": (_frames, ()),
    "design_prompts": (_prompts, ("markov",)),
    "adapt_lm": (_adaptation, ("random",)),
}
