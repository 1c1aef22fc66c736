"""Train a triphone GMM-HMM with any tying, and align with it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.core.progress import track
from speechsift.corpus.features import Features, open_features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import read_gmm_model
from speechsift.formats.summary import Summary
from speechsift.recognizer.arguments import Lang, TranscribedData
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.projection import CONTEXT, estimate_projection
from speechsift.recognizer.engine.training import (
    biphone_groups,
    growth,
    monophone_parents,
    split_up,
)
from speechsift.recognizer.gmm_training import NumGaussians, NumIters, Trainer
from speechsift.recognizer.model_dir import read_hmms, read_tying
from speechsift.recognizer.training_set import TrainingSet
from speechsift.recognizer.transcripts import pronounced, read_transcripts
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    Seed,
    StrPath,
)


@stage(example="speechsift train-triphones data/train data/lang exp/mono exp/map exp/tri_map")
def train_triphones(
    run: Run,
    data_dir: TranscribedData,
    lang_dir: Lang,
    ali_dir: Annotated[StrPath, Input("Alignment dir of this data, ours or Kaldi's.")],
    tying: Annotated[StrPath, Input("Output of map-triphones, or a Kaldi tree or its folder.")],
    output_dir: OutputDir,
    *,
    init: Annotated[
        Literal["plain", "clone", "spas"],
        Option(
            "Start each state from one Gaussian, from its monophone's mixture in ALI_DIR, or "
            "from that mixture by way of a biphone."
        ),
    ] = "plain",
    lda_dim: Annotated[
        int | None,
        Option(
            "Train on nine spliced frames, projected by LDA and MLLT to this size, such as 40; "
            "else on the features of ALI_DIR.",
            min=1,
            max=200,
        ),
    ] = None,
    num_gaussians: NumGaussians = 3000,
    num_iters: NumIters = 4,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Train tied triphones. The output is also an alignment dir."""
    if init == "spas" and num_iters < 2:
        raise UsageError("--init spas needs --num-iters of at least 2: biphones, then triphones.")
    if lda_dim and init != "plain":
        raise UsageError(f"--init {init} keeps the monophones' features, so it takes no --lda-dim.")
    data, lang, source = DataDir(data_dir), LangDir(lang_dir), AlignmentDir(ali_dir)
    earlier = read_hmms(source.path, lang)
    if init != "plain" and earlier.tree.context_width > 1:
        cause = f"is not a monophone system, and --init {init} starts from one"
        raise InputError(cause, "Give monophone alignments, or use --init plain", source.path)
    hmms = read_tying(Path(tying), earlier.transitions.topology, lang)
    words = pronounced(read_transcripts(data, lang, run.dir), lang.pronunciations)
    features = open_features(data, source.path, fmllr=False)
    corpus = TrainingSet(run, _static(features) if lda_dim else features)
    alignment = corpus.convert(source, hmms)
    if lda_dim:
        corpus = TrainingSet(run, _projected(corpus, hmms.transitions.pdf[alignment], lda_dim))
    trainer = Trainer(corpus, hmms, alignment, seed)
    graphs = corpus.graphs(hmms, words, lang.optional_silence)

    if init == "plain":
        _seed_with_single_gaussians(trainer, lang)
        sizes = growth(hmms.tree.num_pdfs, num_gaussians, num_iters)
    else:
        _seed_with_clones(trainer, earlier, source.model_file)
        sizes = [num_gaussians] * num_iters
    if init == "spas":
        _group_by_biphone(trainer, lang)
    for done, size in enumerate(track(sizes, "Training")):
        if done == (num_iters // 2 if init == "spas" else 0):
            trainer.regroup()
        # A biphone has as many Gaussians as one of its triphones will.
        trainer.train(size * len(trainer.mixtures) // hmms.tree.num_pdfs, graphs)
    return trainer.finish(lang, "Triphones")


def _static(features: Features) -> Features:
    return replace(features, options=replace(features.options, delta_order=0, projection=None))


def _projected(static: TrainingSet, states: np.ndarray, dim: int) -> Features:
    if dim > (width := (2 * CONTEXT + 1) * static.frames.dim):
        raise UsageError(f"--lda-dim is at most {width}, the size of the spliced frames.")
    matrix = estimate_projection(static.frames.open(), static.starts, states, dim)
    options = replace(
        static.features.options, left_context=CONTEXT, right_context=CONTEXT, projection=matrix
    )
    return replace(static.features, options=options)


def _seed_with_single_gaussians(trainer: Trainer, lang: LangDir) -> None:
    """Fit monophones first, so that a state without frames still sounds like its phone."""
    topology = trainer.hmms.transitions.topology
    tree = monophone_tree(topology, lang.phone_sets)
    monophones = HmmSet(tree, TransitionModel.from_tree(topology, tree))
    trainer.regroup(monophone_parents(trainer.hmms, monophones, trainer.alignment))
    trainer.estimate(1)


def _seed_with_clones(trainer: Trainer, monophones: HmmSet, model_file: Path) -> None:
    _, gmms = read_gmm_model(model_file)
    if gmms.dim != (dim := trainer.corpus.frames.dim):
        cause = f"takes {gmms.dim} dimensions, and the features give {dim}"
        raise InputError(cause, "Give the features that it was trained on", model_file)
    trainer.mixtures = split_up(gmms)
    trainer.groups = monophone_parents(trainer.hmms, monophones, trainer.alignment)


def _group_by_biphone(trainer: Trainer, lang: LangDir) -> None:
    roots = np.zeros(max(lang.topology.phones) + 1, np.int64)
    for root, phones in enumerate(lang.phone_sets, 1):
        roots[phones] = root
    alignments = (ali for _, ali in trainer.corpus.by_utterance(trainer.alignment))
    trainer.regroup(biphone_groups(trainer.hmms, alignments, trainer.groups, roots))
