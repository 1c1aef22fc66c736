"""Common Voice: a table such as `train.tsv`, beside `clips/` and perhaps `clip_durations.tsv`."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import chain, compress
from pathlib import Path

from speechsift.corpus.manifests.files import FileFinder, link_below
from speechsift.corpus.manifests.index import IndexEntry
from speechsift.corpus.manifests.table import TableManifest
from speechsift.formats.records import Fields, PathFields
from speechsift.formats.tables import Seconds, to_seconds
from speechsift.formats.text import read_lines, write_lines

_CLIPS = "clips"
_DURATIONS = "clip_durations.tsv"


class CommonVoiceTable(TableManifest):
    """A subset has the same layout, with links in its `clips/`."""

    form = "commonvoice"

    @cached_property
    def finder(self) -> FileFinder:
        return FileFinder(self.path, [self.path.parent / _CLIPS, self.path.parent])

    def siblings(self) -> list[Path]:
        return [file for file in [self.path.parent / _DURATIONS] if file.is_file()]

    def entry(self, line: int, fields: Fields) -> IndexEntry:
        entry = super().entry(line, fields)
        if math.isnan(entry.duration) and self._seconds:
            return entry._replace(duration=self._seconds.get(entry.file, math.nan))
        return entry

    def path_fields(self, folder: Path) -> PathFields:
        def moved(_: str, name: str) -> str:
            if "/" in name or not (file := self.finder.find(name)):
                return self.finder.absolute(name)
            link_below(folder, f"{_CLIPS}/{name}", file)
            return name

        return super().path_fields(folder)._replace(moved=moved)

    def write_records(self, kept: bytes, folder: Path) -> None:
        super().write_records(kept, folder)
        for file in self.siblings():
            names = {x.get(self.names(x).audio) for _, x in compress(self.records, kept)}
            lines = (line for _, line in read_lines(file))
            header = next(lines, "")
            rows = (line for line in lines if line.partition("\t")[0] in names)
            write_lines(folder / _DURATIONS, chain([header], rows))

    @cached_property
    def _seconds(self) -> dict[str, Seconds]:
        """The file has the columns `clip` and `duration[ms]`."""
        rows = (line.partition("\t") for file in self.siblings() for _, line in read_lines(file))
        return {name: to_seconds(milliseconds) / 1000 for name, _, milliseconds in rows}
