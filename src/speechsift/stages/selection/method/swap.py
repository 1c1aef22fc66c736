"""The single pass of swaps of Gouvêa and Davel (2011), section 4."""

from __future__ import annotations

import numpy as np

from speechsift.core.progress import track
from speechsift.stages.selection.method.objective import (
    Subset,
    SubsetObjective,
    change,
    flip,
    subset_of,
    value,
)
from speechsift.stages.selection.method.rules import SubsetRules, filled
from speechsift.text.ngrams import kernel

TOLERANCE = 1e-12  # a smaller gain is rounding error
_STEPS = 100


def swap(objective: SubsetObjective, rules: SubsetRules) -> tuple[np.ndarray, list[float]]:
    """Start from the first utterances, and let each later one replace the member that it best can.

    Returns the subset, and the objective after each hundredth of the pass.
    """
    chosen = filled(rules, rules.kept, np.flatnonzero(rules.free), prefix=True)
    subset = subset_of(objective, rules, chosen)
    members = np.flatnonzero(chosen & rules.free)
    trace = [value(objective, subset)]
    for rows in track(np.array_split(np.flatnonzero(rules.free & ~chosen), _STEPS), "Swapping"):
        swap_pass(objective, rules._replace(floor=0), subset, rows, members)
        trace.append(value(objective, subset))
    return subset.chosen, trace


@kernel
def swap_pass(
    objective: SubsetObjective,
    rules: SubsetRules,
    subset: Subset,
    rows: np.ndarray,
    members: np.ndarray,
) -> int:
    """Offer each of `rows` the place of one of `members`, and return how many took one."""
    swaps = 0
    for row in rows:
        floor = min(rules.floor, subset.spent[0])
        best, least = -1, -flip(objective, rules, subset, row)
        first, second = rules.groups[row, 0], rules.groups[row, 1]
        for place in range(len(members)):
            member = members[place]
            if (
                floor <= subset.spent[0] - rules.costs[member] <= rules.ceiling
                and subset.loads[first] - (rules.groups[member, 0] == first) <= rules.limits[first]
                and subset.loads[second] - (rules.groups[member, 1] == second)
                <= rules.limits[second]
            ):
                removal = change(objective, subset, member, np.bool_(False))
                if removal < least - TOLERANCE:
                    best, least = place, removal
        flip(objective, rules, subset, members[best] if best >= 0 else row)
        if best >= 0:
            members[best] = row
            swaps += 1
    return swaps
