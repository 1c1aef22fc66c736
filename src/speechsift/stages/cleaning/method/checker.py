"""Sets the path through an utterance's transcript against its free path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speechsift.stages.cleaning.method.free_speech import FreePath, StateLoop
from speechsift.stages.cleaning.method.network import FrameClassifier
from speechsift.stages.cleaning.method.paths import ANYTHING, Leave, TranscriptPath, transcript_path
from speechsift.stages.cleaning.method.states import PooledModel, WordStates

_UNKNOWN_WORD_COST = 0.5  # a frame, so that such a word does not swallow its neighbours
_OTHER_SPEECH_COST = 1.0
_LEAVE = Leave(other_speech=25.0, skipped_word=8.0, cut=12.0)


class Fit(NamedTuple):
    """How a transcript fits, for each token: a word, or a pause.

    A frame's gap is the score of the free path there, less that of the transcript's. `columns`
    and `stays` are the states in their order, with the frames spent in each.
    """

    places: np.ndarray
    frames: np.ndarray
    states: np.ndarray
    gaps: np.ndarray
    peaks: np.ndarray
    columns: np.ndarray
    stays: np.ndarray

    @classmethod
    def of(cls, path: TranscriptPath, gaps: np.ndarray) -> Fit:
        tokens, visits = runs(path.places), runs(path.nodes)
        return cls(
            path.places[tokens[:-1]],
            np.diff(tokens),
            np.diff(np.searchsorted(visits, tokens)),
            np.add.reduceat(gaps, tokens[:-1]),
            np.maximum.reduceat(gaps, tokens[:-1]),
            path.columns[visits[:-1]],
            np.diff(visits).astype(np.int32),
        )


def runs(values: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts, and where the last ends."""
    return np.concatenate(([0], np.flatnonzero(np.diff(values)) + 1, [len(values)]))


@dataclass(frozen=True)
class Checker:
    states: WordStates
    loop: StateLoop
    model: PooledModel | FrameClassifier

    @classmethod
    def of(
        cls, states: WordStates, counts: Sequence[int], model: PooledModel | FrameClassifier
    ) -> Checker:
        return cls(states, StateLoop.of(states, counts), model)

    def forced(
        self, words: Sequence[int], features: np.ndarray
    ) -> tuple[TranscriptPath, np.ndarray] | None:
        """The path and each frame's gap, or None if the frames are too few for the words."""
        scores = self.model.scores(features)
        free = self.loop.best_path(scores)
        path = transcript_path(words, self.states, scores, free.scores - _UNKNOWN_WORD_COST)
        if path is None:
            return None
        own = scores[np.arange(len(scores)), path.columns]
        return path, np.where(path.columns == ANYTHING, 0, free.scores - own)

    def edited(self, words: Sequence[int], features: np.ndarray) -> tuple[TranscriptPath, FreePath]:
        """The path that may skip words, hear others and stop early, so that there always is one."""
        scores = self.model.scores(features)
        free = self.loop.best_path(scores)
        anything = free.scores - free.costs - _OTHER_SPEECH_COST
        path = transcript_path(words, self.states, scores, anything, _LEAVE)
        assert path
        return path, free
