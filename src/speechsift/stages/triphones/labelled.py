"""The phone set and the statistics of frames that a Python caller has labelled."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator
from typing import Any

import numpy as np

from speechsift.core.hmm.topology import Topology, left_to_right_hmm
from speechsift.core.labels import by_utterance, label_rows, number_labels, same_utterances
from speechsift.errors import InputError
from speechsift.formats.lexicon import base_phone
from speechsift.stages.triphones.gather import MAX_DIMENSIONS, MAX_PHONE_STATES, held_out_utterances
from speechsift.stages.triphones.method.densities import Gaussian
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import ContextStatistics, visit_statistics

_ADDED_SILENCE = "<sil>"


class LabelledFrames:
    """`ids` numbers the phones from 1. Names that differ only in `_B`, `_E`... share a root."""

    def __init__(
        self, features: Any, phones: Any, states: Any, silence: Collection[Hashable]
    ) -> None:
        spoken = label_rows(phones, "phones")
        self._features = by_utterance(features, "features")
        same_utterances(self._features, spoken, "features")
        labels, rows = number_labels(same_utterances(spoken, self._features, "phones"))
        classes = same_utterances(label_rows(states, "states"), self._features, "states")
        self._labels = dict(zip(self._features, zip(rows, classes, strict=True), strict=True))
        if not labels:
            raise InputError("phones has no frames", "Give one label for each frame")
        self.ids = {label: number for number, label in enumerate(labels, 1)}
        self.phones = self._phone_set([silence] if isinstance(silence, str | int) else silence)

    def statistics(self) -> Iterator[dict[bool, ContextStatistics]]:
        """Those of each utterance, under whether it is held out."""
        held_out, dim = held_out_utterances(dict.fromkeys(self._labels, "")), None
        for key, (places, classes) in self._labels.items():
            if not len(frames := self._frames(key, len(places), dim)):
                continue
            dim = frames.shape[1]
            begins = (np.diff(places) != 0) | ((classes[1:] == 0) & (classes[:-1] > 0))
            starts = np.flatnonzero(np.append(True, begins))
            terms = Gaussian.terms(frames)
            stats = visit_statistics(places[starts] + 1, starts, classes, terms, self.phones)
            yield {key in held_out: stats}

    def _phone_set(self, silence: Collection[Hashable]) -> PhoneSet:
        sizes = self._num_states()
        names = {str(name).casefold() for name in silence}
        silent = [i for label, i in self.ids.items() if base_phone(str(label)).casefold() in names]
        if not silent:  # the edges of utterances need a context of their own
            silent = [self.ids.setdefault(_ADDED_SILENCE, len(self.ids) + 1)]
            sizes.setdefault(silent[0], 1)
        sets: dict[str, list[int]] = {}
        for label, number in self.ids.items():
            sets.setdefault(base_phone(str(label)), []).append(number)
        hmms = {
            p: left_to_right_hmm(max(map(sizes.__getitem__, s))) for s in sets.values() for p in s
        }
        return PhoneSet.from_sets(
            list(sets.values()),
            Topology(hmms),
            without_context=silent,
            silence=silent[0],
            extra_questions=[],
        )

    def _num_states(self) -> dict[int, int]:
        last = np.zeros(len(self.ids), np.int64)
        for key, (places, classes) in self._labels.items():
            if len(classes) != len(places):
                cause = f"states[{key!r}] has {len(classes):,} labels, and phones {len(places):,}"
                raise InputError(cause, "Give one of each for each frame")
            if not len(classes):
                continue
            if classes.dtype.kind == "U" or classes.min() < 0:
                raise InputError(f"states[{key!r}] is not numbers from 0", "Number them so")
            np.maximum.at(last, places, classes)
        if (total := sum(last.tolist()) + len(last)) > MAX_PHONE_STATES:
            cause = (
                f"the phones have {total:,} states in all, and the limit is {MAX_PHONE_STATES:,}"
            )
            raise InputError(cause, "Number the states of each phone from 0")
        return dict(enumerate((last + 1).tolist(), 1))

    def _frames(self, key: Any, length: int, dim: int | None) -> np.ndarray:
        try:
            with np.errstate(over="ignore"):
                frames = np.asarray(self._features[key], np.float32)
        except (TypeError, ValueError):
            frames = np.empty(1, np.float32)
        if not length and not frames.size:
            return frames
        if frames.ndim != 2 or not 0 < frames.shape[1] <= MAX_DIMENSIONS:
            cause = f"is not a matrix of numbers with 1 to {MAX_DIMENSIONS:,} columns"
        elif len(frames) != length:
            cause = f"has {len(frames):,} rows, and its labels are for {length:,} frames"
        elif dim not in (None, frames.shape[1]):
            cause = f"has {frames.shape[1]} dimensions, and others {dim}"
        elif not np.isfinite(frames).all():
            cause = "has NaN or infinity"
        else:
            return frames
        raise InputError(f"features[{key!r}] {cause}", "Give a row of features for each frame")
