"""The steps of `select_utts`, from opened inputs to the summary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run
from speechsift.stages.selection import outputs
from speechsift.stages.selection.choosing import ChosenRows, SearchSettings, SubsetChooser
from speechsift.stages.selection.counting import CountedInputs, ShardedRows, count_sets
from speechsift.stages.selection.limits import Candidates, Limits
from speechsift.stages.selection.method.targets import RowStore
from speechsift.stages.selection.options import NgramSettings
from speechsift.stages.selection.sources import InputSet
from speechsift.stages.selection.summary import SubsetSummarizer
from speechsift.stages.selection.targets import TargetShaping, make_target


@dataclass(frozen=True)
class Selected:
    """The subsets for each budget, the largest last, before anything is written."""

    candidates: Candidates
    choices: list[ChosenRows]
    counts: CountedInputs
    domain: np.ndarray | None  # the utterances that the target grew by
    summary: Summary

    def ids(self, place: int = -1) -> list[str]:
        return self.candidates.ids(self.candidates.utts(self.choices[place].chosen))

    def write(self, folder: Path) -> None:
        candidates, (*smaller, largest) = self.candidates, self.choices
        outputs.write_choice(candidates, largest.chosen, largest.order, folder)
        for size, choice in zip(candidates.limits.sizes, smaller, strict=False):
            nested = folder / outputs.NESTED / f"{size:.12g}"
            outputs.write_choice(candidates, choice.chosen, choice.order, nested)
        outputs.write_counting_notes(self.counts, folder)
        if self.domain is not None:
            write_lines(folder / outputs.TARGET_UTT_LIST, sorted(candidates.ids(self.domain)))


def choose(
    run: Run,
    corpus: Corpus,
    sources: Sequence[InputSet],
    counting: NgramSettings,
    shaping: TargetShaping,
    limits: Limits,
    tuning: SearchSettings,
) -> Selected:
    """`sources` are what to count of the `corpus`, and of the target if that is another."""
    counts = count_sets(sources, counting, run.map, run.scratch)
    pool = counts.sets[0]
    log.debug("counted %d n-grams in %d utterances", len(pool.totals), len(pool.lengths))
    candidates = Candidates(corpus, pool, limits)
    sharded = tuning.num_shards > 1
    store: RowStore = ShardedRows(pool, tuning.num_shards, run.map) if sharded else pool.load()
    aim = make_target(counts, store, counting.weights, shaping, np.random.default_rng(tuning.seed))

    ceilings = candidates.ceilings()
    choices = SubsetChooser(store, candidates, aim.target, tuning).nested(ceilings)
    summarizer = SubsetSummarizer(store, candidates, aim, counting, tuning)
    summary = summarizer.summary(choices, ceilings[-1])
    return Selected(candidates, choices, counts, aim.domain, summary)
