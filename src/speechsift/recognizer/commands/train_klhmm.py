"""Train a KL-HMM on posteriors, and align with it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

from speechsift.core.divergence import SHARES, Direction
from speechsift.core.hmm.topology import Topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import Tree, monophone_tree
from speechsift.core.progress import track
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.posteriors import AS_STORED, open_posteriors
from speechsift.errors import InputError, UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.neural_models import StoredKlHmm, write_klhmm
from speechsift.formats.summary import Summary
from speechsift.recognizer.arguments import Lang
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.training import monophone_parents
from speechsift.recognizer.model_dir import (
    read_hmms,
    read_tying,
    require_plain_topology,
    write_model_dir,
)
from speechsift.recognizer.neural import klhmm
from speechsift.recognizer.neural.backoff import backoff_tree
from speechsift.recognizer.neural.held_out import HeldOut
from speechsift.recognizer.training_set import FrameFile, TrainingSet
from speechsift.recognizer.transcripts import pronounced, read_transcripts
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, NumJobs, Option, OutputDir, StrPath

_FLAT_START_PASSES = 10
_ALIGNED_START_PASSES = 3
_FRAMES_PER_TASK = 50_000


class _Trained(NamedTuple):
    hmms: HmmSet
    states: np.ndarray
    direction: Direction
    alignment: np.ndarray
    costs: list[float]  # per frame, after each pass


@stage(example="speechsift train-klhmm exp/posteriors/train data/lang exp/klhmm_mono")
def train_klhmm(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with text, whose feats.scp holds posteriors.")],
    lang_dir: Lang,
    output_dir: OutputDir,
    *,
    tying: Annotated[
        StrPath,
        Input(
            "monophone; backoff, for word-internal triphones; or the output of map-triphones.",
            keywords=("monophone", "backoff"),
        ),
    ] = "monophone",
    alignments: Annotated[
        StrPath | None, Input("Alignment dir to start from; else a flat start, for monophones.")
    ] = None,
    dev: Annotated[
        StrPath | None,
        Input("Held-out data dir of posteriors: keep the cost with the fewest word errors there."),
    ] = None,
    divergence: Annotated[
        Direction | None,
        Option(
            "Local cost; forward is KL(state‖frame), and reverse KL(frame‖state). Without this or "
            "--dev, symmetric."
        ),
    ] = None,
    prior_frames: Annotated[
        float, Option("Frames' worth of its monophone that each state is given.", min=0, max=1e9)
    ] = 5.0,
    num_iters: Annotated[
        int | None,
        Option(
            f"Passes; else {_FLAT_START_PASSES} from a flat start and {_ALIGNED_START_PASSES} "
            "from alignments.",
            min=1,
            max=1000,
        ),
    ] = None,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Train an HMM whose states are categorical distributions, by Viterbi training.

    The posteriors may be of any classes and language. The output is also an alignment dir.
    """
    if tying != "monophone" and not alignments:
        raise UsageError(f"--tying {tying} needs --alignments, such as a monophone KL-HMM's.")
    if dev and divergence:
        raise UsageError("Give --divergence, or --dev to choose it, not both.")
    data, lang = DataDir(data_dir), LangDir(lang_dir)
    source = AlignmentDir(alignments) if alignments else None
    topology = read_hmms(source.path, lang).transitions.topology if source else lang.topology
    require_plain_topology(topology, lang.path / "topo")
    hmms = monophones = _untrained(monophone_tree(topology, lang.phone_sets), topology)
    if source and tying == "backoff":
        hmms = _untrained(_backoff_tree(source, data, lang), topology)
    elif tying != "monophone":
        hmms = read_tying(Path(tying), topology, lang)
    words = pronounced(read_transcripts(data, lang, run.dir), lang.pronunciations)
    corpus = TrainingSet(run, open_posteriors(data))
    held_out = HeldOut.read(DataDir(dev), lang, corpus) if dev else None
    if source:
        start = corpus.convert(source, hmms)
    else:
        pause = [] if lang.optional_silence is None else [[(lang.optional_silence,)]]
        padded = {u: [*pause, *(w[:1] for w in spoken), *pause] for u, spoken in words.items()}
        start = corpus.align_evenly(corpus.graphs(hmms, padded, None))

    graphs = corpus.graphs(hmms, words, lang.optional_silence)
    parents = monophone_parents(hmms, monophones, start)
    passes = num_iters or (_ALIGNED_START_PASSES if source else _FLAT_START_PASSES)

    def train(direction: Direction) -> _Trained:
        current, alignment, costs = hmms, start, []
        for _ in track(range(passes), "Training"):
            stats = _statistics(corpus, current.transitions, alignment)
            states = klhmm.centroids(klhmm.smoothed_means(stats, parents, prior_frames), direction)
            current = current.reestimated(alignment)
            scorer, weight = klhmm.KlScorer.of(states, direction), klhmm.KL_ALIGN_WEIGHT
            alignment, fit = corpus.align(graphs, current.transitions, scorer, weight)
            costs.append(round(-fit, 4))
        return _Trained(current, states.astype(np.float32), direction, alignment, costs)

    if held_out:
        models = {direction: train(direction) for direction in SHARES}
        errors = {
            direction: held_out.error_rate(run, hmms, klhmm.KlScorer.of(states, direction), nj)
            for hmms, states, direction, *_ in models.values()
        }
        best = models[min(errors, key=errors.__getitem__)]
    else:
        best, errors = train(divergence or "symmetric"), {}
    write_model_dir(run.dir, best.hmms, None, AS_STORED, lang)
    write_klhmm(run.dir, StoredKlHmm(best.states, best.direction))
    aligned = corpus.write(best.alignment, best.hmms.transitions)
    return _summary(best, aligned, len(corpus.utts), errors)


