"""Hugging Face's audio folders: `metadata.csv`, `.jsonl` or `.parquet`, above the audio."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

from speechsift.corpus.audio import Clip
from speechsift.corpus.export import Export, is_in_file, is_whole
from speechsift.corpus.manifests.files import PATH_FIELDS, is_audio, link_below
from speechsift.corpus.manifests.table import TableManifest
from speechsift.formats.records import Fields, PathFields
from speechsift.formats.table_records import TableRecords

METADATA_NAMES = ("metadata.csv", "metadata.jsonl", "metadata.parquet")
WITHOUT_TIMES = {"start": "", "end": ""}  # `datasets` plays the whole file


class HuggingFaceFolder(TableManifest):
    """Its loader takes no path that leaves the folder, so a subset holds links to the audio."""

    form = "huggingface"
    ids_may_repeat = True

    @cached_property
    def own_names(self) -> Mapping[str, str]:  # type: ignore[override]
        holds_audio = isinstance(self.first.get("audio"), Mapping)
        is_own_table = isinstance(self.records, TableRecords) and "metadata" not in self.path.name
        times = {} if is_own_table else WITHOUT_TIMES
        return {"audio": "audio" if holds_audio else "file_name", **times}

    def path_fields(self, folder: Path) -> PathFields:
        def moved(field: str, name: str) -> str:
            if not field.endswith(("file_name", "file_names")):
                return self.finder.absolute(name)
            return link_below(folder, name, file) if (file := self.finder.find(name)) else name

        return PathFields(PATH_FIELDS, moved)


def write_huggingface(export: Export) -> None:
    """JSON keeps an id such as `007` a string, which CSV would not."""
    export.write_json_lines("metadata.jsonl", _records(export))


def _can_link(clip: Clip) -> bool:
    file = clip.recording.entry
    return is_in_file(clip) and is_whole(clip) and is_audio(file) and os.path.isfile(file)


def _records(export: Export) -> Iterator[Fields]:
    # The loader takes a word such as `test` in a file's name for a split, so files are numbered.
    for number, (utt, clip) in enumerate(export.clips(_can_link).items(), 1):
        row, file = export.rows[utt], Path(clip.recording.entry)
        name = f"audio/{number:06}{file.suffix}"
        if not (export.folder / name).exists():
            link_below(export.folder, name, str(file))
        fields = {
            "file_name": name,
            "id": row.id,
            "text": row.text,
            "speaker": row.speaker,
            "duration": export.durations[utt],
        }
        yield export.with_others(utt, fields)
