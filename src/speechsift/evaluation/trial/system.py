"""One system from start to end in one job: monophones, tied triphones, and the test set decoded."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import Tree
from speechsift.corpus.features import Features
from speechsift.formats.arrays import save_arrays
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.text import replace_file
from speechsift.recognizer.decoder import Decoder
from speechsift.recognizer.engine.acoustic import GMM_ALIGN_WEIGHT, GMM_LM_WEIGHT
from speechsift.recognizer.engine.alignment import Words
from speechsift.recognizer.engine.decoding import Search, Weights
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.training import growth, monophone_parents
from speechsift.recognizer.gmm_training import Trainer, rough_monophones
from speechsift.recognizer.graphs import PHONE_LOOP, build_graphs
from speechsift.recognizer.training_set import TrainingSet
from speechsift.recognizer.transcripts import pronounced
from speechsift.runtime.command import Run
from speechsift.runtime.jobs import Jobs
from speechsift.runtime.output import SafeOutput
from speechsift.stages.triphones.method.densities import Gaussian
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.questions import limit_contexts
from speechsift.stages.triphones.method.state_map import state_map_splits
from speechsift.stages.triphones.method.statistics import merge, utterance_statistics, with_contexts
from speechsift.stages.triphones.method.tying import TyingSize, grow

# Of the stored result, and of the recipe: a change to either makes cached systems stale.
FORMAT_VERSION = 1

_FLAT_START_SHARE, _FLAT_START_FRAMES = 0.8, 60_000
_TRIPHONE_PASSES = 3
_PHONE_SEARCH = Search(beam=8.0, max_active=2000, usual_lm_weight=6.0)
_WORD_SEARCH = Search(beam=13.0, max_active=2000, usual_lm_weight=GMM_LM_WEIGHT)
_UTTERANCES_AT_ONCE = 500


@dataclass(frozen=True)
class Bench:
    """What all the systems of a trial share."""

    lang: Path
    lm: str
    test: Features
    dev: Features | None
    dev_truth: dict[str, list[str]]
    scratch: Path


@dataclass(frozen=True)
class Lesson:
    """What one system is trained from. With several `sizes`, in Gaussians, dev chooses."""

    features: Features
    words: dict[str, list[int]]
    sizes: list[int]
    seed: int


def gaussians_for(hours: float) -> int:
    """A model size that follows the data: 2,000 for 25 minutes, twice that for four times more."""
    return max(100, int(float(f"{2000 * (hours * 60 / 25) ** 0.5:.2g}")))


def run_system(bench: Bench, lesson: Lesson, target: Path) -> None:
    """Save the test set's hypotheses as `target`, with the size and weights that gave them."""
    lang = LangDir(bench.lang)
    words = pronounced(lesson.words, lang.pronunciations)
    with _private_run(bench.scratch) as run:
        monophones = _monophones(run, lang, lesson, words)
        corpus = TrainingSet(run, lesson.features)
        graphs = corpus.graphs(monophones.hmms, words, lang.optional_silence)
        aligned, _ = corpus.align(
            graphs, monophones.hmms.transitions, monophones.scorer, GMM_ALIGN_WEIGHT
        )
        trainers = _triphones(corpus, lang, monophones.hmms, aligned, words, lesson)
        candidates = [_tuned(run, bench, lang, trainer) for trainer in trainers]
        trainer, weights, _ = min(candidates, key=lambda candidate: candidate[2])
        decoder = _decoder(run, bench, lang, trainer)
        said = [decoder.spelt(best.words) for (best,) in decoder.decode(bench.test, [weights])]
    result: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "hypotheses": dict(zip(bench.test.utts, said, strict=True)),
        "model": {
            "states": trainer.hmms.tree.num_pdfs,
            "gaussians": trainer.num_gaussians,
            "unaligned": int(np.sum(trainer.alignment[corpus.starts[:-1]] == 0)),
            **weights._asdict(),
        },
    }
    if bench.dev:
        tokens = sum(map(len, bench.dev_truth.values()))
        rates = [100 * errors / tokens for *_, errors in candidates]
        result["model"]["dev_error_rates"] = dict(zip(lesson.sizes, rates, strict=True))
    with replace_file(target) as file:
        save_arrays(file, result)


@contextmanager
def _private_run(parent: Path) -> Iterator[Run]:
    """A run that does its passes in this process."""
    with (
        tempfile.TemporaryDirectory(dir=parent) as folder,
        SafeOutput(Path(folder, "system"), []) as output,
        Jobs(output, 1, None, None) as jobs,
    ):
        output.begin("evaluate", "")
        yield Run(output, jobs)


