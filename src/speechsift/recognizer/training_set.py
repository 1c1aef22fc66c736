"""Utterances that are aligned again and again, in jobs, with any acoustic model.

An alignment of the corpus is one array with a transition id for each frame, in which the frames
of an utterance that could not be aligned have 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.progress import log, track
from speechsift.corpus.features import Features
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.alignments import AlignmentDir, require_same_length, write_alignments
from speechsift.formats.text import write_lines
from speechsift.recognizer.engine import alignment
from speechsift.recognizer.engine.acoustic import AcousticModel
from speechsift.recognizer.engine.alignment import StateGraph, Words
from speechsift.recognizer.engine.hmm_set import HmmSet, transition_costs
from speechsift.runtime.command import Run

MAX_FRAMES = 180_000  # of one utterance: half an hour
_FRAMES_PER_TASK = 25_000
_FRAMES_PER_ARCHIVE = 500_000

Graphs = list[list[StateGraph]]  # by task


@dataclass(frozen=True)
class FrameFile:
    """All frames, transformed once, where every job can map them into memory."""

    path: Path
    dim: int

    def open(self) -> np.ndarray:
        return np.asarray(np.memmap(self.path, np.float32, "r")).reshape(-1, self.dim)


class TrainingSet:
    """Utterance i has the frames `starts[i]:starts[i + 1]`."""

    def __init__(self, run: Run, features: Features) -> None:
        self.run = run
        self.features = features
        self.utts = features.utts
        path, lengths, dim = run.scratch / "frames", [0], 0
        with open(path, "wb") as file:
            for utt, frames in track(features.read(), "Reading features", len(self.utts)):
                if len(frames) > MAX_FRAMES:
                    cause = f"has {len(frames):,} frames, and the limit is {MAX_FRAMES:,}"
                    raise features.stored.error(utt, cause, "Cut it into segments")
                file.write(frames.astype(np.float32, copy=False).tobytes())
                lengths.append(len(frames))
                dim = frames.shape[1]
        self.frames = FrameFile(path, dim)
        self.starts = np.cumsum(lengths)
        self._tasks = runs_of(self.starts, _FRAMES_PER_TASK)

    def graphs(self, hmms: HmmSet, words: Mapping[str, Words], silence: int | None) -> Graphs:
        tasks = ((hmms, [words[self.utts[i]] for i in task], silence) for task in self._tasks)
        return list(self.run.map("graphs", alignment.state_graphs, tasks))

    def align(
        self, graphs: Graphs, transitions: TransitionModel, model: AcousticModel, weight: float
    ) -> tuple[np.ndarray, float]:
        """The alignment, and its log-likelihood per frame."""
        costs = transition_costs(transitions)
        tasks = (
            (
                self.frames,
                self.starts[task.start : task.stop + 1],
                some_graphs,
                model,
                costs,
                weight,
            )
            for task, some_graphs in zip(self._tasks, graphs, strict=True)
        )
        results = track(self.run.map("align", _align_task, tasks), "Aligning", len(graphs))
        parts, totals = zip(*results, strict=True)
        ids = self._not_empty(np.concatenate(parts))
        return ids, sum(totals) / int(np.count_nonzero(ids))

    def align_evenly(self, graphs: Graphs) -> np.ndarray:
        ids = np.zeros(self.starts[-1], np.int32)
        each = (graph for task in graphs for graph in task)
        for graph, (start, end) in zip(each, pairwise(self.starts), strict=True):
            if (found := alignment.align_evenly(graph, end - start)) is not None:
                ids[start:end] = found
        return self._not_empty(ids)

    def convert(self, source: AlignmentDir, hmms: HmmSet) -> np.ndarray:
        """An alignment dir's alignments of these utterances, under another tying."""
        found, table = dict(source.read()), self.features.stored.path
        present = np.array([utt in found for utt in self.utts])
        if not present.any():
            raise InputError(f"aligns no utterance of {table}", "Align this data", source.path)
        if missing := [utt for utt in self.utts if utt not in found]:
            log.warning("%s has no alignment of %s", source.path, some(missing))
        lengths = np.diff(self.starts)
        for utt, length in zip(self.utts, lengths.tolist(), strict=True):
            if utt in found:
                require_same_length(utt, length, len(found[utt]), table)
        ids = np.zeros(self.starts[-1], np.int32)
        alignments = [found[utt] for utt in self.utts if utt in found]
        ids[np.repeat(present, lengths)] = hmms.converted(source.transitions, alignments)
        return ids

    def by_utterance(
        self, ids: np.ndarray, which: range | None = None
    ) -> Iterator[tuple[str, np.ndarray]]:
        """The utterances that are aligned, each with its transition ids."""
        for index in which or range(len(self.utts)):
            if ids[self.starts[index]]:
                yield self.utts[index], ids[self.starts[index] : self.starts[index + 1]]

    def write(self, ids: np.ndarray, transitions: TransitionModel) -> int:
        """Write what `align` gave as `ali.N.gz`, and list what is left out. Counts the rest."""
        archives = (
            [
                (utt, alignment.reordered(ali, transitions))
                for utt, ali in self.by_utterance(ids, part)
            ]
            for part in runs_of(self.starts, _FRAMES_PER_ARCHIVE)
        )
        write_alignments(self.run.dir, archives)
        if failed := [utt for utt, at in zip(self.utts, self.starts, strict=False) if not ids[at]]:
            write_lines(self.run.dir / "unaligned.txt", failed)
            message = "%d of %d utterances do not fit their transcripts (see unaligned.txt): %s"
            log.warning(message, len(failed), len(self.utts), some(failed))
        return len(self.utts) - len(failed)

    def _not_empty(self, ids: np.ndarray) -> np.ndarray:
        if not ids.any():
            cause = "no utterance could be aligned: each has too few frames for its transcript"
            remedy = "Check that the text belongs to this audio"
            raise InputError(cause, remedy, self.features.stored.path)
        return ids


def runs_of(starts: np.ndarray, size: int) -> list[range]:
    """Cut the items that begin at `starts`, which also has their end, into runs of about `size`."""
    count = max(1, round(int(starts[-1]) / size))
    cuts = np.searchsorted(starts[:-1], np.arange(count) * int(starts[-1]) // count).tolist()
    return [range(*ends) for ends in pairwise(sorted({*cuts, len(starts) - 1}))]


def _align_task(
    file: FrameFile,
    starts: np.ndarray,
    graphs: list[StateGraph],
    model: AcousticModel,
    costs: np.ndarray,
    weight: float,
) -> tuple[np.ndarray, float]:
    frames = file.open()
    ids, total = np.zeros(starts[-1] - starts[0], np.int32), 0.0
    for graph, (start, end) in zip(graphs, pairwise(starts), strict=True):
        if found := alignment.align(graph, model, frames[start:end], costs, weight):
            ids[start - starts[0] : end - starts[0]] = found[0]
            total += found[1]
    return ids, total