def _untrained(tree: Tree, topology: Topology) -> HmmSet:
    return HmmSet(tree, TransitionModel.from_tree(topology, tree))


def _backoff_tree(source: AlignmentDir, data: DataDir, lang: LangDir) -> Tree:
    if not lang.word_positions:
        cause = "has phones that do not show where words end, which --tying backoff needs"
        raise InputError(cause, "Make it with --position-dependent-phones true", lang.path)
    model, wanted = source.transitions, set(data.utts)
    phones = (model.phone[ali[model.phone_starts(ali)]] for u, ali in source.read() if u in wanted)
    return backoff_tree(
        phones, model.topology, lang.phone_sets, lang.word_positions, lang.context_independent
    )


def _statistics(corpus: TrainingSet, model: TransitionModel, alignment: np.ndarray) -> np.ndarray:
    tasks = (
        (corpus.frames, start, model.pdf[alignment[start:][:_FRAMES_PER_TASK]], model.num_pdfs)
        for start in range(0, len(alignment), _FRAMES_PER_TASK)
    )
    return sum(corpus.run.map("accumulate", _accumulate, tasks), np.zeros(1))


def _accumulate(file: FrameFile, start: int, pdfs: np.ndarray, num_pdfs: int) -> np.ndarray:
    return klhmm.accumulate(file.open()[start : start + len(pdfs)], pdfs, num_pdfs)


def _summary(model: _Trained, aligned: int, total: int, errors: dict[Direction, float]) -> Summary:
    (size, classes), costs = model.states.shape, model.costs
    lines = [
        f"KL-HMM: divergence per frame {costs[0]:.3f} -> {costs[-1]:.3f} in {len(costs)} passes",
        f"{size:,} states over {classes:,} classes; {aligned:,} of {total:,} utterances aligned",
    ]
    details = {"states": size, "classes": classes, "aligned": aligned, "passes": costs}
    if errors:
        rates = ", ".join(f"{direction} {rate:.1f}%" for direction, rate in errors.items())
        lines.append(f"Chose the {model.direction} cost. Word errors on dev: {rates}")
        details |= {"divergence": model.direction, "dev_error_rates": errors}
    return Summary(lines, {"divergence": costs[0]}, {"divergence": costs[-1]}, details)
