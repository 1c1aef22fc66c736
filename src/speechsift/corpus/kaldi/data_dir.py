"""A Kaldi or ESPnet data dir."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from speechsift.corpus.audio import Clip
from speechsift.corpus.base import Field
from speechsift.corpus.kaldi.durations import DURATION_TABLES, stream_durations
from speechsift.corpus.kaldi.segments import Segment, parse_segment
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.corpus.kaldi.text_table import TextTable
from speechsift.errors import InputError, some
from speechsift.formats.audio import Recording
from speechsift.formats.joins import values_for
from speechsift.formats.tables import (
    Seconds,
    line_of,
    read_table,
    require_keys,
    table_rows,
    to_number,
)
from speechsift.formats.text import read_text

DEFAULT_FRAME_SHIFT: Seconds = 0.01

# The first of these that exists says which utterances the folder has.
_UTTERANCE_SOURCES = ("text", "utt2spk", "segments", "feats.scp", "wav.scp")
_TABLES_OF: dict[Field, tuple[str, ...]] = {
    "text": ("text",),
    "speaker": ("utt2spk", "spk2utt"),
    "duration": DURATION_TABLES,
    "audio": ("wav.scp",),
}
_LABELS = re.compile(r"(utt|spk)2(?!(spk|utt|dur|uniq|score|num_\w+)$)\w+").fullmatch
# These describe one run, so a pool that is itself a subset does not hand them on.
_OF_ONE_SELECTION = (
    *("utt_list", "script_order", "target_utt_list"),
    *("unknown_words.txt", "spm.model", "nested", "scores"),
)


class DataDir(TextTable):
    """Reads each table on first use, and checks that it has the folder's utterances."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        source = next((name for name in _UTTERANCE_SOURCES if self.has(name)), None)
        if source is None:
            raise _not_a_data_dir(self.path)
        self.utterance_source = self.file(source)
        self._tables: dict[str, dict[str, str]] = {}

    def gives(self, field: Field) -> bool:
        return any(map(self.has, _TABLES_OF[field]))

    def speakers(self) -> Iterator[str]:
        if self.has("utt2spk"):
            return values_for(self.file("utt2spk"), self.stream_ids(), self.utterance_source)
        if self.has("spk2utt"):
            return map(self.utt2spk.__getitem__, self.stream_ids())
        raise self.lacks("speaker")

    def durations(self) -> Iterator[Seconds]:
        return stream_durations(self, self.stream_ids())

    def clips(self) -> dict[str, Clip]:
        table = self.file("wav.scp")
        if self.segments is None:
            entries = self.utterance_table("wav.scp")
            return {utt: Clip(Recording(table, utt, entries[utt])) for utt in self.utts}
        entries, segments = self.table("wav.scp"), self.segments
        names = dict.fromkeys(segments[utt].recording for utt in self.utts)
        require_keys(table, entries, names, self.file("segments"))
        recordings = {name: Recording(table, name, entries[name]) for name in names}
        clips = {}
        for utt in self.utts:
            if (s := segments[utt]).channel is None:
                raise self.bad_value("segments", utt, "a channel from 0 up, after the times,")
            clips[utt] = Clip(recordings[s.recording], s.start, s.end, s.channel)
        return clips

    def labels(self) -> dict[str, Iterable[str | None]]:
        names = sorted({path.name.removesuffix(".gz") for path in self.path.iterdir()})
        return {name: self._labels(name) for name in names if _LABELS(name) and self.has(name)}

    def _labels(self, name: str) -> Iterator[str | None]:
        table = {key: value for _, key, value in table_rows(self.file(name))}
        by_speaker = name.startswith("spk2") and self.gives("speaker")
        yield from map(table.get, self.speakers() if by_speaker else self.stream_ids())

    def originals(self) -> Iterator[str] | None:
        if not self.has("utt2uniq"):
            return None
        return values_for(self.file("utt2uniq"), self.stream_ids(), self.utterance_source)

    def check(self) -> None:
        if self.has("utt2spk"):
            deque(self.speakers(), maxlen=0)

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        write_subset(self, ids, folder, skip=_OF_ONE_SELECTION, run_pipes=run_pipes)

    def file(self, name: str) -> Path:
        """The path of a table, which may be compressed."""
        plain, zipped = self.path / name, self.path / f"{name}.gz"
        return zipped if not plain.exists() and zipped.is_file() else plain

    def has(self, name: str) -> bool:
        return self.file(name).is_file()

    def table(self, name: str) -> dict[str, str]:
        """Any table, in the file's order."""
        if name not in self._tables:
            if not self.has(name):
                raise InputError(f"has no {name}", "This stage needs that table", self.path)
            self._tables[name] = read_table(self.file(name), allow_empty=name == "text")
        return self._tables[name]

    def utterance_table(self, name: str) -> dict[str, str]:
        """A table that must have exactly the folder's utterances."""
        table = self.table(name)
        reference = self.table(self.utterance_source.name.removesuffix(".gz"))
        if table is not reference and table.keys() != reference.keys():
            require_keys(self.file(name), table, reference, self.utterance_source)
            require_keys(self.utterance_source, reference, table, self.file(name))
        return table

    @cached_property
    def utts(self) -> list[str]:
        """The utterance ids, sorted by bytes."""
        utts = sorted(self.table(self.utterance_source.name.removesuffix(".gz")))
        if not utts:
            raise InputError("has no utterances", "Check the path", self.utterance_source)
        return utts

    @cached_property
    def text(self) -> dict[str, str]:
        return self.table("text")

    @cached_property
    def utt2spk(self) -> dict[str, str]:
        """Each utterance's speaker. Where none are given, it is its own, as Kaldi advises."""
        if self.has("utt2spk"):
            table = self.utterance_table("utt2spk")
            for speaker in set(table.values()):
                if len(speaker.split()) > 1:
                    utt = next(utt for utt in table if table[utt] == speaker)
                    raise self.bad_value("utt2spk", utt, "one speaker id")
            return table
        if self.has("spk2utt"):
            lists = self.table("spk2utt")
            table = {utt: speaker for speaker, utts in lists.items() for utt in utts.split()}
            require_keys(self.file("spk2utt"), table, self.utts, self.utterance_source)
            return {utt: table[utt] for utt in self.utts}
        return {utt: utt for utt in self.utts}

    @cached_property
    def segments(self) -> dict[str, Segment] | None:
        if not self.has("segments"):
            return None
        path = self.file("segments")
        rows = self.utterance_table("segments").items()
        return {utt: parse_segment(path, utt, value) for utt, value in rows}

    @cached_property
    def frame_shift(self) -> Seconds:
        if not self.has("frame_shift"):
            return DEFAULT_FRAME_SHIFT
        shift = to_number(read_text(self.file("frame_shift")))
        if not shift > 0:
            raise InputError("is not a time", "Write it as 0.01", self.file("frame_shift"), 1)
        return shift

    def numbers(self, name: str, keys: Collection[str]) -> dict[str, float]:
        """The values that a table such as `utt2dur` has for these keys."""
        table = self.table(name)
        require_keys(self.file(name), table, keys, self.utterance_source)
        numbers = {key: to_number(table[key]) for key in keys}
        for key, number in numbers.items():
            if not number >= 0:
                raise self.bad_value(name, key, "a number from 0 up")
        return numbers

    def bad_value(self, name: str, key: str, expected: str) -> InputError:
        cause = f"{key} has '{some([self.table(name)[key]])}' where {expected} is expected"
        return InputError(cause, "Mend the line", self.file(name), line_of(self.file(name), key))


def _not_a_data_dir(path: Path) -> InputError:
    if not path.exists():
        return InputError("is not a data dir: it does not exist", "Check the path", path)
    remedy = (
        "Give a folder such as data/train. 'speechsift make-features' makes one from a manifest or "
        "from audio, and 'speechsift convert --to kaldi' makes one without features"
    )
    if path.is_dir():
        cause = "is not a data dir: it has no text, utt2spk, feats.scp or wav.scp"
        return InputError(cause, remedy, path)
    return InputError("is a file, and this stage needs a data dir with features", remedy, path)
