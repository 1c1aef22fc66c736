"""NeMo's manifests: `audio_filepath`, `duration`, `text` and perhaps `offset` on each line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from speechsift.corpus.audio import Clip
from speechsift.corpus.export import Export, is_in_file, is_whole
from speechsift.corpus.manifests.flat import FlatManifest
from speechsift.errors import InputError, some
from speechsift.formats.records import Fields, one_line
from speechsift.formats.tables import to_seconds
from speechsift.formats.text import read_text


class NemoManifest(FlatManifest):
    form = "nemo"
    ids_may_repeat = True
    own_names = MappingProxyType({"audio": "audio_filepath", "start": "offset", "end": ""})

    def transcript(self, line: int, fields: Fields, value: Any) -> str | None:
        if value is not None or not (name := fields.get("text_filepath")):
            return super().transcript(line, fields, value)
        if not (file := self.finder.find(str(name))):
            raise self.error(f"names {some([name])}, which does not exist", "Mend the path", line)
        return one_line(read_text(file))

    def clip(self, line: int, fields: Fields) -> Clip | None:
        """NeMo reads no more than the duration, also where there is no offset."""
        clip = super().clip(line, fields)
        if clip and clip.end is None and (duration := to_seconds(fields.get("duration"))) > 0:
            return replace(clip, at_most=duration)
        return clip

    def clips(self) -> dict[str, Clip]:
        self.check()
        return super().clips()

    def check(self) -> None:
        name = str(self.first.get("audio_filepath"))
        is_tarred = "shard_id" in self.first or self.path.name.startswith("tarred_")
        if is_tarred and not self.finder.find(name):
            cause = "is a tarred NeMo manifest, whose lines must agree with its tar files"
            remedy = "Give the manifest that it was made from, and tar the result again"
            raise InputError(cause, remedy, self.path)


def write_nemo(export: Export) -> None:
    export.write_json_lines("manifest.json", _records(export))


def _records(export: Export) -> Iterator[Fields]:
    for utt, clip in export.clips(is_in_file).items():
        row = export.rows[utt]
        fields = {
            "audio_filepath": clip.recording.entry,
            "offset": None if is_whole(clip) else clip.start,
            "duration": export.durations[utt],
            "text": row.text,
            "id": row.id,
            "speaker": row.speaker,
        }
        yield export.with_others(utt, fields)
