"""lhotse's manifests: cuts of every kind, or supervisions with their recordings."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, compress
from pathlib import Path
from typing import Any

from speechsift.corpus.audio import Clip
from speechsift.corpus.base import Stretch
from speechsift.corpus.manifests.base import Manifest
from speechsift.corpus.manifests.index import IndexEntry
from speechsift.corpus.manifests.labels import inherited
from speechsift.corpus.manifests.lhotse_audio import ClipMaker, audible, cut_seconds, has_audio
from speechsift.errors import InputError, some
from speechsift.formats.records import Fields, PathFields, Records, one_line
from speechsift.formats.tables import Reference, Seconds, to_seconds

SHAR_NAME = re.compile(r"cuts(\.\d{6})\.jsonl(\.gz)?")
_MALFORMED = (
    *(LookupError, TypeError, AttributeError, ValueError),
    *(ArithmeticError, StopIteration, RecursionError),
)
_WORD = re.compile(r"""(?<=')[^']+(?=')|(?<=")[^"]+(?=")|[^\s'"|;<>]+""")


def shar_error(path: Path) -> InputError:
    cause = "is lhotse Shar, whose cuts are paired with the files beside them by position"
    remedy = (
        "Give the cuts that it was exported from, and export the result again; or in Python, "
        "give CutSet.from_shar to speechsift.select"
    )
    return InputError(cause, remedy, path)


class LhotseManifest(Manifest):
    form = "lhotse"

    @abstractmethod
    def _entry(self, line: int, fields: Fields) -> IndexEntry: ...

    @abstractmethod
    def _clip(self, line: int, fields: Fields) -> Clip | None: ...

    def entry(self, line: int, fields: Fields) -> IndexEntry:
        try:
            return self._entry(line, fields)
        except _MALFORMED as error:
            raise self._malformed(error, line) from None

    def clip(self, line: int, fields: Fields) -> Clip | None:
        try:
            return self._clip(line, fields)
        except _MALFORMED as error:
            raise self._malformed(error, line) from None

    def measured(self, line: int, fields: Fields) -> Seconds:
        raise self.error("has a duration that is not a time from 0 up", "Mend the line", line)

    def path_fields(self, folder: Path) -> PathFields:
        absolute = self.finder.absolute
        return PathFields("source|storage_path", lambda key, x: absolute(x, key != "source"))

    def files(self, fields: Fields) -> Iterator[str]:
        return _paths_in(fields)

    def _text(self, supervision: Fields) -> str | None:
        """`text_column` may name one of a supervision's custom fields."""
        text = supervision.get("text")
        if self.text_column:
            text = (supervision.get("custom") or {}).get(self.text_column, text)
        return None if text is None else " ".join(text.split())

    def _narrowed_supervision(
        self, fields: Fields, name: str, stretch: Stretch, start: Seconds
    ) -> Fields:
        part = _during(fields, name, start, stretch) | {"text": stretch.text}
        part.pop("alignment", None)
        if isinstance(custom := fields.get("custom"), dict):
            said = {key: stretch.text for key in custom if key == self.text_column}
            part["custom"] = inherited(custom, self.label_names) | said
        return part

    def _malformed(self, error: Exception, line: int) -> InputError:
        what = f"lacks the field {error}" if isinstance(error, KeyError) else "has a wrong value"
        return self.error(f"is not a record as lhotse writes it: it {what}", "Mend the line", line)


class LhotseCuts(LhotseManifest):
    """A cut is one utterance. Its speaker is the one who speaks longest."""

    def _entry(self, line: int, fields: Fields) -> IndexEntry:
        parts = _supervisions(fields)
        if len(parts) == 1:
            text, speaker = self._text(parts[0]), parts[0].get("speaker")
        else:
            texts = [text for text in map(self._text, parts) if text is not None]
            text, times = " ".join(filter(None, texts)) if texts else None, Counter[Any]()
            for part in parts:
                times[part.get("speaker")] += part["duration"]
            speaker = max(filter(None, times), key=times.__getitem__, default=None)
        return IndexEntry(
            line,
            one_line(fields["id"]),
            text,
            one_line(speaker),
            to_seconds(cut_seconds(fields)),
            has_audio(fields),
        )

    def _clip(self, line: int, fields: Fields) -> Clip | None:
        return ClipMaker(self.finder, self.path, line).of_cut(fields)

    def clips(self) -> dict[str, Clip]:
        self.check()
        return super().clips()

    def extras(self, fields: Fields) -> Fields:
        parts = _supervisions(fields)
        own, spoken = fields.get("custom"), _labels(parts[0]) if parts else {}
        return own | spoken if isinstance(own, dict) else spoken

    def narrowed(self, fields: Fields, name: str, stretch: Stretch) -> Fields | None:
        if "tracks" in fields:
            return None

        def overlap(part: Fields) -> Seconds:
            end = part["start"] + part["duration"]
            return min(end, stretch.end) - max(part["start"], stretch.start)

        spoken = self._narrowed_supervision(
            max(_supervisions(fields), key=overlap), name, stretch, 0
        )
        cut = _during(fields, name, fields.get("start", 0) + stretch.start, stretch)
        return cut | {"supervisions": [spoken]}

    def check(self) -> None:
        if not self.path.is_file():
            return
        shard = SHAR_NAME.fullmatch(self.path.name)
        has_partners = shard and len(list(self.path.parent.glob(f"*{shard[1]}.*"))) > 1
        if has_partners or any(
            "shar" in (part.get("type"), part.get("storage_type"))
            for part in _objects(next(iter(self.records))[1])
        ):
            raise shar_error(self.path)


