"""An utterance's audio: a stretch of one channel of a recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from speechsift.core.resampling import resampled
from speechsift.formats.audio import Recording, read_recording
from speechsift.formats.tables import Seconds

INT16_SCALE = 32768.0
# Kaldi's extract-segments lets a segment run this far past the end of its recording.
_MAX_OVERSHOOT: Seconds = 0.5
# A stated duration that is off by less than this has been rounded.
ROUNDING: Seconds = 0.1
_UTTERANCES_PER_BATCH = 32


class AudioEffect(NamedTuple):
    """`speed` and `volume` are factors; `rate` is a new sample rate."""

    kind: Literal["speed", "volume", "rate"]
    value: float


class Track(NamedTuple):
    clip: Clip
    offset: Seconds = 0.0
    snr: float | None = None  # how far below the mix's reference it is to be, in dB


class Mix(NamedTuple):
    """Tracks that are added to a stretch of silence."""

    tracks: tuple[Track, ...]
    seconds: Seconds
    rate: int
    reference: Clip | None = None


@dataclass(frozen=True)
class Clip:
    """Where an utterance's audio is. It is cut out first, and then goes through the `effects`."""

    recording: Recording
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int = 0
    effects: tuple[AudioEffect, ...] = ()
    mix: Mix | None = None  # stands in for the recording, which then only lends it a name
    at_most: Seconds | None = None  # cuts off a recording that is clearly longer
    leaves_channels: bool = False  # whether the corpus says that other channels are not its own

    def end_in(self, length: Seconds) -> Seconds | None:
        """The end in a recording of this length; None is the recording's own."""
        is_cut_off = self.at_most is not None and length > self.start + self.at_most + ROUNDING
        return self.start + (self.at_most or 0) if is_cut_off else self.end


def recording_batches(audio: Mapping[str, Clip]) -> Iterator[list[str]]:
    """Groups of utterances that keep each recording's segments together, to read it once."""
    batch: list[str] = []
    by_recording = sorted(audio, key=lambda utt: audio[utt].recording.name)
    for _, utts in groupby(by_recording, key=lambda utt: audio[utt].recording.name):
        batch += utts
        if len(batch) >= _UTTERANCES_PER_BATCH:
            yield batch
            batch = []
    if batch:
        yield batch


def read_clips(wanted: Iterable[Clip]) -> Iterator[tuple[np.ndarray, int]]:
    """Yield (float32 samples in Kaldi's 16-bit range, sample rate).

    Neighbouring clips of one recording share one reading of it.
    """
    loaded = None
    for clip in wanted:
        recording = clip.recording
        if clip.mix:
            (samples, rate), loaded = (_mixed(clip.mix), clip.mix.rate), None
        elif loaded != (source := (recording.table, recording.entry, recording.content)):
            (samples, rate), loaded = read_recording(recording), source
        length, channels = len(samples) / rate, samples.shape[1]
        if clip.start > length or (clip.end or 0) > length + _MAX_OVERSHOOT:
            cause = f"lasts {length:.2f} s, but has a segment at {clip.end or clip.start} s"
            raise recording.error(cause, "Mend the segment's times")
        if clip.channel >= channels:
            cause = f"has {channels} channel(s), but a segment on channel {clip.channel}"
            raise recording.error(cause, "Count channels from 0")
        end = clip.end_in(length)
        part = slice(round(clip.start * rate), None if end is None else round(end * rate))
        yield _with_effects(samples[part, clip.channel] * INT16_SCALE, rate, clip.effects)


def _with_effects(
    samples: np.ndarray, rate: int, effects: Iterable[AudioEffect]
) -> tuple[np.ndarray, int]:
    for kind, value in effects:
        if kind == "volume":
            samples = samples * np.float32(value)
        elif kind == "speed":
            samples = resampled(samples, round(rate * value), rate)
        else:
            samples, rate = resampled(samples, rate, int(value)), int(value)
    return samples, rate


def _mixed(mix: Mix) -> np.ndarray:
    """One channel from -1 to 1, as a recording has it."""
    total = np.zeros(round(mix.seconds * mix.rate), np.float32)
    clips = dict.fromkeys([*filter(None, [mix.reference]), *(track.clip for track in mix.tracks)])
    sounds = dict(zip(clips, (resampled(*x, mix.rate) for x in read_clips(clips)), strict=True))
    reference = _power(sounds[mix.reference]) if mix.reference else 0.0
    for clip, offset, snr in mix.tracks:
        samples = sounds[clip]
        if snr is not None and reference and (power := _power(samples)):
            samples = samples * (reference / power * 10 ** (-snr / 10)) ** 0.5
        place = total[round(offset * mix.rate) :][: len(samples)]
        place += samples[: len(place)]
    return total[:, None] / INT16_SCALE


def _power(samples: np.ndarray) -> float:
    return float(np.square(samples, dtype=np.float64).mean()) if len(samples) else 0.0
