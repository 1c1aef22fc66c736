"""A line of Kaldi's `segments`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.tables import Seconds, line_of, to_number


@dataclass(frozen=True)
class Segment:
    recording: str
    start: Seconds
    end: Seconds | None  # None runs to the end of the recording
    channel: int | None = 0  # None is not a channel, which matters only to a reader of the audio


def parse_segment(path: Path, utt: str, value: str) -> Segment:
    fields = value.split()
    if len(fields) in (3, 4):  # Kaldi allows a channel after the times
        start, end = to_number(fields[1]), to_number(fields[2])
        if start >= 0 and (end > start or end == -1):
            channel = _channel(fields[3]) if len(fields) == 4 else 0
            return Segment(fields[0], start, None if end == -1 else end, channel)
    cause = f"the segment {utt} is not 'recording start end' with its end after its start"
    raise InputError(cause, "Mend the line; an end of -1 is allowed", path, line_of(path, utt))


def _channel(text: str) -> int | None:
    """Kaldi counts from 0. The sides of a call are also known as A and B."""
    if text.isdecimal() and len(text) < 6:
        return int(text)
    return {"A": 0, "B": 1}.get(text.upper())