class LhotseRecordings(LhotseManifest):
    """Without supervisions, each recording is an utterance without text."""

    def _entry(self, line: int, fields: Fields) -> IndexEntry:
        return IndexEntry(
            line, one_line(fields["id"]), None, "", to_seconds(fields["duration"]), True
        )

    def _clip(self, line: int, fields: Fields) -> Clip:
        channels = [channel for source in fields["sources"] for channel in source["channels"]]
        whole = {"channel": channels, "duration": fields["duration"]}
        return ClipMaker(self.finder, self.path, line).of_recording(fields, whole)

    def extras(self, fields: Fields) -> Fields:
        return {}


class LhotseSupervisions(LhotseManifest):
    """A supervision is one utterance. A subset keeps the recordings that it needs."""

    def __init__(
        self, records: Records, text_column: str | None, recordings: Records | None
    ) -> None:
        super().__init__(records, text_column)
        self._recordings = None if recordings is None else LhotseRecordings(recordings)

    def _entry(self, line: int, fields: Fields) -> IndexEntry:
        return IndexEntry(
            line,
            one_line(fields["id"]),
            self._text(fields),
            one_line(fields.get("speaker")),
            to_seconds(fields["duration"]),
            self._recordings is not None,
        )

    def _clip(self, line: int, fields: Fields) -> Clip | None:
        if self._recordings is None:
            return None
        name, source = fields["recording_id"], self._recordings
        if name not in self._by_id:
            cause = f"is in the recording {some([name])}, which {source.path} lacks"
            raise self.error(cause, "Add the recording, or remove the supervision", line)
        return ClipMaker(source.finder, self.path, line).of_recording(self._by_id[name], fields)

    def extras(self, fields: Fields) -> Fields:
        return _labels(fields)

    def narrowed(self, fields: Fields, name: str, stretch: Stretch) -> Fields:
        return self._narrowed_supervision(
            fields, name, stretch, fields.get("start", 0) + stretch.start
        )

    def siblings(self) -> list[Path]:
        return [] if self._recordings is None else [self._recordings.path]

    def references(self) -> Iterator[Reference]:
        others = () if self._recordings is None else self._recordings.references()
        return chain(super().references(), others)

    def write_records(self, kept: bytes, folder: Path) -> None:
        super().write_records(kept, folder)
        if (source := self._recordings) is not None:
            needed = {str(x.get("recording_id")) for _, x in compress(self.records, kept)}
            source.write_records(
                bytes(str(x.get("id")) in needed for _, x in source.records), folder
            )

    @cached_property
    def _by_id(self) -> dict[str, Fields]:
        recordings = () if self._recordings is None else self._recordings.records
        return {fields["id"]: fields for _, fields in recordings}


def _supervisions(cut: Fields) -> list[Fields]:
    """In the order of time, through all tracks."""
    if "tracks" in cut:
        parts = [
            {**part, "start": part["start"] + track.get("offset", 0)}
            for track in audible(cut["tracks"])
            for part in _supervisions(track["cut"])
        ]
    else:
        parts = cut.get("supervisions") or []
    return sorted(parts, key=lambda part: part["start"]) if len(parts) > 1 else parts


def _during(fields: Fields, name: str, start: Seconds, stretch: Stretch) -> Fields:
    times = {"start": round(start, 8), "duration": round(stretch.end - stretch.start, 8)}
    return fields | {"id": name, **times}


def _labels(fields: Fields) -> Fields:
    custom = fields.get("custom")
    labels: Fields = {}
    for name in ("language", "gender"):  # a comprehension takes twice as long
        if name in fields:
            labels[name] = fields[name]
    return custom | labels if isinstance(custom, dict) else labels


def _objects(value: Any) -> Iterator[Fields]:
    if isinstance(value, dict):
        yield value
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            yield from _objects(item)


def _paths_in(fields: Fields) -> Iterator[str]:
    """A command's words may be paths too."""
    for part in _objects(fields):
        for key in ("source", "storage_path"):
            if isinstance(value := part.get(key), str):
                yield from _WORD.findall(value) if part.get("type") == "command" else [value]
