"""Gives the utterances of a trial features that are made alike, computing only what is missing."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions, cmvn_stats
from speechsift.core.progress import log, track
from speechsift.corpus.audio import Clip, read_clips, recording_batches
from speechsift.corpus.features import Features
from speechsift.errors import InputError
from speechsift.evaluation.trial.sets import Item, Source
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.text import replace_file
from speechsift.recognizer.commands.make_features import compute_mfccs
from speechsift.runtime.command import Run

# A speaker's mean comes from the same sample of the corpus, whichever set the speaker is in.
_SECONDS_FOR_A_MEAN = 60.0
# Dither and compression move a cepstrum by less than this share of its spread.
_ALIKE = 0.25
_AS_STORED = FeatureOptions(norm_means=False, delta_order=0)


class _Stored(NamedTuple):
    place: str
    speaker: str
    digest: bytes


@dataclass(frozen=True)
class FrameStore:
    """Where each utterance's features are. One that is shorter than a frame has none."""

    _stored: dict[tuple[Source, str], _Stored]
    _means: dict[str, np.ndarray]

    def __contains__(self, item: Item) -> bool:
        return item[:2] in self._stored

    def digest(self, item: Item) -> bytes:
        """Of all that a recogniser hears of the utterance."""
        stored = self._stored[item.source, item.id]
        return stored.digest + self._means[stored.speaker].tobytes()

    def features(self, items: Mapping[str, Item], path: Path) -> Features:
        """With deltas and without the speaker's mean, under the keys that `items` has."""
        stored = {key: self._stored[item.source, item.id] for key, item in items.items()}
        table = MatrixTable(path, {key: found.place for key, found in stored.items()})
        speakers = {key: found.speaker for key, found in stored.items()}
        return Features(table, FeatureOptions(), speakers, self._means, {}).subset(stored)


def gather_frames(run: Run, items: Iterable[Item]) -> FrameStore:
    wanted: dict[Source, set[str]] = {}
    for item in items:
        wanted.setdefault(item.source, set()).add(item.id)
    rate, to_compute = _plan(list(wanted))
    stored, dims = {}, {}
    means: dict[str, np.ndarray] = {}
    for number, (source, utts) in enumerate(wanted.items()):
        speakers = {item.id: f"{number} {item.speaker or item.id}" for item in source.items}
        sample = _sample_for_means(source, speakers, {speakers[utt] for utt in utts})
        needed = sorted(utts | sample)
        if source.stored and source not in to_compute:
            table = source.stored.subset(needed)
            places = {utt: source.place(utt) for utt in needed}
        else:
            places = _computed(run, source, needed, rate, run.scratch / f"mfcc{number}")
            table = MatrixTable(source.path, places)
        for utt, frames in track(_read(table), "Reading features", len(places)):
            digest = hashlib.sha256(frames.tobytes()).digest()
            stored[source, utt] = _Stored(places[utt], speakers[utt], digest)
            dims[frames.shape[1]] = source
            if utt in sample:
                means[speakers[utt]] = cmvn_stats(frames) + means.get(speakers[utt], 0)
    if len(dims) > 1:
        (dim, source), (other_dim, other) = list(dims.items())[:2]
        cause = f"has features of {dim} dimensions, and {other.path} of {other_dim}"
        raise InputError(cause, "Make them alike, or give the audio of both", source.path)
    return FrameStore(stored, means)


def _plan(sources: Sequence[Source]) -> tuple[int, list[Source]]:
    """The lowest sample rate, and the corpora that have no stored MFCCs of ours at that rate."""
    rates = {source: _sample_rate(source) for source in sources}
    if silent := [source for source in sources if not rates[source]]:
        if bare := [source for source in sources if not source.stored]:
            cause = f"has features but no readable audio, and {bare[0].path} has no features"
            raise InputError(cause, "Make the features of both in the same way", silent[0].path)
        return 0, []
    rate = min(rates.values())
    return rate, [source for source in sources if not _has_our_mfccs(source, rate)]


def _sample_rate(source: Source) -> int:
    try:
        return next(read_clips([source.clips[_probe(source)]]))[1] if source.clips else 0
    except InputError:
        if source.stored:
            return 0
        raise


def _probe(source: Source) -> str:
    """A short utterance that is not too short to tell by."""
    return min(source.items, key=lambda item: abs(item.seconds - 3)).id


def _has_our_mfccs(source: Source, rate: int) -> bool:
    if not source.stored:
        return False
    utt = _probe(source)
    ((_, theirs),) = _read(source.stored.subset([utt]))
    ((ours, *_),) = compute_mfccs([source.clips[utt]], rate, 1.0, 0)
    if ours.shape == theirs.shape and (abs(ours - theirs).mean(0) <= _ALIKE * ours.std(0)).all():
        return True
    log.info("%s: its features are not MFCCs as the others get, so its audio is used", source.path)
    return False


def _sample_for_means(source: Source, speakers: Mapping[str, str], wanted: set[str]) -> set[str]:
    seconds, sample = dict.fromkeys(wanted, 0.0), set()
    for item in sorted(source.items, key=lambda item: zlib.crc32(item.id.encode(errors="replace"))):
        if seconds.get(speakers[item.id], _SECONDS_FOR_A_MEAN) < _SECONDS_FOR_A_MEAN:
            seconds[speakers[item.id]] += item.seconds
            sample.add(item.id)
    return sample


def _read(table: MatrixTable) -> Iterable[tuple[str, np.ndarray]]:
    return Features(table, _AS_STORED, {utt: utt for utt in table.places}, {}, {}).read()


def _computed(run: Run, source: Source, utts: list[str], rate: int, folder: Path) -> dict[str, str]:
    folder.mkdir(exist_ok=True)
    batches = list(recording_batches({utt: source.clips[utt] for utt in utts}))
    tasks = (
        ([source.clips[utt] for utt in batch], rate, folder / f"{number}.ark")
        for number, batch in enumerate(batches)
    )
    results = track(run.map("mfcc", _mfcc_task, tasks), f"Features of {source.path}", len(batches))
    pairs = zip(batches, results, strict=True)
    return {batch[int(at)]: place for batch, places in pairs for at, place in places.items()}


def _mfcc_task(clips: list[Clip], rate: int, ark: Path) -> dict[str, str]:
    """The place of each clip that has frames, by its number. A rerun finds them done."""
    if not (done := ark.with_suffix(".npz")).exists():
        computed = enumerate(compute_mfccs(clips, rate, 1.0, 0))
        places = write_ark(ark, ((str(at), frames) for at, (frames, *_) in computed if len(frames)))
        with replace_file(done) as file:
            save_arrays(file, places)
    return load_arrays(done)
