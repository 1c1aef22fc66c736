"""An utterance's audio: a stretch of one channel of a recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from speechsift.formats.audio import Recording, read_recording
from speechsift.formats.tables import Seconds

INT16_SCALE = 32768.0
# Kaldi's extract-segments lets a segment run this far past the end of its recording.
_MAX_OVERSHOOT: Seconds = 0.5


@dataclass(frozen=True)
class Clip:
    """Where an utterance's audio is."""

    recording: Recording
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int = 0


def read_clips(wanted: Iterable[Clip]) -> Iterator[tuple[np.ndarray, int]]:
    """Yield (float32 samples in Kaldi's 16-bit range, sample rate).

    Neighbouring clips of one recording share one reading of it.
    """
    loaded = None
    for clip in wanted:
        recording = clip.recording
        if loaded != (source := (recording.table, recording.entry, recording.content)):
            (samples, rate), loaded = read_recording(recording), source
        length, channels = len(samples) / rate, samples.shape[1]
        if clip.start > length or (clip.end or 0) > length + _MAX_OVERSHOOT:
            cause = f"lasts {length:.2f} s, but has a segment at {clip.end or clip.start} s"
            raise recording.error(cause, "Mend segments")
        if clip.channel >= channels:
            cause = f"has {channels} channel(s), but a segment on channel {clip.channel}"
            raise recording.error(cause, "Count channels from 0")
        end = None if clip.end is None else round(clip.end * rate)
        yield samples[round(clip.start * rate) : end, clip.channel] * INT16_SCALE, rate
