"""The odds that a transcript is wrong, from how each of its tokens fits.

A token's log-odds are a weighted sum of its clues. The utterance's are log mean exp of its
tokens', as for one fault in an unknown place, so a long utterance is not suspect for its length.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from speechsift.stages.cleaning.method.checker import Fit
from speechsift.stages.cleaning.method.paths import ANYTHING, IN_PAUSE
from speechsift.stages.cleaning.method.voices import usual_by_speaker

# How far a speaker's usual gap is above the corpus's, and how much of that is excused. No voice
# fits as badly as transcripts that are all wrong, as they are after a slip of one line.
_EXCESS, _EXCUSED = (0.7, 1.1), (0.7, 0.0)
_HARDEST_VOICE = 1.3
_PRIOR_VISITS, _PRIOR_STAY = 3, 3.0


class Clues(NamedTuple):
    """Of each token. Gaps are on a scale of log(1 + x)."""

    mean_gap: np.ndarray | float
    peak_gap: np.ndarray | float
    total_gap: np.ndarray | float
    voice: np.ndarray | float  # the speaker's usual mean gap, times the total gap
    stretched: np.ndarray | float  # log of the word's length over what its states and speaker give
    squeezed: np.ndarray | float  # the opposite, which counts for more in a longer word
    hurried: np.ndarray | float  # log of states a frame
    at_edge: np.ndarray | float  # a word with no pause before the audio's end, where most have one
    is_pause: np.ndarray | float
    bias: np.ndarray | float


# By logistic regression: bench/transcripts_weights.py.
WEIGHTS = Clues(2.41, 1.12, 1.76, -1.61, 3.12, 1.02, 0.55, 1.51, -0.59, -8.67)


class Evidence(NamedTuple):
    score: float
    odds: np.ndarray
    is_squeezed: np.ndarray


def weigh(fits: Mapping[str, Fit], speakers: Mapping[str, str]) -> dict[str, Evidence]:
    found = {}
    for utt, own in clues(fits, speakers).items():
        odds = np.array(WEIGHTS) @ own
        score = float(np.logaddexp.reduce(odds) - np.log(len(odds)))
        found[utt] = Evidence(score, odds, own[Clues._fields.index("squeezed")] > 0.7)
    return found


def clues(fits: Mapping[str, Fit], speakers: Mapping[str, str]) -> dict[str, np.ndarray]:
    """For each utterance, clues × tokens."""
    if not fits:
        return {}
    stays = _usual_stays(fits)
    words, lengths, gaps = {}, {}, {}
    for utt, fit in fits.items():
        firsts = np.cumsum(fit.states) - fit.states
        words[utt] = (fit.places != IN_PAUSE) & (fit.columns[firsts] != ANYTHING)
        lengths[utt] = np.log(fit.frames / np.add.reduceat(stays[fit.columns], firsts))
        gaps[utt] = _compressed(fit.gaps / fit.frames)
    spoken = [utt for utt in fits if words[utt].any()]
    voices = usual_by_speaker({utt: gaps[utt][words[utt]].mean() for utt in spoken}, speakers)
    voices = _excused(voices)
    paces = {utt: float(np.median(lengths[utt][words[utt]])) for utt in spoken}
    paces = usual_by_speaker(paces, speakers, 0.5)
    bare_ends = np.mean([fit.places[[0, -1]] != IN_PAUSE for fit in fits.values()], 0)
    surprise = np.minimum(-np.log(bare_ends + 1e-9) / 2, 1)
    table = {}
    for utt, fit in fits.items():
        is_word, total = words[utt], _compressed(fit.gaps / 10)
        length = (lengths[utt] - paces.get(speakers[utt], 0)) * is_word
        at_edge = np.zeros(len(total))
        at_edge[[0, -1]] = surprise
        own = Clues(
            mean_gap=gaps[utt],
            peak_gap=_compressed(fit.peaks),
            total_gap=total,
            voice=voices.get(speakers[utt], 0) * total,
            stretched=np.maximum(length, 0),
            squeezed=np.maximum(-length, 0) * np.sqrt(fit.states / 3),
            hurried=np.log(fit.states / fit.frames) * is_word,
            at_edge=at_edge * is_word,
            is_pause=~is_word,
            bias=1.0,
        )
        table[utt] = np.array(np.broadcast_arrays(*own), np.float32)
    return table


def _excused(voices: Mapping[str, float]) -> dict[str, float]:
    usual = float(np.median(list(voices.values()) or [0]))
    return {
        speaker: min(own, usual + float(np.interp(own - usual, _EXCESS, _EXCUSED)), _HARDEST_VOICE)
        for speaker, own in voices.items()
    }


def _usual_stays(fits: Mapping[str, Fit]) -> np.ndarray:
    """The mean frames a visit to each column, with one more entry at the end for `ANYTHING`."""
    size = 2 + max(fit.columns.max() for fit in fits.values())
    frames, visits = np.full(size, _PRIOR_VISITS * _PRIOR_STAY), np.full(size, _PRIOR_VISITS)
    for fit in fits.values():
        np.add.at(frames, fit.columns, fit.stays)
        np.add.at(visits, fit.columns, 1)
    return frames / visits


def _compressed(gaps: np.ndarray) -> np.ndarray:
    return np.log1p(np.maximum(gaps, 0))
