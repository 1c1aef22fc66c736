"""A list of sentences, perhaps with ids and speakers, as a corpus."""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path

from speechsift.corpus.base import Corpus, Field
from speechsift.formats.sentences import SentenceList
from speechsift.formats.tables import Seconds, to_seconds
from speechsift.formats.text import write_lines


class SentenceCorpus(Corpus):
    """Each column reads the file again, so none is held in memory."""

    def __init__(self, sentences: SentenceList) -> None:
        self.sentences = sentences
        self.path, self.form = sentences.path, sentences.form

    @property
    def is_prose(self) -> bool:
        return True

    def gives(self, field: Field) -> bool:
        if field == "duration":
            return bool(self._seconds) and not any(map(math.isnan, self._seconds))
        return field == "text" or (field == "speaker" and self.sentences.has_speakers)

    def stream_ids(self) -> Iterator[str]:
        return (sentence.id for sentence in self.sentences)

    def texts(self) -> Iterator[str]:
        return (" ".join(sentence.text.split()) for sentence in self.sentences)

    def speakers(self) -> Iterator[str]:
        if not self.gives("speaker"):
            raise self.lacks("speaker")
        return (sentence.speaker or "" for sentence in self.sentences)

    def durations(self) -> Iterator[Seconds]:
        if not self.gives("duration"):
            raise self.lacks("duration")
        return iter(self._seconds)

    @cached_property
    def _seconds(self) -> array[float]:
        table = self.sentences.table
        if not table or "duration" not in table.columns:
            return array("d")
        return array("d", (to_seconds(table.cell(row, "duration")) for row in table))

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        kept = set(ids)
        lines = [sentence.typed for sentence in self.sentences if sentence.id in kept]
        write_lines(folder / f"sentences{self.sentences.suffix}", [*self.sentences.heading, *lines])
