"""Decodes data dirs in jobs, and tunes the weights on one of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from speechsift.core.progress import track
from speechsift.corpus.features import Features
from speechsift.formats.arrays import load_arrays
from speechsift.recognizer.engine import decoding, tuning
from speechsift.recognizer.engine.acoustic import AcousticModel
from speechsift.recognizer.engine.decoding import Hypothesis, Search, Weights
from speechsift.recognizer.engine.error_rates import count_edits
from speechsift.recognizer.graphs import Graphs
from speechsift.recognizer.scores import Sentences
from speechsift.runtime.command import Run

_UTTERANCES_PER_TASK = 250


@dataclass(frozen=True)
class Decoder:
    run: Run
    model: AcousticModel
    graphs: Graphs
    search: Search
    nj: int

    def decode(self, features: Features, tried: list[Weights]) -> list[list[Hypothesis]]:
        """For each utterance in order, its best path under each of the weights."""
        by_graph: dict[Path, list[str]] = {}
        for utt in features.utts:
            by_graph.setdefault(self.graphs.files[utt], []).append(utt)
        # Each task loads its graph, so there are few. No result depends on how they are cut.
        size = min(_UTTERANCES_PER_TASK, math.ceil(len(features.utts) / self.nj))
        shares = [
            (graph, utts[first::count])
            for graph, utts in by_graph.items()
            for count in [math.ceil(len(utts) / size)]
            for first in range(count)
        ]
        tasks = (
            (graph, self.search, self.model, features.subset(utts), tried) for graph, utts in shares
        )
        found: dict[str, list[Hypothesis]] = {}
        for result in track(self.run.map("decode", _decode_task, tasks), "Decoding", len(shares)):
            found.update(result)
        return [found[utt] for utt in features.utts]

    def spelt(self, labels: Sequence[int]) -> list[str]:
        names = self.graphs.names
        return [names[label] for label in labels if label in names]

    def tune(
        self,
        features: Features,
        truth: Sentences,
        lm_weight: float | None,
        penalty: float | None,
    ) -> tuning.TunedWeights:
        wanted = [truth[utt] for utt in features.utts]
        return tuning.tune(
            lambda tried: self.decode(features, tried),
            lambda utt, labels: int(count_edits([wanted[utt]], [self.spelt(labels)]).errors[0]),
            self.search.usual_lm_weight,
            lm_weight=lm_weight,
            insertion_penalty=penalty,
        )


def _decode_task(
    graph: Path,
    search: Search,
    model: AcousticModel,
    features: Features,
    tried: list[Weights],
) -> dict[str, list[Hypothesis]]:
    utterances = (frames for _, frames in features.read())
    found = decoding.decode(load_arrays(graph), search, model, utterances, tried)
    return dict(zip(features.utts, found, strict=True))
