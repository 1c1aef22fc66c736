"""Reads the phone set, and gathers the statistics of all contexts in jobs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.progress import log, track
from speechsift.corpus.features import Features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.posteriors import AS_STORED, Posteriors
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.alignments import AlignmentDir, require_same_length
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.tables import is_scp
from speechsift.runtime.command import Run
from speechsift.stages.triphones.method.densities import Categorical, Density, Gaussian
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.questions import limit_contexts
from speechsift.stages.triphones.method.statistics import (
    ContextStatistics,
    Visits,
    merge,
    utterance_statistics,
    with_contexts,
)

FRAMES_PER_TASK = 100_000
HELD_OUT_EVERY = 10
MAX_PHONE_STATES = 20_000
MAX_DIMENSIONS = 2000

Block = dict[str, np.ndarray]
Key = TypeVar("Key")


@dataclass
class AlignmentUsage:
    """What the pass over the alignments met, besides statistics."""

    frames_by_id: np.ndarray  # by transition id
    used: set[str]
    unaligned: list[str]


@dataclass(frozen=True)
class TyingInputs:
    """All that a method works from."""

    stats: ContextStatistics
    phones: PhoneSet
    density: Density
    trial: tuple[ContextStatistics, ContextStatistics] | None  # to fit on, and held out

    @property
    def to_fit(self) -> tuple[ContextStatistics, ContextStatistics]:
        """All the statistics, for the result; and those not held out, to measure it."""
        return self.stats, self.trial[0] if self.trial else self.stats


def read_phone_set(lang: LangDir, alignments: AlignmentDir) -> PhoneSet:
    alignments.require_lang(lang)
    ours, theirs = lang.topology, alignments.transitions.topology
    if (states := sum(map(ours.num_pdf_classes, ours.phones))) > MAX_PHONE_STATES:
        cause = f"has {states:,} pdf classes in all phones, and the limit is {MAX_PHONE_STATES:,}"
        raise InputError(cause, "Use a smaller phone set", lang.path / "topo")
    for phone in ours.phones:
        if (count := ours.num_pdf_classes(phone)) != theirs.num_pdf_classes(phone):
            cause = (
                f"gives {lang.phone_names[phone]} {count} pdf classes, and {alignments.model_file} "
                f"gives it {theirs.num_pdf_classes(phone)}"
            )
            remedy = "Give the lang dir that the alignments were made with, or convert them"
            raise InputError(cause, remedy, lang.path / "topo")
    return PhoneSet.from_sets(
        lang.roots,
        ours,
        without_context={*lang.context_independent, *lang.unsplit},
        silence=lang.optional_silence or next(iter(lang.silence), None),
        extra_questions=lang.extra_questions,
    )


def open_posterior_table(data: DataDir, path: Path) -> Features:
    """The posteriors of the data dir's utterances, from a table or from a data dir of them."""
    path = DataDir(path).file("feats.scp") if path.is_dir() else path
    if not is_scp(path):
        remedy = (
            "Give the table of the archive, as `copy-feats ark:IN ark,scp:OUT,TABLE.scp` writes"
        )
        raise InputError("is not an .scp table, which jobs need to find their part", remedy, path)
    table = MatrixTable.from_scp(path)
    if missing := [utt for utt in data.utts if utt not in table.places]:
        raise InputError(
            f"has no posteriors for {some(missing)}", f"Compute them for {data.path}", path
        )
    return Posteriors(table.subset(data.utts), AS_STORED, data.utt2spk, {}, {})


def _subsampling(features: Features, alignments: AlignmentDir) -> int:
    def num_frames(utt: str) -> int | None:
        return len(next(features.read([utt]))[1]) if utt in features.stored.places else None

    return alignments.subsampling(num_frames) or 1


def gather(
    run: Run,
    features: Features,
    alignments: AlignmentDir,
    phones: PhoneSet,
    keep: Callable[[Visits, bool], None] | None = None,
) -> tuple[TyingInputs, AlignmentUsage]:
    """`keep` is given each utterance's visits, and whether they are held out."""
    transitions = alignments.transitions
    usage = AlignmentUsage(np.zeros(transitions.num_transition_ids + 1, np.int64), set(), [])
    held_out = held_out_utterances(dict(sorted(features.utt2spk.items())))
    settings = transitions, phones, _subsampling(features, alignments), keep is not None
    tasks = (
        (features.subset(block), block, held_out & block.keys(), *settings)
        for block in _blocks(alignments, features, usage)
    )

    def results() -> Iterator[dict[bool, ContextStatistics]]:
        for stats, kept in track(
            run.map("statistics", _gather_task, tasks), "Gathering statistics"
        ):
            if keep:
                for visits, is_held_out in kept:
                    keep(visits, is_held_out)
            yield stats

    return add_up(results(), phones, _density_kind(features), features.stored.path), usage


