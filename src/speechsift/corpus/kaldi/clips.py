from __future__ import annotations

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.audio import Clip
from speechsift.formats.tables import require_keys


def clips(data: DataDir) -> dict[str, Clip]:
    """Each utterance's audio, in the order of `data.utts`. Nothing is read or run yet."""
    table = data.file("wav.scp")
    if data.segments is None:
        entries = data.utterance_table("wav.scp")
        return {utt: Clip(table, utt, entries[utt]) for utt in data.utts}
    entries = data.table("wav.scp")
    segments = {utt: data.segments[utt] for utt in data.utts}
    require_keys(table, entries, {s.recording: s for s in segments.values()}, data.file("segments"))
    return {
        utt: Clip(table, s.recording, entries[s.recording], s.start, s.end)
        for utt, s in segments.items()
    }
