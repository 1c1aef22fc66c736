"""Kaldi's `text` on its own: an id and its words on each line."""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from speechsift.corpus.base import Corpus, Field, TextBlock, in_blocks
from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.errors import InputError
from speechsift.formats.tables import read_table, table_rows, write_table
from speechsift.formats.text import read_blocks


class TextTable(Corpus):
    """A sorted table is streamed, and only its ids are held. Any other is sorted in memory."""

    form = "kaldi"
    heading_lines = 0

    def __init__(self, path: str | Path, heading_lines: int = 0) -> None:
        self.path = self.utterance_source = Path(path)
        self.heading_lines = heading_lines

    @property
    def text_path(self) -> Path:
        return self.utterance_source

    def gives(self, field: Field) -> bool:
        return field == "text"

    def stream_ids(self) -> Iterator[str]:
        if self._sorted_ids is None:
            return iter(sorted(self.text if self.gives("text") else self._read_source()))
        return chain.from_iterable(ids.split("\n") for ids in self._sorted_ids)

    def texts(self) -> Iterator[str]:
        return (text.strip() for block in self.text_blocks() for text in block.texts())

    def text_blocks(self) -> Iterator[TextBlock]:
        if not self.gives("text"):
            raise self.lacks("text")
        if self._sorted_ids is None:
            return in_blocks(map(self.text.__getitem__, self.stream_ids()))
        return self._blocks()

    @cached_property
    def text(self) -> dict[str, str]:
        return self._read_source()

    def rows(self) -> Iterator[tuple[int, str, str]]:
        """Each line's number, id and words, in the file's order."""
        return islice(table_rows(self.text_path), self.heading_lines, None)

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        kept, rows = set(ids), self.rows()
        write_table(
            folder / "text", {k: " ".join(words.split()) for _, k, words in rows if k in kept}
        )
        write_speakers(folder, {utt: utt for utt in ids})

    def _read_source(self) -> dict[str, str]:
        return read_table(self.utterance_source, allow_empty=True, skip=self.heading_lines)

    def _blocks(self) -> Iterator[TextBlock]:
        blocks = (lines for _, lines in read_blocks(self.utterance_source))
        return (TextBlock(lines, has_ids=True) for lines in blocks if not lines.isspace())

    @cached_property
    def _sorted_ids(self) -> list[str] | None:
        """Each block's ids joined by LF, which is far smaller than a list; None if out of order."""
        if self.heading_lines:
            return None
        joined, last = [], ""
        for block in self._blocks():
            ids = block.ids()
            if not all(map(operator.lt, [last, *ids], ids)):
                return None
            joined.append("\n".join(ids))
            last = ids[-1]
        if not joined:
            raise InputError("has no utterances", "Check the path", self.utterance_source)
        return joined
