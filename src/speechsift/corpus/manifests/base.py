"""A corpus with one record for each utterance."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.audio import Clip
from speechsift.corpus.base import Corpus, Field, Stretch, TextBlock
from speechsift.corpus.manifests.files import UTT_LIST, FileFinder, is_audio, is_reserved
from speechsift.corpus.manifests.index import IndexEntry, ManifestIndex
from speechsift.corpus.manifests.naming import ids_of_files, made_unique
from speechsift.errors import InputError
from speechsift.formats.audio import recording_seconds
from speechsift.formats.records import Fields, PathFields, RecordFile, Records
from speechsift.formats.tables import Reference, Seconds, repeated_id
from speechsift.formats.text import read_lines, write_lines

_TEXTS_SAMPLED = 5000
_PROSE_SHARE = 0.05
_TAG = re.compile(r"<[^<>]*>|\[[^\[\]]*\]|\{[^{}]*\}")
# A full stop after one letter is how transcripts spell a letter's name.
_PUNCTUATION = re.compile(r"""(\w[,;!?]|\w\w\.)["'”»)]*(\s|$)|[。，！？、।،؟]""")


class Manifest(Corpus):
    """One pass fills a compact index. Clips and subsets come from further passes."""

    ids_may_repeat = False  # in which case they are not the form's own, and files name the rows

    def __init__(self, records: Records, text_column: str | None = None) -> None:
        self.records, self.path, self.text_column = records, records.path, text_column
        self._has_made_ids = False

    @abstractmethod
    def entry(self, line: int, fields: Fields) -> IndexEntry: ...

    @abstractmethod
    def clip(self, line: int, fields: Fields) -> Clip | None: ...

    @abstractmethod
    def extras(self, fields: Fields) -> Fields:
        """The fields that have no meaning to us."""

    @abstractmethod
    def path_fields(self, folder: Path) -> PathFields:
        """How a subset in this folder is to name its files."""

    @abstractmethod
    def files(self, fields: Fields) -> Iterator[str]:
        """The paths in a record."""

    def narrowed(self, fields: Fields, name: str, stretch: Stretch) -> Fields | None:
        """The record of a stretch of this one's utterance, or None if times cannot say that."""
        return None

    def siblings(self) -> list[Path]:
        """The other files that are read with the manifest."""
        return []

    def records_to_index(self) -> Iterable[tuple[int, Fields]]:
        """These may lack what `entry` and `extras` do not read."""
        return self.records

    @cached_property
    def finder(self) -> FileFinder:
        return FileFinder(self.path)

    def gives(self, field: Field) -> bool:
        index = self._index
        if field == "duration":
            return index.has_audio or not np.isnan(index.durations).all()
        has_text = index.without_text < len(self)
        return {"text": has_text, "speaker": index.has_speakers, "audio": index.has_audio}[field]

    def __len__(self) -> int:
        return len(self._index.rows)

    def stream_ids(self) -> Iterator[str]:
        return iter(self._index.ids)

    def texts(self) -> Iterator[str]:
        self._require("text")
        return iter(self._index.texts)

    def text_blocks(self) -> Iterator[TextBlock]:
        self._require("text")
        return map(TextBlock, self._index.texts.blocks())

    def speakers(self) -> Iterator[str]:
        """An utterance without one is its own speaker, as Kaldi advises."""
        self._require("speaker")
        pairs = zip(self._index.speakers, self.stream_ids(), strict=True)
        return (speaker or utt for speaker, utt in pairs)

    def durations(self) -> Iterator[Seconds]:
        self._require("duration")
        seconds = self._index.durations
        if (unknown := np.isnan(seconds)).any():
            wanted = (row for row in self._placed() if unknown[row[0]])
            for place, line, fields in track(wanted, "Measuring audio", int(unknown.sum())):
                seconds[place] = self.measured(line, fields)
        return map(float, seconds)

    def measured(self, line: int, fields: Fields) -> Seconds:
        """The length of an utterance whose record does not state it."""
        if (clip := self.clip(line, fields)) is None:
            raise self.error("has neither a duration nor audio", "Add one of them", line)
        return max((clip.end or recording_seconds(clip.recording)) - clip.start, 0.0)

    def clips(self) -> dict[str, Clip]:
        self._require("audio")
        clips: list[Any] = [None] * len(self)
        for place, line, fields in self._placed():
            if (clip := self.clip(line, fields)) is None:
                raise self.error("names no audio", "Complete or remove the record", line)
            clips[place] = clip
        return dict(zip(self.stream_ids(), clips, strict=True))

    def labels(self) -> dict[str, Iterable[str | None]]:
        return self._index.labels.of_rows(self._index.rows)

    @cached_property
    def label_names(self) -> Collection[str]:
        return self.labels().keys()

    def other_fields(self) -> list[Fields]:
        placed = sorted((place, self.extras(fields)) for place, _, fields in self._placed())
        return [fields for _, fields in placed]

    @cached_property
    def is_prose(self) -> bool:
        sample = islice(self._index.texts, 0, None, 1 + len(self) // _TEXTS_SAMPLED)
        texts = [_TAG.sub("", text) for text in sample if text]
        written = sum(x.lower() != x != x.upper() or bool(_PUNCTUATION.search(x)) for x in texts)
        return written > _PROSE_SHARE * len(texts)

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        self.check()
        self.write_records(self.kept(ids), folder)
        self.write_ids(ids, folder)

    def write_ids(self, ids: Iterable[str], folder: Path) -> None:
        """The list by which a subset keeps the ids that we made."""
        if self._has_made_ids and not (folder / UTT_LIST).exists():
            write_lines(folder / UTT_LIST, sorted(ids))

    def write_records(self, kept: bytes, folder: Path) -> None:
        records = cast(RecordFile, self.records)
        records.write(folder / output_name(records), kept, self.path_fields(folder))

    def kept(self, ids: Collection[str]) -> bytes:
        """For each record in the file's order, whether it is one of these."""
        mask = np.zeros(len(self), bool)
        mask[self._index.rows] = np.fromiter(map(set(ids).__contains__, self.stream_ids()), bool)
        return mask.tobytes()

    def in_file_order(self) -> list[str]:
        return [self.ids[place] for place in np.argsort(self._index.rows)]

    def references(self) -> Iterator[Reference]:
        """Each existing file that the manifest needs."""
        yield from (Reference(self.path, None, file.name, file) for file in self.siblings())
        seen: set[str] = set()
        for line, fields in self.records:
            for name in self.files(fields):
                if name not in seen and (file := self.finder.find(name)):
                    yield Reference(self.path, line, name, Path(file))
                seen.add(name)

    def error(self, cause: str, remedy: str, line: int) -> InputError:
        return InputError(cause, remedy, self.path, line)

    def _require(self, field: Field) -> None:
        if not self.gives(field):
            raise self.lacks(field)

    def _placed(self) -> Iterator[tuple[int, int, Fields]]:
        """Each record with its utterance's place and its line."""
        for place, (line, fields) in zip(np.argsort(self._index.rows), self.records, strict=True):
            yield place, line, fields

    @cached_property
    def _index(self) -> ManifestIndex:
        index = ManifestIndex(self.records_to_index(), self.entry, self.extras)
        if not (size := len(index.rows)):
            raise InputError("has no utterances", "Check the path", self.path)
        if any("\0" in block for block in index.texts.blocks()):
            line = next(n for n, x in zip(index.lines, index.texts, strict=True) if "\0" in x)
            raise self.error("has a zero byte in its text", "Remove it", line)
        if 0 < index.without_text < size:
            count = f"{index.without_text:,} of {size:,}"
            log.warning("%s: %s utterances have no transcript", self.path, count)
        ids = self._own_ids(index)
        is_numbered = not any(ids) and not any(index.files)
        index.sort(ids if all(ids) else self._completed(ids, index), keep_order=is_numbered)
        return index

    def _own_ids(self, index: ManifestIndex) -> list[str]:
        ids = list(index.ids)
        may_be_others = self.ids_may_repeat and any(ids) and all(index.files)
        if len(set(ids) - {""}) == len(ids) - ids.count(""):
            # In a subset, the ids that were repeated in its pool may no longer be.
            if may_be_others and (known := self._known_ids) and known.isdisjoint(ids):
                made = ids_of_files(list(index.files), index.starts, known)
                return [""] * len(ids) if known.issuperset(made) else ids
            return ids
        if may_be_others:
            log.info("%s: its ids are not unique, so the audio files name the rows", self.path)
            return [""] * len(ids)
        firsts: dict[str, int] = {}
        row = next(row for row, x in enumerate(ids) if x and firsts.setdefault(x, row) != row)
        raise repeated_id(self.path, ids[row], index.lines[row], index.lines[firsts[ids[row]]])

    def _completed(self, ids: list[str], index: ManifestIndex) -> list[str]:
        """Name the other rows for their audio, or else for their line."""
        self._has_made_ids = any(index.files)
        rows, named = [row for row, x in enumerate(ids) if not x], list(index.files)
        files = [named[row] or str(index.lines[row]) for row in rows]
        made = ids_of_files(files, [index.starts[row] for row in rows], self._known_ids)
        for row, name in zip(rows, made_unique(made, filter(None, ids)), strict=True):
            ids[row] = name or str(index.lines[row])
        return ids

    @property
    def _known_ids(self) -> set[str]:
        listing = (self.path if self.path.is_dir() else self.path.parent) / UTT_LIST
        if not self.path.exists() or not listing.is_file() or listing == self.path:
            return set()
        listed = {line for _, line in read_lines(listing)}
        # A table's list has its paths as they were typed, and those are not ids.
        return listed if self.path.is_dir() or not any(map(is_audio, listed)) else set()


def output_name(records: RecordFile) -> str:
    """The file's own name, unless a stage needs that for one of its own."""
    name = records.path.name
    return f"manifest{records.suffix}" if is_reserved(name) else name
