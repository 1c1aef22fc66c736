"""Utterances that a Python caller holds."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from speechsift.corpus.base import Corpus, Field, Utterance


class MemoryCorpus(Corpus):
    form = "memory"

    def __init__(self, utterances: Iterable[Utterance], name: Path) -> None:
        self.path = name
        self._utterances = sorted(utterances, key=lambda utterance: utterance.id)

    def gives(self, field: Field) -> bool:
        return any(getattr(utterance, field) is not None for utterance in self._utterances)

    def stream_ids(self) -> Iterator[str]:
        return (utterance.id for utterance in self._utterances)

    def texts(self) -> Iterator[str]:
        return (" ".join((utterance.text or "").split()) for utterance in self._utterances)

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        raise TypeError("a corpus in memory has no files; see `take`")
