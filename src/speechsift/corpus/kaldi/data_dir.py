"""A Kaldi or ESPnet data dir."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.tables import (
    Seconds,
    line_of,
    read_table,
    require_keys,
    to_number,
    write_table,
)
from speechsift.formats.text import read_text

DEFAULT_FRAME_SHIFT: Seconds = 0.01

# The first of these that exists says which utterances the folder has.
_UTTERANCE_SOURCES = ("text", "utt2spk", "segments", "feats.scp", "wav.scp")


@dataclass(frozen=True)
class Segment:
    recording: str
    start: Seconds
    end: Seconds | None  # None runs to the end of the recording


class DataDir:
    """Reads each table on first use, and checks that it has the folder's utterances."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        source = next((name for name in _UTTERANCE_SOURCES if self.has(name)), None)
        if source is None:
            cause = "is not a data dir: it has no text, utt2spk, feats.scp or wav.scp"
            raise InputError(cause, "Give a folder such as data/train", path)
        self.utterance_source = self.file(source)
        self._tables: dict[str, dict[str, str]] = {}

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

    @property
    def text(self) -> dict[str, str]:
        """Each utterance's transcript; `split()` gives its words."""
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


def parse_segment(path: Path, utt: str, value: str) -> Segment:
    fields = value.split()
    if len(fields) in (3, 4):  # Kaldi allows a channel after the times
        start, end = to_number(fields[1]), to_number(fields[2])
        if start >= 0 and (end > start or end == -1):
            return Segment(fields[0], start, None if end == -1 else end)
    cause = f"the segment {utt} is not 'recording start end' with its end after its start"
    raise InputError(cause, "Mend the line; an end of -1 is allowed", path, line_of(path, utt))


def write_speakers(folder: Path, utt2spk: Mapping[str, str]) -> None:
    """Write `utt2spk` and `spk2utt`."""
    spk2utt: dict[str, list[str]] = {}
    for utt in sorted(utt2spk):
        spk2utt.setdefault(utt2spk[utt], []).append(utt)
    write_table(folder / "utt2spk", utt2spk)
    write_table(folder / "spk2utt", {spk: " ".join(utts) for spk, utts in spk2utt.items()})
    if clash := speaker_order_clash(utt2spk):
        log.warning("utt2spk: %s", clash)


def speaker_order_clash(utt2spk: Mapping[str, str]) -> str | None:
    """Explain why no order of `utt2spk` can satisfy Kaldi, if that is so."""
    for first, second in pairwise(sorted(utt2spk)):
        if utt2spk[first] > utt2spk[second]:
            return (
                f"utterance {first} sorts before {second}, but speaker {utt2spk[first]} sorts "
                f"after {utt2spk[second]}, and Kaldi needs both orders to agree. Start each "
                "utterance id with its speaker's id and a '-'"
            )
    return None
