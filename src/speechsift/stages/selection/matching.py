"""What the search is given: each utterance's counts, and the counts to come close to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from speechsift.core.divergence import Target
from speechsift.stages.selection.choosing import SearchSettings
from speechsift.stages.selection.counting import CountedInputs
from speechsift.stages.selection.method.ranking import contrast
from speechsift.stages.selection.method.targets import RowStore, matches_already
from speechsift.stages.selection.options import NgramSettings
from speechsift.stages.selection.targets import TargetShaping, make_target


@dataclass(frozen=True)
class Matching:
    store: RowStore
    totals: np.ndarray  # of the whole pool
    target: Target
    name: str  # of what is counted, such as `phone 3-gram`
    parts: Sequence[object]  # a name for each of the target's spans
    matches_already: bool
    scores: np.ndarray | None = None  # each utterance's, for ranking
    weights: np.ndarray | None = None  # each utterance's, for weighting
    domain: np.ndarray | None = None  # the mask of the utterances that the target grew by
    details: dict[str, Any] = field(default_factory=dict)


def match_text(
    counts: CountedInputs,
    store: RowStore,
    counting: NgramSettings,
    shaping: TargetShaping,
    tuning: SearchSettings,
) -> Matching:
    pool, sizes = counts.sets[0], counts.sets[0].sizes.sum(axis=1)
    aim = make_target(counts, store, counting.weights, shaping, np.random.default_rng(tuning.seed))
    rng = np.random.default_rng([tuning.seed, 1])
    ranks = tuning.method == "rank"
    return Matching(
        store,
        pool.totals,
        aim.target,
        counting.ngram_name,
        counting.orders,
        matches_already(store, sizes, pool.totals, aim.target, aim.is_sample, rng),
        scores=contrast(store, sizes, pool.totals, aim.target.counts) if ranks else None,
        domain=aim.domain,
    )
