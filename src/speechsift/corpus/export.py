"""Brings any corpus into the terms of a form that it is to be written in."""

from __future__ import annotations

import json
import math
import os
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.audio import Clip, read_clips
from speechsift.corpus.base import Corpus
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.manifests.files import PATH_FIELDS
from speechsift.corpus.manifests.naming import ids_of_files
from speechsift.errors import InputError, some
from speechsift.formats.audio import Recording, pipe_folder, recording_shape
from speechsift.formats.columns import find_columns
from speechsift.formats.records import Fields
from speechsift.formats.tables import Seconds, locate
from speechsift.formats.text import write_lines

FORMER_IDS = "former_ids"  # a table in a data dir, for the ids that Kaldi could not take
_KALDI_LABELS = {"lang": "language"}


@dataclass(frozen=True)
class ExportRow:
    id: str
    text: str | None
    speaker: str | None
    labels: dict[str, str]


class Export:
    """A corpus on its way into `folder`, which is to become `final_dir`.

    Audio stays where it is if the form can name it. The rest is written to `audio/`.
    """

    def __init__(self, corpus: Corpus, folder: Path, final_dir: Path) -> None:
        self.corpus, self.folder, self.final_dir = corpus, folder, final_dir
        self.files_written = 0

    @cached_property
    def rows(self) -> dict[str, ExportRow]:
        """By the corpus's own ids. A row's id is the one from before Kaldi needed another."""
        corpus, ids = self.corpus, self.corpus.ids
        nothing = [None] * len(ids)
        texts = corpus.texts() if corpus.gives("text") else nothing
        speakers = list(corpus.speakers()) if corpus.gives("speaker") else nothing
        speakers = nothing if speakers == ids else speakers  # Kaldi's way to name none
        labels = {_field_name(name): column for name, column in corpus.labels().items()}
        former = _former_ids(corpus)
        return {
            utt: ExportRow(
                former.get(utt, utt),
                text,
                speaker,
                {name: value for name, value in zip(labels, values, strict=True) if value},
            )
            for utt, text, speaker, *values in zip(
                ids, texts, speakers, *labels.values(), strict=True
            )
        }

    @cached_property
    def other_fields(self) -> dict[str, Fields]:
        """Each utterance's further strings and numbers, for a form that has room for them."""
        given = self.corpus.other_fields() or [row.labels for row in self.rows.values()]
        kept = [{k: x for k, x in fields.items() if _can_carry(k, x)} for fields in given]
        lost = {k for fields in given for k, x in fields.items() if x and not _can_carry(k, x)}
        if lost:
            log.warning(
                "%s: these fields are not carried over: %s", self.corpus.path, some(sorted(lost))
            )
        return dict(zip(self.corpus.ids, kept, strict=True))

    def with_others(self, utt: str, fields: Fields) -> Fields:
        return fields | {k: x for k, x in self.other_fields[utt].items() if k not in fields}

    @cached_property
    def durations(self) -> dict[str, Seconds]:
        seconds = (round(duration, 7) for duration in self.corpus.durations())
        return dict(zip(self.corpus.ids, seconds, strict=True))

    def known_durations(self) -> dict[str, Seconds]:
        """For a form that can do without them."""
        try:
            return self.durations if self.corpus.gives("duration") else {}
        except InputError as error:
            log.warning("no durations are written: %s", error)
            return {}

    def clips(self, can_name: Callable[[Clip], bool]) -> dict[str, Clip]:
        """Each utterance's audio as the form can name it, with a file's path made absolute."""
        clips = settled(self.corpus.clips())
        others = [utt for utt, clip in clips.items() if not can_name(clip)]
        numbers = {utt: number for number, utt in enumerate(clips, 1)}
        others.sort(key=lambda utt: clips[utt].recording.name)  # to read each recording once
        sounds = track(read_clips([clips[utt] for utt in others]), "Writing audio", len(others))
        for utt, sound in zip(others, sounds, strict=True):
            name = f"audio/{numbers[utt]:06}.wav"  # an id need not be a safe file name
            _write_wav(self.folder / name, *sound)
            clips[utt] = Clip(Recording(self.corpus.path, utt, str(self.final_dir / name)))
        self.files_written += len(others)
        return clips

    def end_of(self, utt: str, clip: Clip) -> Seconds:
        return round(clip.start + self.durations[utt] if clip.end is None else clip.end, 7)

    def shape_of(self, recording: Recording) -> tuple[int, int, int]:
        """Frames, channels and rate, also of a file that is not yet in its final place."""
        if (path := Path(recording.entry)).parent == self.final_dir / "audio":
            recording = replace(recording, entry=str(self.folder / "audio" / path.name))
        return recording_shape(recording)

    def write_json_lines(self, name: str, records: Iterable[Fields]) -> None:
        """A field that is None is left out."""
        given = ({key: x for key, x in record.items() if x is not None} for record in records)
        write_lines(self.folder / name, (json.dumps(x, ensure_ascii=False) for x in given))


