"""Finds the utterances that are the same audio, in jobs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.audio import Clip, read_clips
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError
from speechsift.runtime.jobs import Mapper
from speechsift.sound.fingerprints import find_copies, fingerprint
from speechsift.sound.front_end import FrontEnd


def same_audio(corpora: Sequence[Corpus], mapper: Mapper) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of places among all the corpora's utterances, and the mask of those that were heard."""
    places: list[int] = []

    def tasks() -> Iterator[tuple[object]]:
        first = 0
        for corpus in corpora:
            for own, clips in FrontEnd().batches(corpus) if corpus.gives("audio") else ():
                places.extend(first + place for place in own)
                yield (clips,)
            first += len(corpus.ids)

    prints, errors = [], []
    for own, failures in track(mapper("fingerprints", fingerprint_clips, tasks()), "Listening"):
        prints += own
        errors += failures
    if failed := list(filter(None, errors)):
        log.warning("the audio of %s utterances is not compared: %s", f"{len(failed):,}", failed[0])
    is_heard = np.zeros(sum(len(corpus.ids) for corpus in corpora), bool)
    is_heard[places] = [not error for error in errors]
    pairs = [(places[first], places[second]) for first, second, _ in find_copies(prints)]
    return np.array(pairs, np.int64).reshape(-1, 2), is_heard


def fingerprint_clips(clips: list[Clip]) -> tuple[list[np.ndarray], list[str]]:
    """Each clip's fingerprint, and why it has none, if its recording cannot be read."""
    prints: list[np.ndarray] = []
    errors: list[str] = []
    for _, group in groupby(clips, lambda clip: clip.recording):
        own, done = list(group), len(prints)
        try:
            for sound in read_clips(own):
                prints.append(fingerprint(*sound))
                errors.append("")
        except InputError as error:
            rest = done + len(own) - len(prints)
            prints += [np.zeros(0, np.uint32)] * rest
            errors += [str(error)] * rest
    return prints, errors