def add_up(
    results: Iterable[dict[bool, ContextStatistics]],
    phones: PhoneSet,
    kind: type[Density],
    source: Path | None = None,
) -> TyingInputs:
    """Each result has statistics under whether their utterances are held out."""
    totals = _totals(results, phones, source)
    corpus_moments = np.sum([part.moments.sum(0) for part in totals], axis=0)
    density = kind.for_corpus(corpus_moments)
    stats = merge(totals, phones)
    if (fewer := limit_contexts(stats, phones, density)) is not phones:
        totals = [with_contexts(part, fewer) for part in totals]
        stats = merge(totals, fewer)
    return TyingInputs(stats, fewer, density, (totals[0], totals[1]) if len(totals) == 2 else None)


def _gather_task(
    features: Features,
    block: Block,
    held_out: set[str],
    transitions: TransitionModel,
    phones: PhoneSet,
    factor: int,
    with_visits: bool,
) -> tuple[dict[bool, ContextStatistics], list[tuple[Visits, bool]]]:
    """The statistics of the utterances that are held out and of the rest, and each one's visits."""
    terms, visits = _density_kind(features).terms, []
    parts: dict[bool, list[ContextStatistics]] = {}
    for utt, frames in features.read(block):
        if frames.shape[1] > MAX_DIMENSIONS:
            cause = f"has {frames.shape[1]:,} dimensions, and the limit is {MAX_DIMENSIONS:,}"
            raise features.stored.error(utt, cause, "Give features or posteriors with fewer")
        ali = block[utt]
        kept = frames if len(frames) == len(ali) else frames[::factor]
        require_same_length(utt, len(kept), len(ali), features.stored.path)
        stats = utterance_statistics(ali, terms(kept), transitions, phones)
        parts.setdefault(utt in held_out, []).append(stats)
        if with_visits:
            lengths = stats.moments[:, 0].astype(np.int64)
            visits.append((Visits(stats.cells, lengths, kept), utt in held_out))
    return {is_held_out: merge(part, phones) for is_held_out, part in parts.items()}, visits


def held_out_utterances(utt2spk: Mapping[Key, str]) -> set[Key]:
    """The utterances of every tenth speaker; with fewer speakers, every tenth utterance."""
    every_tenth = slice(HELD_OUT_EVERY - 1, None, HELD_OUT_EVERY)
    speakers = set(sorted(set(utt2spk.values()))[every_tenth])
    return {u for u in utt2spk if utt2spk[u] in speakers} or set(list(utt2spk)[every_tenth])


def _totals(
    results: Iterable[dict[bool, ContextStatistics]], phones: PhoneSet, table: Path | None
) -> list[ContextStatistics]:
    """Add up the jobs' results, with never much more than twice the sum in memory."""
    piles: dict[bool, list[ContextStatistics]] = {False: [], True: []}
    widths = set()
    for result in results:
        for is_held_out, part in result.items():
            widths.add(part.moments.shape[1])
            if len(widths) > 1:
                raise InputError("has matrices of different dimensions", "Make them alike", table)
            (pile := piles[is_held_out]).append(part)
            if sum(len(stats.cells) for stats in pile) > 2 * len(pile[0].cells):
                pile[:] = [merge(pile, phones)]
    return [merge(pile, phones) for pile in piles.values() if pile]


def _density_kind(features: Features) -> type[Density]:
    return Categorical if isinstance(features, Posteriors) else Gaussian


def _blocks(alignments: AlignmentDir, features: Features, usage: AlignmentUsage) -> Iterator[Block]:
    block: Block = {}
    frames, foreign = 0, []
    for utt, ali in alignments.read():
        if utt in usage.used:
            raise InputError(f"aligns {some([utt])} twice", "Align again", alignments.path)
        if utt not in features.stored.places:
            foreign.append(utt)
        elif len(ali):
            usage.used.add(utt)
            usage.frames_by_id += np.bincount(ali, minlength=len(usage.frames_by_id))
            block[utt], frames = ali, frames + len(ali)
        if frames >= FRAMES_PER_TASK:
            yield block
            block, frames = {}, 0
    if not usage.used:
        cause = f"aligns no utterance of {features.stored.path}"
        raise InputError(cause, "Give the data dir that was aligned", alignments.path)
    if foreign:
        log.warning(
            "%d aligned utterances are not in the data dir: %s", len(foreign), some(foreign)
        )
    usage.unaligned = [utt for utt in features.utts if utt not in usage.used]
    if block:
        yield block
