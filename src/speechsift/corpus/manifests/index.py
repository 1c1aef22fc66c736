"""What selection needs of a manifest, in a few bytes more than its ids and text take."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from speechsift.corpus.manifests.labels import LabelColumns
from speechsift.formats.records import Fields
from speechsift.formats.tables import Seconds

_ROWS_IN_BLOCK = 20_000


class IndexEntry(NamedTuple):
    """What one record says. Its strings hold no line break."""

    line: int
    id: str  # empty if it has none
    text: str | None
    speaker: str
    duration: Seconds  # NaN if it is not stated
    has_audio: bool
    file: str = ""  # this and `start` are what an id is made from
    start: Seconds = 0.0


class StringColumn:
    """Strings without line breaks, as one run of UTF-8."""

    def __init__(self, values: Iterable[str] = ()) -> None:
        self._bytes = bytearray()
        self._ends = [0]  # of the blocks
        remaining = iter(values)
        while block := list(islice(remaining, _ROWS_IN_BLOCK)):
            self.add_block(block)

    def add_block(self, values: Sequence[str]) -> None:
        self._bytes += "\n".join([*values, ""]).encode(errors="surrogatepass")
        self._ends.append(len(self._bytes))

    def blocks(self) -> Iterator[str]:
        """Many strings at a time, each ending in LF."""
        for start, end in zip(self._ends, self._ends[1:], strict=False):
            yield self._bytes[start:end].decode(errors="surrogatepass")

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\n")[:-1] for block in self.blocks())

    def reorder(self, order: np.ndarray) -> None:
        old, self._bytes, self._ends = self._bytes, bytearray(), [0]
        starts = np.append(0, np.flatnonzero(np.frombuffer(old, np.uint8) == ord("\n")) + 1)
        for rows in np.split(order, range(_ROWS_IN_BLOCK, len(order), _ROWS_IN_BLOCK)):
            spans = map(slice, starts[rows].tolist(), starts[rows + 1].tolist())
            self._bytes += b"".join(map(old.__getitem__, spans))
            self._ends.append(len(self._bytes))


class ManifestIndex:
    """The entries by column. They are in the file's order until `sort`, and `labels` stay so."""

    def __init__(
        self,
        records: Iterable[tuple[int, Fields]],
        entry: Callable[[int, Fields], IndexEntry],
        extras: Callable[[Fields], Fields],
    ) -> None:
        def read() -> Iterator[IndexEntry]:
            for line, fields in records:
                yield entry(line, fields)
                self.labels.add(extras(fields))

        self.labels, entries = LabelColumns(), read()
        self.ids, self.texts, self.speakers, self.files = (StringColumn() for _ in range(4))
        self.lines, self.starts, seconds = array("q"), array("d"), array("d")
        self.without_text, self.has_speakers, self.has_audio = 0, False, False
        while block := list(islice(entries, _ROWS_IN_BLOCK)):
            lines, ids, texts, speakers, durations, audio, files, starts = zip(*block, strict=True)
            self.ids.add_block(ids)
            self.texts.add_block([text or "" for text in texts])
            self.speakers.add_block(speakers)
            self.files.add_block(files)
            self.lines.extend(lines)
            self.starts.extend(starts)
            seconds.extend(durations)
            self.without_text += texts.count(None)
            self.has_speakers |= any(speakers)
            self.has_audio |= any(audio)
        self.durations = np.array(seconds)
        self.rows = np.arange(len(seconds))  # each utterance's place in the file

    def sort(self, ids: list[str], *, keep_order: bool) -> None:
        """Give the rows these ids, and put them in the ids' order."""
        if not keep_order:
            self.rows = np.array(sorted(range(len(ids)), key=ids.__getitem__))
        self.ids, self.files = StringColumn(ids), StringColumn()
        if (np.diff(self.rows) < 0).any():
            for column in (self.ids, self.texts, self.speakers):
                column.reorder(self.rows)
            self.durations = self.durations[self.rows]