def _monophones(run: Run, lang: LangDir, lesson: Lesson, words: Mapping[str, Words]) -> Trainer:
    """They serve only to align, so a sample is enough.

    The seed draws the sample. A flat start is otherwise the same every time, and its luck would
    pass for a merit of the training set.
    """
    utts = np.random.default_rng(lesson.seed).permutation(lesson.features.utts).tolist()
    sample, frames = [], 0
    for utt, matrix in lesson.features.read(utts[: max(1, round(_FLAT_START_SHARE * len(utts)))]):
        sample.append(utt)
        if (frames := frames + len(matrix)) >= _FLAT_START_FRAMES:
            break
    corpus = TrainingSet(run, lesson.features.subset(sample))
    return rough_monophones(
        corpus, lang.topology, lang.phone_sets, words, lang.optional_silence, lesson.seed
    )


def _triphones(
    corpus: TrainingSet,
    lang: LangDir,
    monophones: HmmSet,
    aligned: np.ndarray,
    words: Mapping[str, Words],
    lesson: Lesson,
) -> Iterator[Trainer]:
    model = monophones.transitions
    alignments = [ali for _, ali in corpus.by_utterance(aligned)]
    for size, tree in zip(lesson.sizes, _trees(corpus, lang, model, aligned, lesson), strict=True):
        hmms = HmmSet(tree, TransitionModel.from_tree(lang.topology, tree))
        alignment = aligned.copy()
        alignment[aligned > 0] = hmms.converted(model, alignments)
        trainer = Trainer(corpus, hmms, alignment, lesson.seed)
        # Monophones first, so that a state without frames still sounds like its phone.
        trainer.regroup(monophone_parents(hmms, monophones, alignment))
        trainer.estimate(1)
        trainer.regroup()
        graphs = corpus.graphs(hmms, words, lang.optional_silence)
        *growing, last = growth(tree.num_pdfs, size, _TRIPHONE_PASSES)
        for gaussians in growing:
            trainer.train(gaussians, graphs)
        trainer.estimate(last)
        yield trainer


def _trees(
    corpus: TrainingSet, lang: LangDir, model: TransitionModel, aligned: np.ndarray, lesson: Lesson
) -> Iterator[Tree]:
    """A state map for each size: 300 states for 2,000 Gaussians, and by the square root."""
    phones = PhoneSet.from_sets(
        lang.roots,
        lang.topology,
        without_context=set(lang.silence),
        silence=lang.optional_silence,
        extra_questions=lang.extra_questions,
    )
    frames, parts = corpus.frames.open(), []
    for start, end in zip(corpus.starts, corpus.starts[1:], strict=False):
        if aligned[start]:
            terms = Gaussian.terms(frames[start:end])
            parts.append(utterance_statistics(aligned[start:end], terms, model, phones))
        if len(parts) > _UTTERANCES_AT_ONCE:
            parts = [merge(parts, phones)]
    stats = merge(parts, phones)
    density = Gaussian.for_corpus(stats.moments.sum(0))
    phones = limit_contexts(stats, phones, density)
    stats = with_contexts(stats, phones)
    for size in lesson.sizes:
        states = max(phones.num_monophone_states, round(300 * (size / 2000) ** 0.5))
        yield grow(state_map_splits, stats, phones, density, TyingSize(states)).to_tree()


def _tuned(run: Run, bench: Bench, lang: LangDir, trainer: Trainer) -> tuple[Trainer, Weights, int]:
    """The system with its best weights and its errors on dev; without dev, the usual weights."""
    if bench.dev is None:
        return trainer, Weights(_search(bench).usual_lm_weight, 0.0), 0
    tuned = _decoder(run, bench, lang, trainer).tune(bench.dev, bench.dev_truth, None, None)
    return trainer, tuned.weights, tuned.errors


def _decoder(run: Run, bench: Bench, lang: LangDir, trainer: Trainer) -> Decoder:
    sets = {part.stored.path: part.utts for part in (bench.test, bench.dev) if part}
    graphs = build_graphs(run, bench.lm, lang, trainer.hmms, sets)
    return Decoder(run, trainer.scorer, graphs, _search(bench), 1)


def _search(bench: Bench) -> Search:
    return _PHONE_SEARCH if bench.lm == PHONE_LOOP else _WORD_SEARCH
