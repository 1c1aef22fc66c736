"""The report of `compare_sets`."""

from __future__ import annotations

from typing import Any

from speechsift.core.divergence import Target
from speechsift.formats.summary import Summary
from speechsift.stages.selection.counting import CountedInputs, CountedSet
from speechsift.stages.selection.method.comparison import most_unlike
from speechsift.stages.selection.options import NgramSettings


def compared(counts: CountedInputs, counting: NgramSettings, top: int) -> Summary:
    """Compare the last set but one with the last."""
    data, reference = counts.sets[-2:]
    target, ours = Target(reference.totals, counts.inventory.spans, counting.weights), data.totals
    figures = {
        "divergence": target.divergence(ours),
        "forward": target.divergence(ours, "forward"),
        "reverse": target.divergence(ours, "reverse"),
        "divergence_by_order": dict(zip(counting.orders, target.divergences(ours), strict=True)),
        "coverage": target.coverage(ours),
        "token_coverage": float(target.counts[ours > 0].sum() / target.counts.sum()),
        "data": _size(data),
        "target": _size(reference),
    }
    lines = [
        "Divergence of {name}s: {divergence:.4g} "
        "(KL(target‖data) {forward:.4g}, KL(data‖target) {reverse:.4g})",
        "Coverage: {coverage:.1%} of the target's distinct n-grams, {token_coverage:.1%} by count",
    ]
    lines = [line.format(name=counting.ngram_name, **figures) for line in lines]
    ratios = target.distribution(ours) / target.probabilities
    for side, columns in zip(("over", "under"), most_unlike(target, ours, top), strict=True):
        rows = [
            {
                "ngram": counts.name(c),
                "data": ours[c],
                "target": target.counts[c],
                "ratio": ratios[c],
            }
            for c in columns
        ]
        figures[f"{side}_represented"] = rows
        lines += _table(f"Most {side}-represented", rows)
    return Summary(lines, details=figures)


def _size(counted: CountedSet) -> dict[str, int]:
    return {
        "num_utts": len(counted.lengths),
        "num_units": int(counted.lengths.sum()),
        "num_distinct_ngrams": int((counted.totals > 0).sum()),
        "num_unknown_words": counted.unknown.total(),
    }


def _table(title: str, rows: list[dict[str, Any]]) -> list[str]:
    if not rows:
        return []
    width = max(len(title), *(len(row["ngram"]) + 2 for row in rows))
    lines = ["", f"{title:<{width}} {'data':>11} {'target':>11} {'ratio':>9}"]
    for row in rows:
        counts = f"{row['data']:>11,.0f} {row['target']:>11,.0f}"
        lines.append(f"  {row['ngram']:<{width - 2}} {counts} {row['ratio']:>9.3g}")
    return lines
