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


def parse_segment(path: Path, utt: str, value: str) -> Segment:
    fields = value.split()
    if len(fields) in (3, 4):  # Kaldi allows a channel after the times
        start, end = to_number(fields[1]), to_number(fields[2])
        if start >= 0 and (end > start or end == -1):
            return Segment(fields[0], start, None if end == -1 else end)
    cause = f"the segment {utt} is not 'recording start end' with its end after its start"
    raise InputError(cause, "Mend the line; an end of -1 is allowed", path, line_of(path, utt))
