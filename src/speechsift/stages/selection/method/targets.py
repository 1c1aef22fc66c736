"""Targets that are made from the pool, and a test of whether the pool matches a target already."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from speechsift.core.divergence import Target
from speechsift.stages.selection.method.search import lowest
from speechsift.text.ngrams import Rows

_GROWTH = 1.25  # of a domain, between estimates of its distribution
_PRIOR_NGRAMS = 10  # so that one lucky n-gram does not make a short utterance look alike
_DRAWS = 5
_NEGLIGIBLE = 1e-3  # nats


class RowStore(Protocol):
    """What `Rows` can do without being in memory whole."""

    def take(self, rows: np.ndarray) -> Rows: ...
    def dot(self, weights: np.ndarray) -> np.ndarray: ...


def tempered(counts: np.ndarray, spans: list[slice], temperature: float) -> np.ndarray:
    """Each count to the power `temperature`, with each order's total as it was."""
    powers = (counts > 0) * counts**temperature
    return np.concatenate([powers[s] * (counts[s].sum() / powers[s].sum()) for s in spans])


def grow_domain(
    store: RowStore,
    sizes: np.ndarray,
    pool: np.ndarray,
    seed: np.ndarray,
    rows: np.ndarray,
    count: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Add to the `seed` counts the `count` of `rows` that are most like them.

    This is how Gouvêa and Davel (2011, section 4.2) make a domain; they name no likeness. Here it
    is the mean of log((1 + domain(g) / pool(g)) / 2) over an utterance's n-grams g, under the
    domain as it has grown so far. Returns the counts and the rows added.
    """
    counts, added = seed.copy(), rows[:0]
    while len(added) < count:
        ratios = counts / np.maximum(pool, 1) * (pool.sum() / counts.sum())
        likeness = store.dot(np.log((1 + ratios) / 2))[rows] - _PRIOR_NGRAMS * np.log(2)
        step = min(count - len(added), 1 + int((_GROWTH - 1) * len(added)))
        best = lowest(-likeness / (sizes[rows] + _PRIOR_NGRAMS), step)
        counts += store.take(rows[best]).totals(np.ones(step), len(counts))
        added, rows = np.append(added, rows[best]), np.delete(rows, best)
    return counts, added


def matches_already(
    store: RowStore,
    sizes: np.ndarray,
    pool: np.ndarray,
    target: Target,
    is_sample: bool,
    rng: np.random.Generator,
) -> bool:
    """Whether the pool is as close to the target as to a part of itself of the target's size.

    That allowance for chance is made only if the target `is_sample` of utterances.
    """
    observed = target.divergence(pool)
    if observed < _NEGLIGIBLE or not is_sample or len(sizes) < 2:
        return observed < _NEGLIGIBLE
    total, wanted = pool.sum(), target.counts.sum()
    count = int(np.clip(round(len(sizes) * wanted / total), 1, min(len(sizes) // 2, 50_000)))
    draws = [rng.choice(len(sizes), count, replace=False) for _ in range(_DRAWS)]
    rows = np.unique(draws)
    taken = store.take(rows)
    by_chance = 0.0
    for draw in draws:
        part = taken.totals(np.isin(rows, draw), len(pool))
        if 0 < part.sum() < total:
            # Divergence by chance goes with the sum of the reciprocals of the two sizes.
            scale = (1 / wanted + 1 / total) / (1 / part.sum() + 1 / (total - part.sum()))
            found = Target(part, target.spans, target.weights).divergence(pool - part)
            by_chance = max(by_chance, found * min(scale, 1.0))
    return observed <= 1.1 * by_chance