def settled(clips: Mapping[str, Clip]) -> dict[str, Clip]:
    """The clips with absolute paths and plain ends, each saying if it leaves channels out."""
    divided = {clip.recording.entry for clip in clips.values() if clip.channel}
    found = lru_cache(16)(_with_absolute_path)

    def settle(clip: Clip) -> Clip:
        recording, end = found(clip.recording), clip.end
        if clip.at_most is not None and os.path.isfile(recording.entry):
            frames, _, rate = recording_shape(recording)
            end = clip.end_in(frames / rate)
        leaves = clip.leaves_channels or clip.recording.entry in divided
        return replace(clip, recording=recording, end=end, at_most=None, leaves_channels=leaves)

    return {utt: settle(clip) for utt, clip in track(clips.items(), "Finding audio")}


def is_stored(clip: Clip) -> bool:
    """Whether a file or a command gives the audio as it is to be heard."""
    recording = clip.recording
    if clip.mix or clip.effects or recording.content is not None:
        return False
    if is_command(recording) or os.path.isfile(recording.entry):
        return True
    # What is absent is handed on by name, but not a place in an archive, or a file a channel.
    first = re.sub(r":\d+$", "", (recording.entry.split() or [""])[0])
    return locate(first, recording.table) is None


def is_in_file(clip: Clip) -> bool:
    """Whether a path and times say it all, for a form that knows no channels or commands."""
    return is_stored(clip) and not is_command(clip.recording) and not clip.leaves_channels


def is_command(recording: Recording) -> bool:
    return recording.entry.endswith("|")


def is_whole(clip: Clip) -> bool:
    return not clip.start and clip.end is None


def recording_ids(clips: Mapping[str, Clip]) -> dict[str, str]:
    """A name for each entry: its recording's own if that is unique, or else one from its path."""
    names = {clip.recording.entry: clip.recording.name for clip in clips.values()}
    if len(set(names.values())) == len(names):
        return names
    files = [name if entry.endswith("|") else entry for entry, name in names.items()]
    return dict(zip(names, ids_of_files(files, [0.0] * len(files)), strict=True))


def _with_absolute_path(recording: Recording) -> Recording:
    if recording.content is not None or (
        os.path.isabs(recording.entry) and not is_command(recording)
    ):
        return recording
    if is_command(recording):
        folder = pipe_folder(recording.entry, recording.table)
        move = f"cd {shlex.quote(str(folder.absolute()))} && " if folder else ""
        return replace(recording, entry=move + recording.entry)
    file = locate(recording.entry, recording.table)
    return replace(recording, entry=str(file.absolute())) if file else recording


def _former_ids(corpus: Corpus) -> dict[str, str]:
    if not isinstance(corpus, DataDir) or not corpus.has(FORMER_IDS):
        return {}
    table = corpus.table(FORMER_IDS)
    return table if len(set(table.values())) == len(table) else {}


def _field_name(label: str) -> str:
    name = re.sub(r"^(utt|spk)2", "", label)
    return _KALDI_LABELS.get(name, name)


def _can_carry(name: str, value: object) -> bool:
    is_plain = isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    return is_plain and value != "" and not _has_role(name)


@lru_cache(256)
def _has_role(name: str) -> bool:
    """Whether a reader would give the field a meaning, as it does `duration` or a path."""
    is_path = re.fullmatch(PATH_FIELDS, name, re.IGNORECASE)
    return bool(is_path or find_columns([name])) or name == "channel_selector"


def _write_wav(path: Path, samples: np.ndarray, rate: int) -> None:
    import soundfile

    path.parent.mkdir(exist_ok=True)
    with open(path, "wb") as file:
        rounded = np.clip(np.rint(np.nan_to_num(samples)), -32768, 32767).astype(np.int16)
        soundfile.write(file, rounded, rate, "PCM_16", format="WAV")
