"""The steps of `select_utts`, from opened inputs to the summary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run
from speechsift.sound.options import lists_durations
from speechsift.stages.selection import outputs
from speechsift.stages.selection.choosing import ChosenRows, SearchSettings, SubsetChooser
from speechsift.stages.selection.counting import CountedInputs, ShardedRows, count_sets
from speechsift.stages.selection.hearing import SOUND_UNIT, By, SoundRequest
from speechsift.stages.selection.limits import Candidates, Limits, PoolSizes
from speechsift.stages.selection.matching import Matching, match_text
from speechsift.stages.selection.method.targets import RowStore
from speechsift.stages.selection.options import NgramSettings
from speechsift.stages.selection.sources import InputSet
from speechsift.stages.selection.summary import SubsetSummarizer
from speechsift.stages.selection.targets import TargetShaping

if TYPE_CHECKING:
    from speechsift.sound.sound_set import SoundSet


@dataclass(frozen=True)
class Selected:
    """The subsets for each budget, the largest last, before anything is written."""

    candidates: Candidates
    choices: list[ChosenRows]
    counts: CountedInputs | None
    matching: Matching
    summary: Summary

    def ids(self, place: int = -1) -> list[str]:
        return self.candidates.ids(self.candidates.utts(self.choices[place].chosen))

    def write(self, folder: Path) -> None:
        candidates, (*smaller, largest) = self.candidates, self.choices
        outputs.write_choice(candidates, largest.chosen, largest.order, folder)
        for size, choice in zip(candidates.limits.sizes, smaller, strict=False):
            nested = folder / outputs.NESTED / f"{size:.12g}"
            outputs.write_choice(candidates, choice.chosen, choice.order, nested)
        if self.counts:
            outputs.write_counting_notes(self.counts, folder)
        if (domain := self.matching.domain) is not None:
            listed = candidates.corpus.listed(candidates.ids(domain))
            write_lines(folder / outputs.TARGET_UTT_LIST, sorted(listed))
        tables = {"utt2score": self.matching.scores, "utt2weight": self.matching.weights}
        for name, values in tables.items():
            if values is not None:
                outputs.write_scores(candidates.corpus.ids, values, folder / outputs.SCORES / name)


def choose(
    run: Run,
    corpus: Corpus,
    sources: Sequence[InputSet],
    counting: NgramSettings,
    shaping: TargetShaping,
    limits: Limits,
    tuning: SearchSettings,
    sound: SoundRequest | None,
) -> Selected:
    """`sources` are the texts to count: of the `corpus`, of another target too, or of neither."""
    counts = count_sets(sources, counting, run.map, run.scratch) if sources else None
    sounds = sound.inputs.hear(run, corpus, sound.target, tuning.seed) if sound else []
    candidates = Candidates(corpus, _pool_sizes(corpus, counts, sounds, limits), limits)
    seconds = candidates.seconds()
    if sound:
        from speechsift.stages.selection.sound_matching import TextSide, match_sound

        text = None
        if counts:
            text = TextSide(counts, _store(run, counts, tuning), counting, sound.text_weight)
        matching = match_sound(candidates, sounds, sound.target, text, shaping.temperature, tuning)
        del text  # whose rows have been copied
        if seconds is None and sounds[0].timing != "guessed":
            seconds = sounds[0].seconds
    else:
        assert counts
        matching = match_text(counts, _store(run, counts, tuning), counting, shaping, tuning)

    ceilings = candidates.ceilings()
    chooser = SubsetChooser(matching.store, candidates, matching.target, matching.scores, tuning)
    choices = chooser.nested(ceilings)
    by: By = "text" if not sound else "both" if counts else "sound"
    unknown = counts.sets[0].unknown.total() if counts else 0
    summarizer = SubsetSummarizer(matching, candidates, tuning, by, seconds, unknown)
    return Selected(
        candidates, choices, counts, matching, summarizer.summary(choices, ceilings[-1])
    )


def _store(run: Run, counts: CountedInputs, tuning: SearchSettings) -> RowStore:
    pool = counts.sets[0]
    log.debug("counted %d n-grams in %d utterances", len(pool.totals), len(pool.lengths))
    return ShardedRows(pool, tuning.num_shards, run.map) if tuning.num_shards > 1 else pool.load()


def _pool_sizes(
    corpus: Corpus, counts: CountedInputs | None, sounds: Sequence[SoundSet], limits: Limits
) -> PoolSizes:
    if counts:
        pool = counts.sets[0]
        text = PoolSizes(
            pool.source.path, pool.lengths, pool.sizes.sum(axis=1) > 0, pool.source.language
        )
        if not sounds:
            return text
    sound = sounds[0]
    is_unmeasured = isinstance(corpus, DataDir) and not lists_durations(corpus)
    return PoolSizes(
        corpus.path,
        sound.sizes if limits.unit_name == SOUND_UNIT else text.lengths,
        sound.seconds > 0,
        text.language if counts else None,
        sound.seconds if sound.timing == "measured" and is_unmeasured else None,
    )
