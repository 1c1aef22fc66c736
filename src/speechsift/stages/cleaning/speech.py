"""Reads the audio once, for its features and for what is plainly wrong with it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions, cmvn_stats
from speechsift.core.progress import log, track
from speechsift.core.resampling import resampled
from speechsift.corpus.audio import Clip, read_clips, recording_batches
from speechsift.corpus.base import Corpus
from speechsift.corpus.features import Features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.recognizer.engine import mfcc
from speechsift.runtime.command import Run
from speechsift.sound.feature_profile import spread_over
from speechsift.sound.fingerprints import fingerprint
from speechsift.sound.options import has_features
from speechsift.stages.cleaning.method.plain_checks import RARE_RATE, Signal

_Measured = tuple[Signal, np.ndarray]

LONGEST = 180.0  # seconds; the searches' memory grows with the square of the length
_HIGHEST_RATE = 16_000
_PROBED_CLIPS = 20
_PRIOR_FRAMES = 50  # of the corpus's, in the statistics of a speaker who says little


@dataclass
class Speech:
    """Each utterance has `frames`, or is `unreadable` with the reason, `too_long` or too short."""

    table: MatrixTable
    speakers: dict[str, str]
    shift: float = mfcc.FRAME_SHIFT
    frames: dict[str, int] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)
    prints: dict[str, np.ndarray] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    too_long: dict[str, float] = field(default_factory=dict)
    stats: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def seconds(self) -> dict[str, float]:
        heard = {utt: signal.seconds for utt, signal in self.signals.items()}
        return (
            {utt: count * self.shift for utt, count in self.frames.items()} | self.too_long | heard
        )

    def features(self, options: FeatureOptions) -> Features:
        total = np.sum(list(self.stats.values()), 0)
        prior = total * _PRIOR_FRAMES / total[0, -1]
        stats = {speaker: own + prior for speaker, own in self.stats.items()}
        return Features(self.table, options, self.speakers, stats, {})

    def add(self, utt: str, place: str, stats: np.ndarray) -> None:
        if stats[0, -1] * self.shift > LONGEST:
            self.too_long[utt] = float(stats[0, -1] * self.shift)
            return
        self.table.places[utt], self.frames[utt] = place, int(stats[0, -1])
        self.stats[self.speakers[utt]] = stats + self.stats.get(self.speakers[utt], 0)


def speakers_of(corpus: Corpus) -> dict[str, str]:
    """An utterance whose speaker is not named is its own."""
    names = corpus.speakers() if corpus.gives("speaker") else corpus.ids
    return {utt: name or utt for utt, name in zip(corpus.ids, names, strict=True)}


def read_speech(run: Run, corpus: Corpus, *, prefer_stored: bool) -> Speech:
    """Features come from the audio. A data dir's own serve if preferred, or if it has no audio."""
    speech = Speech(MatrixTable(corpus.path, {}), speakers_of(corpus))
    stored = corpus if isinstance(corpus, DataDir) and has_features(corpus) else None
    clips = corpus.clips() if corpus.gives("audio") else {}
    rate = _working_rate(list(clips.values()))
    if clips and (rate or not stored):
        _listen(run, speech, clips, 0 if stored and prefer_stored else rate or _HIGHEST_RATE)
        if not speech.signals:
            cause = f"none of its audio can be read: {next(iter(speech.unreadable.values()))}"
            raise InputError(cause.rstrip("."), "Check the paths", corpus.path)
    elif clips:
        log.warning("%s: the audio cannot be read, so only its features are checked", corpus.path)
    if stored and not speech.frames:
        _take_stored(speech, stored)
    if not speech.frames:
        cause = f"has no utterance between 25 ms and {LONGEST:.0f} s"
        raise InputError(
            cause, "Check the recordings, and cut long ones into segments", corpus.path
        )
    return speech


def _working_rate(clips: Sequence[Clip]) -> int:
    """The lowest that is common, so that all audio has the same band. 0 if none can be read."""
    sounds = _sounds(spread_over(clips, _PROBED_CLIPS)) if clips else ()
    rates = Counter(sound[1] for sound in sounds if not isinstance(sound, str))
    common = [rate for rate, count in rates.items() if count > RARE_RATE * rates.total()]
    return min(min(common or rates, default=0), _HIGHEST_RATE)


def _sounds(clips: Sequence[Clip]) -> Iterator[tuple[np.ndarray, int] | str]:
    """Each clip's samples and rate, or why it has none."""
    done = 0
    while done < len(clips):
        try:
            for samples, rate in read_clips(clips[done:]):
                done += 1
                if not mfcc.MIN_SAMPLE_RATE <= rate <= mfcc.MAX_SAMPLE_RATE:
                    yield f"is at {rate} Hz"
                else:
                    is_finite = np.isfinite(np.square(samples).sum())
                    yield (samples, rate) if is_finite else "has samples that are not finite"
        except InputError as error:
            done += 1
            yield " ".join(error.cause.split())


def _listen(run: Run, speech: Speech, clips: dict[str, Clip], rate: int) -> None:
    batches = list(recording_batches(clips))
    tasks = (
        ([clips[utt] for utt in batch], rate, run.scratch / f"mfcc{number}.ark")
        for number, batch in enumerate(batches)
    )
    results = track(run.map("listen", _listen_task, tasks), "Reading audio", len(batches))
    for batch, (signals, matrices) in zip(batches, results, strict=True):
        for utt, signal in zip(batch, signals, strict=True):
            if isinstance(signal, str):
                speech.unreadable[utt] = signal
            else:
                speech.signals[utt], speech.prints[utt] = signal
        for at, place, stats in matrices:
            speech.add(batch[at], place, stats)


def _listen_task(
    clips: list[Clip], target: int, ark: Path
) -> tuple[list[_Measured | str], list[tuple[int, str, np.ndarray]]]:
    """With a `target` rate of 0, no features are made."""
    signals: list[_Measured | str] = []
    matrices = {}
    for at, sound in enumerate(_sounds(clips)):
        signals.append(
            sound if isinstance(sound, str) else (Signal.of(*sound), fingerprint(*sound))
        )
        if target and not isinstance(sound, str):
            frames = mfcc.mfcc(mfcc.dithered(resampled(*sound, target), 1.0, 0), target)
            if len(frames):
                matrices[str(at)] = frames
    places = write_ark(ark, matrices.items())
    return signals, [(int(at), places[at], cmvn_stats(frames)) for at, frames in matrices.items()]


def _take_stored(speech: Speech, data: DataDir) -> None:
    table = MatrixTable(data.file("feats.scp"), data.utterance_table("feats.scp"))
    speech.table, speech.shift = MatrixTable(table.path, {}), data.frame_shift
    as_stored = FeatureOptions(norm_means=False, delta_order=0)
    lengths = zip(data.utts, table.num_rows(data.utts), strict=True)
    utts = [utt for utt, length in lengths if length]
    matrices = Features(table, as_stored, speech.speakers, {}, {}).read(utts)
    for utt, frames in track(matrices, "Reading features", len(utts)):
        speech.add(utt, table.places[utt], cmvn_stats(frames))
