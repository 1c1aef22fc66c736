"""A manifest whose records name their audio file beside the text, under any usual field names."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from speechsift.corpus.audio import ROUNDING, Clip
from speechsift.corpus.base import Field, Stretch
from speechsift.corpus.manifests.base import Manifest
from speechsift.corpus.manifests.files import PATH_FIELDS, FileFinder
from speechsift.corpus.manifests.index import IndexEntry
from speechsift.corpus.manifests.labels import inherited
from speechsift.corpus.manifests.naming import stem
from speechsift.errors import InputError, some
from speechsift.formats.audio import Recording, recording_shape
from speechsift.formats.columns import column_key, find_columns
from speechsift.formats.records import Fields, PathFields, Records, one_line
from speechsift.formats.table_records import TableRecords
from speechsift.formats.tables import Seconds, to_seconds
from speechsift.formats.text import warn_once

_NAMES_A_FILE = re.compile(PATH_FIELDS, re.IGNORECASE).fullmatch
_IN_MILLISECONDS = re.compile(r"(\w+?)_?[(\[]?ms[)\]]?").fullmatch


_TIMES = ("duration", "start", "end")


class FieldNames(NamedTuple):
    """What the records call each thing; empty for what they lack."""

    text: str = ""
    id: str = ""
    speaker: str = ""
    audio: str = ""
    duration: str = ""
    start: str = ""
    end: str = ""
    channel: str = ""
    duration_unit: Seconds = 1.0
    time_unit: Seconds = 1.0  # of the start and the end


class FlatManifest(Manifest):
    form = "manifest"
    # These win over the usual names. Times under other names are ignored, as the toolkit does:
    # they often say where a clip was cut from.
    own_names: Mapping[str, str] = MappingProxyType({})
    duration_names: tuple[str, ...] = ("audio_duration",)  # besides the usual ones

    def __init__(self, records: Records, text_column: str | None = None) -> None:
        super().__init__(records, text_column)
        self._names = lru_cache(256)(self._find_names)
        self._rate = lru_cache(16)(lambda recording: recording_shape(recording)[2])
        self._last_whole = ("", 0)

    def names(self, fields: Fields) -> FieldNames:
        return self._names(tuple(fields))

    @cached_property
    def first(self) -> Fields:
        return next(iter(self.records), (0, {}))[1]

    @cached_property
    def finder(self) -> FileFinder:
        return FileFinder(self.path, [self.path.parent])

    @cached_property
    def ids_may_repeat(self) -> bool:  # type: ignore[override]
        """A field such as `audio_id` may stand for something larger than an utterance."""
        return column_key(self.names(self.first).id) not in ("id", "key", "utt", "utt_id")

    def lacks(self, field: Field) -> InputError:
        if field != "text":
            return super().lacks(field)
        wanted, found = self.text_column or "text", some(self.first, 12)
        cause = f"has no transcripts in a field called {wanted}: it has {found}"
        return InputError(cause, "Name their field with --text-column", self.path)

    def entry(self, line: int, fields: Fields) -> IndexEntry:
        names, get = self.names(fields), fields.get
        audio = get(names.audio)
        start = to_seconds(get(names.start)) * names.time_unit if names.start else 0.0
        if isinstance(audio, Mapping):
            start = to_seconds(audio.get("start", start))
        return IndexEntry(
            line,
            one_line(get(names.id)),
            self.transcript(line, fields, get(names.text)),
            one_line(get(names.speaker)),
            to_seconds(get(names.duration)) * names.duration_unit,
            not _is_blank(audio),
            one_line(_file_name(audio)),
            start if 0 < start < 1e15 else 0.0,
        )

    def transcript(self, line: int, fields: Fields, value: Any) -> str | None:
        if isinstance(value, str):
            return " ".join(value.split())
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None
        words = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(word, str | int | float) for word in words):
            cause = f"has no plain text in its field {self.names(fields).text}"
            raise self.error(cause, "Name the transcript's field with --text-column", line)
        return one_line(" ".join(map(str, words)))

    def measured(self, line: int, fields: Fields) -> Seconds:
        self._time(line, fields, self.names(fields).duration)  # which may be there, but wrong
        return super().measured(line, fields)

    def clip(self, line: int, fields: Fields) -> Clip | None:
        names = self.names(fields)
        audio = fields.get(names.audio)
        if isinstance(audio, Clip) or _is_blank(audio):
            return audio if isinstance(audio, Clip) else None
        recording = self._recording(line, audio)
        duration = to_seconds(fields.get(names.duration)) * names.duration_unit
        if isinstance(audio, Mapping) and {"start", "stop"} & audio.keys():
            start, end = self._span(line, audio, "start", "stop", recording, duration)
        else:
            unit = names.time_unit
            times = self._span(line, fields, names.start, names.end, recording, duration / unit)
            start, end = times[0] * unit, times[1] and times[1] * unit
        channel = one_line(fields.get(names.channel))
        is_given = channel.isdecimal() and channel.isascii()
        clip = Clip(
            recording, start, end, int(channel) if is_given else 0, leaves_channels=is_given
        )
        if not start and end is None and not is_given and recording.content is None:
            self._note_whole_file(recording.entry, line)
        return clip

    def _note_whole_file(self, file: str, line: int) -> None:
        """Times under names that we do not know would leave each record with all of its file."""
        (last_file, last_line), self._last_whole = self._last_whole, (file, line)
        if file == last_file and line > last_line:
            message = "has all of the same file as the record above; are their times missing?"
            warn_once(self.path, line, message)

    def extras(self, fields: Fields) -> Fields:
        names = self.names(fields)
        return {k: v for k, v in fields.items() if k and k not in names}

    def narrowed(self, fields: Fields, name: str, stretch: Stretch) -> Fields | None:
        names, own = self.names(fields), self.own_names
        if not own.get("start") or not (clip := self.clip(0, fields)):
            return None
        changed = {
            names.id or "id": name,
            names.text or "text": stretch.text,
            names.start or own["start"]: round(clip.start + stretch.start, 6),
            names.end or own["end"]: round(clip.start + stretch.end, 6),
            names.duration or "duration": round(
                (stretch.end - stretch.start) / names.duration_unit, 6
            ),
        }
        others = self.extras(fields)
        dropped = others.keys() - inherited(others, self.label_names).keys() | {"", "text_filepath"}
        return {key: value for key, value in (fields | changed).items() if key not in dropped}

    def path_fields(self, folder: Path) -> PathFields:
        return PathFields(PATH_FIELDS, lambda _, name: self.finder.absolute(name))

    def files(self, fields: Fields) -> Iterator[str]:
        names = (
            _file_name(value) for key, value in fields.items() if _NAMES_A_FILE(column_key(key))
        )
        return filter(None, names)

    def _find_names(self, keys: tuple[str, ...]) -> FieldNames:
        plain = [column_key(str(key)) for key in keys]
        is_table = isinstance(self.records, TableRecords)
        text = self.text_column or ("text" if "text" in plain and not is_table else None)
        found: dict[str, Any] = {str(role): at for role, at in find_columns(plain, text).items()}
        # To a list of sentences a path is an id. Here only its stem is.
        others = find_columns(["" if _NAMES_A_FILE(key) else key for key in plain])
        found["id"] = others.get("id")
        in_ms = find_columns([x[1] if (x := _IN_MILLISECONDS(key)) else "" for key in plain])
        in_ms = {role: at for role, at in in_ms.items() if role in _TIMES and role not in found}
        found.update(in_ms.items())
        for place, key in enumerate(plain):
            if key == "channel_selector":  # a plain `channel` may count from 1, or be YouTube's
                found["channel"] = place
            elif "duration" not in found and key in self.duration_names:
                found["duration"] = place
            elif "audio" not in found and key.endswith("_file_name"):
                found["audio"] = place
        for role, name in self.own_names.items():
            if name and name in plain and not (role == "text" and self.text_column):
                found[role] = plain.index(name)
            elif role in ("start", "end"):
                found[role] = None
        names = {role: keys[place] for role, place in found.items() if place is not None}
        duration, start = (0.001 if x in in_ms and x in names else 1.0 for x in _TIMES[:2])
        return FieldNames(**names, duration_unit=duration, time_unit=start)

    def _recording(self, line: int, audio: Any) -> Recording:
        name = _file_name(audio)
        if content := _content(audio):
            return Recording(self.path, stem(name) or str(line), name.rstrip("| "), line, content)
        if not name:
            cause = "has audio that is neither a path, nor bytes, nor an array with its rate"
            raise self.error(cause, "Name one file for each utterance", line)
        return self.finder.recording(stem(name), name, line)

    def _span(
        self,
        line: int,
        fields: Mapping[str, Any],
        first: str,
        last: str,
        recording: Recording,
        duration: Seconds,
    ) -> tuple[Seconds, Seconds | None]:
        """The start and end in seconds. A `stop` counts samples, unless the duration says not."""
        start, end = self._time(line, fields, first), self._time(line, fields, last)
        if end is None and last != "stop":
            return start or 0.0, start + duration if start is not None and duration > 0 else None
        start, end = start or 0.0, end or 0.0
        unit = next((x for x in (1, 0.001) if abs((end - start) * x - duration) < ROUNDING), None)
        if unit is None and column_key(last) == "stop" and start % 1 == end % 1 == 0:
            if end in (0, start):  # SpeechBrain's way to say "to the end"
                return start and start / self._rate(recording), None
            unit = 1 / self._rate(recording)
        if end <= start:
            raise self.error("has a segment that does not end after its start", "Mend it", line)
        return start * (unit or 1), end * (unit or 1)

    def _time(self, line: int, fields: Mapping[str, Any], name: str) -> float | None:
        if not name or _is_blank(value := fields.get(name)):
            return None
        if math.isnan(time := to_seconds(value)):
            cause = f"has '{some([value])}' as its {name}, where a time from 0 up is expected"
            raise self.error(cause, "Mend the line", line)
        return time


def _is_blank(value: Any) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or (isinstance(value, str | Mapping) and not value)


def _file_name(audio: Any) -> str:
    if isinstance(audio, Mapping):
        audio = audio.get("path") or audio.get("file") or audio.get("files")
    if isinstance(audio, list | tuple) and audio:  # of channels, and the first is read
        audio = audio[0]
    return str(audio) if isinstance(audio, str | Path) else ""


def _content(audio: Any) -> bytes | None:
    """The audio file that a record holds, as `datasets` stores it or decodes it."""
    if not isinstance(audio, Mapping):
        return audio if isinstance(audio, bytes) else None
    if audio.get("array") is not None and audio.get("sampling_rate"):
        import soundfile

        samples, file = np.asarray(audio["array"]), io.BytesIO()
        if samples.dtype.name not in ("int16", "int32", "float32", "float64"):
            samples = samples.astype(np.float32 if samples.dtype.kind == "f" else np.int16)
        subtype = "PCM_16" if samples.dtype == np.int16 else "FLOAT"
        samples = samples.T if samples.ndim == 2 and len(samples) < samples.shape[1] else samples
        soundfile.write(file, samples, int(audio["sampling_rate"]), subtype, format="WAV")
        return file.getvalue()
    content: Any = audio.get("bytes")
    return content.as_py() if hasattr(content, "as_py") else content
