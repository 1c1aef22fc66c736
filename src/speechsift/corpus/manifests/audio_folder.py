"""A folder of audio files, with or without their transcripts in files beside them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import compress, takewhile
from pathlib import Path
from typing import Any

from speechsift.core.progress import log
from speechsift.corpus.base import Field
from speechsift.corpus.manifests.files import FileFinder, is_audio, is_reserved, link_below
from speechsift.corpus.manifests.flat import FlatManifest
from speechsift.errors import InputError, some
from speechsift.formats import summary
from speechsift.formats.records import Fields
from speechsift.formats.tables import read_table
from speechsift.formats.text import read_text, write_lines

_TRANSCRIPTS = (".lab", ".txt", ".normalized.txt")  # the last is LibriTTS's
_TABLE_OF_FOLDER = ".trans.txt"  # LibriSpeech's
_SPLIT = re.compile(r"(train(ing)?|dev|val(id(ation)?)?|eval|test)([-_].*)?", re.I).fullmatch
_DIALECT = re.compile(r"dr[1-8]", re.I).fullmatch  # TIMIT's
# In samples, in HTK's units or in seconds. `1998 2004 were good years` has no times.
_STARTS_WITH_TIMES = re.compile(r"\s*(0+\s+\d{4,}|[\d.]+\s+\d+\.\d+)\s").match
_TIMED = re.compile(r"\s*[\d.]+\s+[\d.]+(\s.*|)").fullmatch


def walk(folder: Path) -> Iterator[tuple[str, list[str]]]:
    """Each folder below, through links, with its files. Hidden ones and nested subsets aside."""
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        skipped = is_reserved if summary.FILE_NAME in files else lambda name: name == "__MACOSX"
        folders[:] = sorted(x for x in folders if not x.startswith(".") and not skipped(x))
        yield parent, sorted(name for name in files if not name.startswith("."))


class AudioFiles:
    """A record for each audio file. Its speaker is the first folder that the files differ in."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        return ((0, fields) for fields in self._records)

    @cached_property
    def _records(self) -> list[Fields]:
        records = [fields for found in walk(self.path) for fields in self._in_folder(*found)]
        folders = [fields["audio"].split("/")[:-1] for fields in records]
        above = list(takewhile(_are_above_speakers, map(set, zip(*folders, strict=False))))
        if splits := next((x for x in above if len(x) > 1 and all(map(_SPLIT, x))), None):
            log.warning("%s: the sets %s are read as one corpus", self.path, some(sorted(splits)))
        shared = len(above)
        for fields, names in zip(records, folders, strict=True):
            fields["speaker"] = names[shared] if len(names) > shared else None
        return records

    def _in_folder(self, parent: str, files: list[str]) -> Iterator[Fields]:
        present, listed = {name.lower(): name for name in files}, {}
        present.update(zip(files, files, strict=True))
        for name in files:
            if name.endswith(_TABLE_OF_FOLDER):
                listed.update(read_table(Path(parent, name), allow_empty=True))
        for name in filter(is_audio, files):
            stem = os.path.splitext(name)[0]
            usual = [start + end for start in (stem, name) for end in _TRANSCRIPTS]
            beside = next(filter(None, map(present.get, [*usual, *map(str.lower, usual)])), None)
            text = read_text(Path(parent, beside)) if beside else listed.get(stem)
            audio = os.path.relpath(os.path.join(parent, name), self.path)
            yield {"audio": audio, "text": text, "speaker": None, "beside": beside}


def _are_above_speakers(folders: set[str]) -> bool:
    return len(folders) == 1 or all(_SPLIT(name) or _DIALECT(name) for name in folders)


class AudioFolder(FlatManifest):
    """A subset has the same layout, with links to the audio and copies of the transcripts."""

    form = "audio"

    def __init__(self, path: Path) -> None:
        super().__init__(AudioFiles(path))

    @cached_property
    def finder(self) -> FileFinder:
        return FileFinder(self.path, [self.path])

    def transcript(self, line: int, fields: Fields, value: Any) -> str | None:
        """TIMIT, HTK and Audacity start each line with its times."""
        if value and _STARTS_WITH_TIMES(value):
            found = [_TIMED(row) for row in value.split("\n") if row.strip()]
            value = " ".join(x[1] for x in found if x) if all(found) else value
        return super().transcript(line, fields, value)

    def lacks(self, field: Field) -> InputError:
        if field != "text":
            return super().lacks(field)
        remedy = "Put each in a .txt or .lab file with its audio's name, or give a manifest"
        return InputError("has no transcripts", remedy, self.path)

    def write_records(self, kept: bytes, folder: Path) -> None:
        for _, fields in compress(self.records, kept):
            name, text = fields["audio"], fields["text"]
            # A folder that we need for ourselves moves down, so that it still names its speaker.
            place = f"audio/{name}" if is_reserved(name.partition("/")[0]) else name
            link = folder / link_below(folder, place, str(self.path / name))
            if text is not None:
                beside = link.with_name(fields["beside"] or f"{link.stem}.txt")
                write_lines(beside, [text.removesuffix("\n")])

    def extras(self, fields: Fields) -> Fields:
        return {}
