"""The steps of `select_utts`, from opened inputs to the summary."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from speechsift.core.progress import log
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run
from speechsift.stages.selection import outputs
from speechsift.stages.selection.choosing import SearchSettings, SubsetChooser
from speechsift.stages.selection.counting import ShardedRows, count_sets
from speechsift.stages.selection.limits import Candidates, Limits
from speechsift.stages.selection.method.targets import RowStore
from speechsift.stages.selection.options import NgramSettings
from speechsift.stages.selection.sources import InputSet
from speechsift.stages.selection.summary import SubsetSummarizer
from speechsift.stages.selection.targets import TargetShaping, make_target


def select(
    run: Run,
    sources: Sequence[InputSet],
    counting: NgramSettings,
    shaping: TargetShaping,
    limits: Limits,
    tuning: SearchSettings,
) -> Summary:
    counts = count_sets(sources, counting, run.map, run.scratch)
    pool = counts.sets[0]
    log.debug("counted %d n-grams in %d utterances", len(pool.totals), len(pool.lengths))
    candidates = Candidates(pool, limits)
    sharded = tuning.num_shards > 1
    store: RowStore = ShardedRows(pool, tuning.num_shards, run.map) if sharded else pool.load()
    aim = make_target(counts, store, counting.weights, shaping, np.random.default_rng(tuning.seed))

    ceilings = candidates.ceilings()
    choices = SubsetChooser(store, candidates, aim.target, tuning).nested(ceilings)

    outputs.write_choice(candidates, choices[-1].chosen, choices[-1].order, run.dir)
    for size, choice in zip(limits.sizes, choices[:-1], strict=False):
        folder = run.dir / outputs.NESTED / f"{size:.12g}"
        outputs.write_choice(candidates, choice.chosen, choice.order, folder)
    outputs.write_counting_notes(counts, run.dir)
    if aim.domain is not None:
        write_lines(run.dir / outputs.TARGET_UTT_LIST, sorted(candidates.ids(aim.domain)))
    return SubsetSummarizer(store, candidates, aim, counting, tuning).summary(choices, ceilings[-1])
