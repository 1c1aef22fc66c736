"""What a split achieved."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from speechsift.core.divergence import divergence, smoothed
from speechsift.formats.summary import Summary
from speechsift.stages.splitting.method.moves import LEFT_OUT
from speechsift.stages.splitting.options import counted
from speechsift.stages.splitting.plan import Plan


def divergences(
    views: Mapping[str, sparse.csr_matrix], groups: np.ndarray, sides: np.ndarray, plan: Plan
) -> dict[str, float]:
    """For each view, the held-out sets' mean divergence from the whole."""
    group_sides = np.empty(groups.max() + 1, int)
    group_sides[groups] = sides
    found = {}
    for name, rows in views.items():
        whole = smoothed(rows.T @ np.ones(len(group_sides)))
        parts = (smoothed(rows.T @ (group_sides == side).astype(float)) for side in plan.held_out)
        found[name] = float(np.mean([divergence(whole, part) for part in parts]))
    return found


def summarized(
    plan: Plan,
    keys: Mapping[str, np.ndarray],
    sides: np.ndarray,
    left_out: int,
    seconds: np.ndarray | None,
    before: dict[str, float],
    after: dict[str, float],
) -> Summary:
    sizes = np.ones(len(sides)) if seconds is None else seconds
    kept, untested = sizes[sides != LEFT_OUT].sum(), int((sides == LEFT_OUT).sum()) - left_out
    lines = [
        f"Split {counted(len(sides), 'utterance')} with no {' or '.join(keys)} on two sides; "
        + (f"{left_out:,} ({left_out / len(sides):.1%})" if left_out else "none")
        + " left out"
    ]
    sets = {}
    for side, name in enumerate(plan.names):
        own = sides == side
        counts = {kind: len(np.unique(column[own])) for kind, column in keys.items()}
        counts["utterance"] = int(own.sum())
        hours = None if seconds is None else sizes[own].sum() / 3600
        share, asked = sizes[own].sum() / kept, plan.wanted(kept)[side] / kept
        sets[name] = {"share": share, "asked": asked, "hours": hours, "counts": counts}
        parts = [counted(number, kind) for kind, number in counts.items()]
        parts += [] if hours is None else [f"{hours:,.4g} hours"]
        lines.append(f"{name}: {share:.1%} (asked {asked:.1%}), {', '.join(parts)}")
    if untested:
        lines.append(f"Trained on where they leak nothing, but in no fold's test: {untested:,}")
    if after:
        changes = (f"{name} {before[name]:.3f} -> {after[name]:.3f}" for name in after)
        lines.append(f"Divergence from the whole, before and after matching: {', '.join(changes)}")
    return Summary(
        lines,
        {"num_utts": len(sides), "divergences": before},
        {"num_utts": len(sides) - left_out, "divergences": after},
        {"disjoint": list(keys), "left_out": left_out, "untested": untested, "sets": sets},
    )
