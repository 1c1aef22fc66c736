"""Finds the utterances that are the same audio, in jobs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.audio import Clip, read_clips
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError
from speechsift.runtime.jobs import Mapper
from speechsift.sound.feature_profile import spread_over
from speechsift.sound.fingerprints import find_copies, fingerprint
from speechsift.sound.front_end import FrontEnd

_PROBES = 100  # where none of so many clips can be read, the audio is elsewhere


def same_audio(corpora: Sequence[Corpus], mapper: Mapper) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of places among all the corpora's utterances, and the mask of those that were heard."""
    starts = np.cumsum([0, *(len(corpus.ids) for corpus in corpora)])
    places: list[int] = []

    def tasks() -> Iterator[tuple[object]]:
        for start, corpus in zip(starts.tolist(), corpora, strict=False):
            if corpus.ids and corpus.gives("audio") and _has_readable_audio(corpus):
                for own, clips in FrontEnd().batches(corpus):
                    places.extend(start + place for place in own)
                    yield (clips,)

    prints, heard = [], []
    for own, flags in track(mapper("fingerprints", fingerprint_clips, tasks()), "Listening"):
        prints += own
        heard += flags
    is_heard = np.zeros(starts[-1], bool)
    is_heard[places] = heard
    for corpus, own in zip(corpora, np.split(is_heard, starts[1:-1]), strict=True):
        if own.any() and not own.all():
            _warn_of(corpus.clips()[corpus.ids[own.argmin()]])
    pairs = [(places[first], places[second]) for first, second, _ in find_copies(prints)]
    return np.array(pairs, np.int64).reshape(-1, 2), is_heard


def fingerprint_clips(clips: list[Clip]) -> tuple[list[np.ndarray], list[bool]]:
    """Each clip's fingerprint, and whether it could be read."""
    prints: list[np.ndarray] = []
    heard: list[bool] = []
    for recording, group in groupby(clips, lambda clip: clip.recording):
        # An error that lacks a line searches the whole table for it, and these are not shown.
        own = [replace(clip, recording=replace(recording, line=1)) for clip in group]
        found = []
        with suppress(InputError):
            for sound in read_clips(own):
                found.append(fingerprint(*sound))
        lost = len(own) - len(found)
        prints += found + [np.zeros(0, np.uint32)] * lost
        heard += [True] * len(found) + [False] * lost
    return prints, heard


def _has_readable_audio(corpus: Corpus) -> bool:
    probes = spread_over(list(corpus.clips().values()), _PROBES)
    if any(fingerprint_clips([clip])[1][0] for clip in probes):
        return True
    for clip in probes[:1]:
        _warn_of(clip)
    return False


def _warn_of(clip: Clip) -> None:
    try:
        next(read_clips([clip]))
    except InputError as error:
        log.warning("not all the audio is compared: %s", error)
