"""Writes any corpus as lhotse's cuts, recordings and supervisions."""

from __future__ import annotations

from speechsift.core.progress import track
from speechsift.corpus.audio import Clip
from speechsift.corpus.export import Export, is_command, is_stored, recording_ids
from speechsift.formats.records import Fields


def write_lhotse(export: Export) -> None:
    clips = export.clips(is_stored)
    names = recording_ids(clips)
    firsts = {clip.recording.entry: clip for clip in reversed(clips.values())}
    recordings = {
        entry: _recording(export, name, firsts[entry])
        for entry, name in track(names.items(), "Measuring audio")
    }
    cuts = [_cut(export, utt, x, recordings[x.recording.entry]) for utt, x in clips.items()]
    export.write_json_lines("cuts.jsonl.gz", cuts)
    export.write_json_lines("recordings.jsonl.gz", recordings.values())
    # In a cut, a supervision's time starts with the cut.
    supervisions = ({**cut["supervisions"][0], "start": cut["start"]} for cut in cuts)
    export.write_json_lines("supervisions.jsonl.gz", supervisions)


def _recording(export: Export, name: str, clip: Clip) -> Fields:
    frames, count, rate = export.shape_of(clip.recording)
    channels, entry = list(range(count)), clip.recording.entry
    kind, source = (
        ("command", entry[:-1].rstrip()) if is_command(clip.recording) else ("file", entry)
    )
    return {
        "id": name,
        "sources": [{"type": kind, "channels": channels, "source": source}],
        "sampling_rate": rate,
        "num_samples": frames,
        "duration": frames / rate,
        "channel_ids": channels,
    }


def _cut(export: Export, utt: str, clip: Clip, recording: Fields) -> Fields:
    row, length = export.rows[utt], recording["duration"]
    end = length if clip.end is None else min(clip.end, length)  # Kaldi lets a segment overshoot
    if end <= clip.start or clip.channel not in recording["channel_ids"]:
        raise clip.recording.error(f"does not hold the utterance {utt}", "Mend or remove that")
    duration, custom = round(end - clip.start, 8), dict(export.other_fields[utt])
    supervision = {
        "id": row.id,
        "recording_id": recording["id"],
        "start": 0.0,
        "duration": duration,
        "channel": clip.channel,
        "text": row.text,
        "language": custom.pop("language", None),
        "speaker": row.speaker,
        "gender": custom.pop("gender", None),
        "custom": custom or None,
    }
    return {
        "id": row.id,
        "start": clip.start,
        "duration": duration,
        "channel": clip.channel,
        "supervisions": [{key: x for key, x in supervision.items() if x is not None}],
        "recording": recording,
        "type": "MonoCut",
    }
