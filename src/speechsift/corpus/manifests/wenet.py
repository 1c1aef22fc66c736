"""WeNet's `data.list`: `key`, `wav`, `txt`, and for a segment `start` and `end` in seconds."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from types import MappingProxyType

from speechsift.corpus.export import Export, is_in_file, is_whole
from speechsift.corpus.manifests.files import FileFinder
from speechsift.corpus.manifests.flat import FlatManifest
from speechsift.formats.records import Fields


class WenetList(FlatManifest):
    form = "wenet"
    own_names = MappingProxyType({"id": "key", "text": "txt", "start": "start", "end": "end"})

    @cached_property
    def finder(self) -> FileFinder:
        return FileFinder(self.path)  # WeNet starts at the working dir


def write_wenet(export: Export) -> None:
    export.write_json_lines("data.list", _records(export))


def _records(export: Export) -> Iterator[Fields]:
    clips, durations = export.clips(is_in_file), export.known_durations()
    for utt, clip in clips.items():
        row = export.rows[utt]
        fields: Fields = {"key": row.id, "wav": clip.recording.entry, "txt": row.text}
        if not is_whole(clip):
            fields |= {"start": clip.start, "end": export.end_of(utt, clip)}
        fields |= {"speaker": row.speaker, "duration": durations.get(utt)}
        yield export.with_others(utt, fields)
