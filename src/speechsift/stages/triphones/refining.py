"""Methods `refined` and `best`, which fit mixtures to the frames of each tied state, in jobs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.features import Features
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.recognizer.training_set import FrameFile, TrainingSet
from speechsift.runtime.command import Run
from speechsift.stages.triphones.gather import TyingInputs, held_out_utterances, subsampling
from speechsift.stages.triphones.method import mixtures
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import utterance_statistics
from speechsift.stages.triphones.method.tying import DEFAULT_MIN_VISITS, Tying, TyingSize
from speechsift.stages.triphones.splitting import split_states

State = tuple[int, int]  # root, pdf class


class StoredVisits(NamedTuple):
    """Visit i has `lengths[i]` rows of the file, from `starts[i]` on and `step` apart."""

    file: FrameFile
    step: int
    cells: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    def take(self, which: np.ndarray) -> StoredVisits:
        return self._replace(
            cells=self.cells[which], starts=self.starts[which], lengths=self.lengths[which]
        )

    def by_state(self, phones: PhoneSet) -> dict[State, StoredVisits]:
        """Without the states that every tying leaves whole, and those that have no visit."""
        roots, classes = self.cells[:, :2].T
        found = (
            ((root, pdf_class), self.take((roots == root) & (classes == pdf_class)))
            for root, pdf_class in phones.states()
            if phones.roots[root].has_context
        )
        return {state: visits for state, visits in found if len(visits.cells)}

    def load(self) -> mixtures.Visits:
        before = np.cumsum(self.lengths) - self.lengths
        within = np.arange(self.lengths.sum()) - before.repeat(self.lengths)
        rows = self.starts.repeat(self.lengths) + self.step * within
        return mixtures.Visits(self.cells, self.lengths, self.file.open().take(rows, 0))


class Refiner:
    """Each method gives the tying, what it would have been without the held-out frames, and the
    log-likelihood of such a frame under each method that was compared, the best first.
    """

    def __init__(
        self, run: Run, features: Features, alignments: AlignmentDir, inputs: TyingInputs, seed: int
    ) -> None:
        self._run, self._inputs, self._seed = run, inputs, seed
        visits, held = _visits(run, features, alignments, inputs.phones)
        self._all = self._fitted = visits.by_state(inputs.phones)
        self._held_out: dict[State, StoredVisits] = {}
        if inputs.trial:
            self._fitted = visits.take(~held).by_state(inputs.phones)
            self._held_out = visits.take(held).by_state(inputs.phones)

    def refined(self, size: TyingSize) -> tuple[Tying, Tying, dict[str, float]]:
        tying, trial = split_states(self._inputs, "state", size)
        return self._refine(tying, self._all, size), self._refine(trial, self._fitted, size), {}

    def best(self, size: TyingSize) -> tuple[Tying, Tying, dict[str, float]]:
        made = {method: split_states(self._inputs, method, size) for method in ("state", "tree")}
        if not (states := [state for state in self._held_out if state in self._fitted]):
            log.warning("too little speech to hold any out, so --method best takes the state map")
            return *made["state"], {}
        tying, trial = made["state"]
        made["refined"] = tying, self._refine(trial, self._fitted, size)
        scores = {method: self._score(trial, states) for method, (_, trial) in made.items()}
        scores = dict(sorted(scores.items(), key=lambda item: -item[1]))
        tying, trial = made[winner := next(iter(scores))]
        return self._refine(tying, self._all, size) if winner == "refined" else tying, trial, scores

    def _refine(self, tying: Tying, visits: dict[State, StoredVisits], size: TyingSize) -> Tying:
        grids = {state: grid for state in visits if (grid := tying.labels(*state)).any()}
        settings = tying.phones, size.min_count or DEFAULT_MIN_VISITS, self._seed
        tasks = ((grid, visits[state], *settings) for state, grid in grids.items())
        moved = track(self._run.map("refine", _refine_task, tasks), "Refining states", len(grids))
        return Tying.from_labels(tying.phones, dict(zip(grids, moved, strict=True)))

    def _score(self, trial: Tying, states: list[State]) -> float:
        tasks = ((trial.labels(*s), self._fitted[s], self._held_out[s], self._seed) for s in states)
        totals = track(self._run.map("judge", _judge_task, tasks), "Judging states", len(states))
        return round(sum(totals) / sum(int(self._held_out[s].lengths.sum()) for s in states), 4)


def _visits(
    run: Run, features: Features, alignments: AlignmentDir, phones: PhoneSet
) -> tuple[StoredVisits, np.ndarray]:
    """All visits, and whether each is held out."""
    corpus, factor = TrainingSet(run, features), subsampling(features, alignments)
    first_rows = dict(zip(corpus.utts, corpus.starts.tolist(), strict=False))
    held_out, parts = held_out_utterances(dict(sorted(features.utt2spk.items()))), []
    for utt, ali in alignments.read():
        if utt in first_rows and len(ali):
            ones = np.ones((len(ali), 1))
            stats = utterance_statistics(ali, ones, alignments.transitions, phones)
            lengths = stats.moments[:, 0].astype(np.int64)
            starts = first_rows[utt] + factor * (np.cumsum(lengths) - lengths)
            parts.append((stats.cells, starts, lengths, np.full(len(lengths), utt in held_out)))
    cells, starts, lengths, held = map(np.concatenate, zip(*parts, strict=True))
    return StoredVisits(corpus.frames, factor, cells, starts, lengths), held


def _refine_task(
    grid: np.ndarray, visits: StoredVisits, phones: PhoneSet, min_visits: int, seed: int
) -> np.ndarray:
    return mixtures.refined(grid, visits.load(), phones, min_visits, seed)


def _judge_task(grid: np.ndarray, fitted: StoredVisits, scored: StoredVisits, seed: int) -> float:
    return mixtures.log_likelihood(grid, fitted.load(), scored.load(), seed)
