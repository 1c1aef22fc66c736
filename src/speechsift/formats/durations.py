"""How long a data dir's utterances are, from the cheapest table that says so."""

from __future__ import annotations

from collections.abc import Collection

from speechsift.errors import InputError
from speechsift.formats.audio import Clip, recording_seconds
from speechsift.formats.data_dir import DataDir, Seconds, require_keys
from speechsift.progress import track


def durations(data: DataDir) -> dict[str, Seconds]:
    """Seconds for each utterance, from `utt2dur`, `segments`, `utt2num_frames` or the audio."""
    if data.has("utt2dur"):
        return data.numbers("utt2dur", data.utts)
    if segments := data.segments:
        open_ended = {s.recording for s in segments.values() if s.end is None}
        if not open_ended or data.has("reco2dur") or not data.has("utt2num_frames"):
            ends = recording_durations(data, sorted(open_ended))
            return {
                utt: max(0.0, (s.end or ends[s.recording]) - s.start) for utt, s in segments.items()
            }
    if data.has("utt2num_frames"):
        frames = data.numbers("utt2num_frames", data.utts)
        return {utt: count * data.frame_shift for utt, count in frames.items()}
    if data.has("reco2dur") or data.has("wav.scp"):
        return recording_durations(data, data.utts)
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
        name: recording_seconds(Clip(table, name, entries[name]))
        for name in track(recordings, "Measuring audio")
    }
