"""Turns `--target` and the options that shape it into counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from speechsift.core.divergence import Target
from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.stages.selection.counting import CountedInputs, CountedSet
from speechsift.stages.selection.method.targets import RowStore, grow_domain, tempered

_LITTLE_OVERLAP = 0.05


@dataclass(frozen=True)
class TargetShaping:
    temperature: float
    grow_to: int | None
    num_seeds: int


@dataclass(frozen=True)
class ShapedTarget:
    target: Target
    is_sample: bool  # whether its counts are those of utterances, as they were
    domain: np.ndarray | None  # the mask of the pool's utterances that it grew by


def make_target(
    counts: CountedInputs,
    store: RowStore,
    weights: tuple[float, ...],
    shaping: TargetShaping,
    rng: np.random.Generator,
) -> ShapedTarget:
    pool, given, spans = counts.sets[0], counts.sets[-1], counts.inventory.spans
    _check_overlap(pool, given)
    totals, domain = given.totals, None
    if shaping.grow_to:
        totals, domain = _grown(counts, store, shaping.grow_to, shaping.num_seeds, rng)
    if shaping.temperature != 1:
        totals = tempered(totals, spans, shaping.temperature)
    is_sample = given is not pool and len(given.lengths) > 0 and shaping.temperature == 1
    return ShapedTarget(Target(totals, spans, weights), is_sample and domain is None, domain)


def _check_overlap(pool: CountedSet, given: CountedSet) -> None:
    share = given.totals[pool.totals > 0].sum() / given.totals.sum()
    remedy = "Check that both have the same language, script and units, or lower --order"
    if not share:
        cause = f"has no n-gram in common with {pool.source.path}"
        raise InputError(cause, remedy, given.source.path)
    if share < _LITTLE_OVERLAP:
        message = "%s: only %.2g%% of its n-grams occur in %s. %s"
        log.warning(message, given.source.path, 100 * share, pool.source.path, remedy)


def _grown(
    counts: CountedInputs, store: RowStore, size: int, num_seeds: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The seeds are the target's utterances, or if the target is the pool, a few random ones."""
    pool, given = counts.sets[0], counts.sets[-1]
    sizes = pool.sizes.sum(axis=1)
    domain, rows = np.zeros(len(sizes), bool), np.flatnonzero(pool.sizes.all(axis=1))
    num_seeds = num_seeds if given is pool else len(given.lengths)
    most = len(rows) + (0 if given is pool else num_seeds)
    if not num_seeds <= size <= most:
        cause = f"a target of {num_seeds:,} utterances cannot grow to {size:,}"
        raise InputError(cause, f"Give a size from {num_seeds:,} to {most:,}", given.source.path)
    totals = given.totals
    if given is pool:
        seeds = np.sort(rng.choice(rows, num_seeds, replace=False))
        totals = store.take(seeds).totals(np.ones(num_seeds), len(totals))
        domain[seeds], rows = True, np.setdiff1d(rows, seeds)
    totals, added = grow_domain(store, sizes, pool.totals, totals, rows, size - num_seeds)
    domain[added] = True
    return totals, domain
