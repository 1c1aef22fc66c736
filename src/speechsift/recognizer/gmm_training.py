"""Viterbi training of GMMs: fit each state to its frames, align again, and repeat."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from speechsift.core.hmm.topology import Topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.core.progress import log
from speechsift.formats.kaldi.archive import write_matrix
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.summary import Summary
from speechsift.recognizer.engine.acoustic import GMM_ALIGN_WEIGHT, GmmScorer
from speechsift.recognizer.engine.alignment import Words
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.mixtures import Mixture, refit, share_gaussians, single_gaussian
from speechsift.recognizer.engine.training import growth, joined
from speechsift.recognizer.model_dir import write_model_dir
from speechsift.recognizer.training_set import FrameFile, Graphs, TrainingSet, runs_of
from speechsift.runtime.options import Option

NumGaussians = Annotated[
    int, Option("Gaussians in all; fewer where the data is too little.", min=1, max=10_000_000)
]
NumIters = Annotated[int, Option("Passes of estimation and realignment.", min=1, max=1000)]

_EM_STEPS = 2
_ROUGH_GAUSSIANS, _ROUGH_PASSES = 400, 12
_FRAMES_PER_TASK = 25_000


class Trainer:
    """Holds a mixture for each group of pdfs. At first there is one group and one Gaussian."""

    def __init__(self, corpus: TrainingSet, hmms: HmmSet, alignment: np.ndarray, seed: int) -> None:
        self.corpus = corpus
        self.hmms = hmms
        self.alignment = alignment
        self.mixtures = [single_gaussian(corpus.frames.open())]
        self.groups = np.zeros(hmms.transitions.num_pdfs, np.int64)
        self.passes: list[dict[str, float]] = []
        self._spread = self.mixtures[0].variances[0]
        self._seed = seed

    @classmethod
    def flat_start(
        cls,
        corpus: TrainingSet,
        hmms: HmmSet,
        words: Mapping[str, Words],
        silence: int | None,
        seed: int,
    ) -> Trainer:
        """Start from equal shares of each utterance's frames, with a pause at both ends."""
        pause = [] if silence is None else [[(silence,)]]
        padded = {utt: [*pause, *spoken, *pause] for utt, spoken in words.items()}
        trainer = cls(corpus, hmms, corpus.align_evenly(corpus.graphs(hmms, padded, None)), seed)
        trainer.regroup()
        return trainer

    @property
    def scorer(self) -> GmmScorer:
        return GmmScorer.of(joined(self.mixtures).take(self.groups))

    @property
    def num_gaussians(self) -> int:
        return sum(len(mixture.weights) for mixture in self.mixtures)

    def regroup(self, groups: np.ndarray | None = None) -> None:
        """Divide the groups, by default into single pdfs. Each part starts as a copy."""
        groups = np.arange(len(self.groups)) if groups is None else groups
        _, members, groups = np.unique(groups, return_index=True, return_inverse=True)
        self.mixtures = [self.mixtures[group] for group in self.groups[members]]
        self.groups = groups

    def estimate(self, num_gaussians: int) -> None:
        """Fit the mixtures and transitions to the alignment."""
        rows = np.flatnonzero(self.alignment)
        owners = self.groups[self.hmms.transitions.pdf[self.alignment[rows]]]
        rows = rows[np.argsort(owners, kind="stable")]
        counts = np.bincount(owners, minlength=len(self.mixtures))
        starts = np.append(0, np.cumsum(counts))
        sizes = share_gaussians(counts, num_gaussians).tolist()
        seed = (self._seed, len(self.passes))
        tasks = (
            (
                self.corpus.frames,
                [(self.mixtures[g], rows[starts[g] : starts[g + 1]], sizes[g]) for g in task],
                self._spread,
                (*seed, task.start),
            )
            for task in runs_of(starts, _FRAMES_PER_TASK)
        )
        results = self.corpus.run.map("estimate", _estimate_task, tasks)
        self.mixtures = [mixture for result in results for mixture in result]
        self.hmms = self.hmms.reestimated(self.alignment)

    def train(self, num_gaussians: int, graphs: Graphs) -> None:
        """One pass."""
        self.estimate(num_gaussians)
        self.alignment, fit = self.corpus.align(
            graphs, self.hmms.transitions, self.scorer, GMM_ALIGN_WEIGHT
        )
        self.passes.append({"gaussians": self.num_gaussians, "log_likelihood": round(fit, 4)})
        log.debug("pass %d: %s", len(self.passes), self.passes[-1])

    def finish(self, lang: LangDir, kind: str) -> Summary:
        """Write the model with its alignments."""
        folder, model, options = (
            self.corpus.run.dir,
            self.hmms.transitions,
            self.corpus.features.options,
        )
        write_model_dir(folder, self.hmms, joined(self.mixtures), options, lang)
        frames = np.bincount(model.pdf[self.alignment] + 1, minlength=model.num_pdfs + 1)[1:]
        write_matrix(folder / "final.occs", frames.astype(np.float32))
        aligned = self.corpus.write(self.alignment, model)
        before, after = self.passes[0], self.passes[-1]
        unseen = int(np.sum(frames == 0))
        lines = [
            f"{kind}: log-likelihood per frame {before['log_likelihood']:.2f} -> "
            f"{after['log_likelihood']:.2f} in {len(self.passes)} passes",
            f"{model.num_pdfs:,} states ({unseen:,} without frames), {self.num_gaussians:,} "
            f"Gaussians; {aligned:,} of {len(self.corpus.utts):,} utterances aligned",
        ]
        details = {
            "states": model.num_pdfs,
            "states_without_frames": unseen,
            "utterances": len(self.corpus.utts),
            "aligned": aligned,
            "frames": int(frames.sum()),
            "passes": self.passes,
        }
        return Summary(lines, before, after, details)


def rough_monophones(
    corpus: TrainingSet,
    topology: Topology,
    phone_sets: list[list[int]],
    words: Mapping[str, Words],
    silence: int | None,
    seed: int,
) -> Trainer:
    """A small system from a flat start, which is good enough to give first alignments."""
    tree = monophone_tree(topology, phone_sets)
    hmms = HmmSet(tree, TransitionModel.from_tree(topology, tree))
    first = {utt: [variants[:1] for variants in words[utt]] for utt in corpus.utts}
    trainer = Trainer.flat_start(corpus, hmms, first, silence, seed)
    graphs = corpus.graphs(hmms, words, silence)
    for size in growth(tree.num_pdfs, _ROUGH_GAUSSIANS, _ROUGH_PASSES, steady=_ROUGH_PASSES // 4):
        trainer.train(size, graphs)
    return trainer


def _estimate_task(
    file: FrameFile,
    states: list[tuple[Mixture, np.ndarray, int]],
    spread: np.ndarray,
    seed: tuple[int, ...],
) -> list[Mixture]:
    frames, random = file.open(), np.random.default_rng(seed)
    return [
        refit(mixture, frames.take(rows, 0), size, _EM_STEPS, spread, random)
        for mixture, rows, size in states
    ]
