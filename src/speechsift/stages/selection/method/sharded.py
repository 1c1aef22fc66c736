"""The search on a pool that is not in memory, by column generation.

The search runs on a core of rows. Between searches, the shards price every row against the subset
so far, and the most promising ones replace those that the search left unchosen.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from speechsift.core.divergence import SHARES, SMOOTHING, Direction, Target
from speechsift.stages.selection.method.objective import divergence_objective
from speechsift.stages.selection.method.rules import SubsetRules, random_subset
from speechsift.stages.selection.method.search import Found, lowest, search
from speechsift.stages.selection.method.targets import RowStore

_EFFORTS = (0.02, 0.02, 0.05, 0.1, 1.0)  # of the searches, as shares of the whole
_LEAST_ROOM = 25_000  # rows on offer to each search


def sharded_search(
    store: RowStore,
    target: Target,
    direction: Direction,
    rules: SubsetRules,
    num_shards: int,
    effort: float,
    rng: np.random.Generator,
) -> Found:
    """The core holds the subset and as many rows again, or a shard's worth if that is more."""
    chosen = random_subset(rules, rng)
    scores = rng.random(len(chosen))
    trace: list[float] = []
    for number, share in enumerate(_EFFORTS, 1):
        outside = np.flatnonzero(rules.free & ~chosen)
        room = max(int(chosen.sum()), _LEAST_ROOM, len(chosen) // num_shards - int(chosen.sum()))
        core = np.union1d(np.flatnonzero(chosen), outside[lowest(scores[outside], room)])
        rows = store.take(core)
        objective = divergence_objective(rows, target, direction)
        found = search(objective, rules.take(core), share * effort, rng, chosen[core])
        chosen[core] = found.chosen
        trace += found.trace if number == len(_EFFORTS) else found.trace[:1]
        if number < len(_EFFORTS):
            counts = rows.totals(found.chosen, len(target.counts))
            scores = store.dot(_gains(counts, target, direction)) + found.price * rules.costs
    return replace(found, chosen=chosen, trace=trace)


def _gains(counts: np.ndarray, target: Target, direction: Direction) -> np.ndarray:
    """What one more of each n-gram would add to the divergence."""
    forward, reverse = SHARES[direction]
    gains = []
    for span, weight in zip(target.spans, target.weights, strict=True):
        p, a = target.probabilities[span], counts[span] + SMOOTHING
        z, b, grown = a.sum(), a * np.log(a / p), (a + 1) * np.log((a + 1) / p)
        to_target = 1 / z - p * np.log1p(1 / a)
        from_target = (grown - b - b.sum() / z - 1) / z
        gains.append(weight * (forward * to_target + reverse * from_target))
    return np.concatenate(gains)
