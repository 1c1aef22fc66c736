"""How long a data dir's utterances are, from the cheapest table that says so."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import tee
from typing import TYPE_CHECKING

from speechsift.core.progress import track
from speechsift.corpus.kaldi.segments import parse_segment
from speechsift.errors import InputError
from speechsift.formats.audio import Recording, recording_seconds
from speechsift.formats.joins import values_for
from speechsift.formats.tables import Seconds, require_keys, table_rows, to_number

if TYPE_CHECKING:
    from speechsift.corpus.kaldi.data_dir import DataDir


def stream_durations(data: DataDir, utts: Iterable[str]) -> Iterator[Seconds]:
    """Seconds for each of `utts`, which are all of the folder's, in little memory.

    They come from `utt2dur`, `segments`, `utt2num_frames` or the audio.
    """
    if data.has("utt2dur"):
        return _numbers(data, "utt2dur", utts)
    if data.has("segments"):
        rows = (value.split() for _, _, value in table_rows(data.file("segments")))
        open_ended = {row[0] for row in rows if len(row) > 2 and to_number(row[2]) == -1}
        if not open_ended or data.has("reco2dur") or not data.has("utt2num_frames"):
            return _segment_lengths(data, utts, recording_durations(data, sorted(open_ended)))
    if data.has("utt2num_frames"):
        return (frames * data.frame_shift for frames in _numbers(data, "utt2num_frames", utts))
    if data.has("reco2dur") or data.has("wav.scp"):
        return iter(recording_durations(data, dict.fromkeys(utts)).values())
    cause = "gives no durations: it has no utt2dur, segments, utt2num_frames or wav.scp"
    raise InputError(cause, "Add one of them, or count in utterances or units", data.path)


def recording_durations(data: DataDir, recordings: Collection[str]) -> dict[str, Seconds]:
    """Seconds for these recordings, from `reco2dur` or the audio."""
    if not recordings:
        return {}
    if data.has("reco2dur"):
        return data.numbers("reco2dur", recordings)
    table, entries = data.file("wav.scp"), data.table("wav.scp")
    require_keys(table, entries, recordings, data.utterance_source)
    return {
        name: recording_seconds(Recording(table, name, entries[name]))
        for name in track(recordings, "Measuring audio")
    }


def _rows(data: DataDir, name: str, utts: Iterable[str]) -> Iterator[tuple[str, str]]:
    keys, again = tee(utts)
    # The values come first, so that their check for missing and extra lines is reached.
    return zip(values_for(data.file(name), keys, data.utterance_source), again, strict=False)


def _numbers(data: DataDir, name: str, utts: Iterable[str]) -> Iterator[float]:
    for value, utt in _rows(data, name, utts):
        if not (number := to_number(value)) >= 0:
            raise data.bad_value(name, utt, "a number from 0 up")
        yield number


def _segment_lengths(
    data: DataDir, utts: Iterable[str], ends: dict[str, Seconds]
) -> Iterator[Seconds]:
    path = data.file("segments")
    for value, utt in _rows(data, "segments", utts):
        segment = parse_segment(path, utt, value)
        yield max(0.0, (segment.end or ends[segment.recording]) - segment.start)
