"""The sets of a trial, from corpora of any form, and which of their utterances are the same."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from speechsift.core.progress import log
from speechsift.corpus.audio import Clip
from speechsift.corpus.base import Corpus
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.tables import Seconds, locate, split_place
from speechsift.formats.text import read_lines
from speechsift.text.normalize import normalize

_SAME_LENGTH: Seconds = 0.05  # lengths from frames and from samples differ by less


class Source:
    """A corpus that has speech: audio, stored features or both."""

    def __init__(self, corpus: Corpus) -> None:
        self.corpus, self.path = corpus, corpus.path
        self.stored = None
        if isinstance(corpus, DataDir) and corpus.has("feats.scp"):
            self.stored = MatrixTable(corpus.file("feats.scp"), corpus.utterance_table("feats.scp"))
        elif not corpus.gives("audio"):
            raise corpus.lacks("audio")
        self.clips: dict[str, Clip] = corpus.clips() if corpus.gives("audio") else {}
        self._files: dict[tuple[str, Path], str] = {}

    @cached_property
    def items(self) -> list[Item]:
        ids, corpus = self.corpus.ids, self.corpus
        texts = map(self._spoken, corpus.texts()) if corpus.gives("text") else [None] * len(ids)
        speakers = corpus.speakers() if corpus.gives("speaker") else [None] * len(ids)
        rows = zip(ids, texts, speakers, corpus.durations(), strict=True)
        return [Item(self, utt, text, who or None, seconds) for utt, text, who, seconds in rows]

    def place(self, utt: str) -> str:
        """Where the utterance's stored features are, from any folder."""
        assert self.stored
        name, offset = split_place(self.stored.places[utt])
        return self._file(name, self.stored.path) + offset

    def marks(self, utt: str) -> Iterator[Hashable]:
        """What another corpus would share with this one, if it had the same speech."""
        if clip := self.clips.get(utt):
            entry, content = clip.recording.entry, clip.recording.content
            file = hashlib.sha256(content).digest() if content else None
            yield file or self._file(entry, clip.recording.table), clip.start, clip.channel
        if self.stored:
            yield self.place(utt)

    def _file(self, name: str, table: Path) -> str:
        if (name, table) not in self._files:
            path = locate(name, table)
            self._files[name, table] = os.path.realpath(path) if path else name
        return self._files[name, table]

    def _spoken(self, text: str) -> str:
        if not self.corpus.is_prose:
            return text
        return " ".join(word for sentence in normalize(text) for word in sentence)


class Item(NamedTuple):
    """An utterance, with the corpus that holds its speech."""

    source: Source
    id: str
    text: str | None
    speaker: str | None
    seconds: Seconds


@dataclass(frozen=True, eq=False)
class SpeechSet:
    path: Path
    items: list[Item]

    @cached_property
    def hours(self) -> float:
        return sum(item.seconds for item in self.items) / 3600

    def find(self, item: Item) -> Item | None:
        """This set's utterance with the same speech, whatever its id."""
        found = (self._by_mark.get(mark) for mark in item.source.marks(item.id))
        return next((f for f in found if f and abs(f.seconds - item.seconds) < _SAME_LENGTH), None)

    @cached_property
    def _by_mark(self) -> dict[Hashable, Item]:
        return {mark: item for item in self.items for mark in item.source.marks(item.id)}

    @cached_property
    def by_id(self) -> dict[str, Item]:
        return {item.id: item for item in self.items}


def read_set(path: Path) -> SpeechSet:
    corpus = Corpus.read(path)
    if not corpus.gives("text"):
        raise corpus.lacks("text")
    return SpeechSet(path, Source(corpus).items)


def read_training_set(path: Path, pool: SpeechSet | None) -> SpeechSet:
    """A corpus, or a list of the pool's ids.

    What the pool also has is taken from there, so that the set and the random draws get the same
    features. Transcripts are the set's own, where it has any.
    """
    if pool is None:
        if path.is_file() and all(len(line.split()) == 1 for _, line in read_lines(path)):
            raise InputError("looks like a list of ids", "Give their corpus as --pool", path)
        return read_set(path)
    if path.is_file() and (listed := _listed(path, pool)):
        return SpeechSet(path, listed)
    corpus = Corpus.read(path)
    if not corpus.gives("audio") and not (isinstance(corpus, DataDir) and corpus.has("feats.scp")):
        texts = corpus.text if corpus.gives("text") and not corpus.is_prose else {}
        items = _of_pool(corpus.ids, pool, path)
        return SpeechSet(
            path, [item._replace(text=texts.get(item.id, item.text)) for item in items]
        )
    items = []
    for item in Source(corpus).items:
        twin = pool.find(item) or item
        items.append(twin if item.text is None else twin._replace(text=item.text))
    if any(item.text is None for item in items):
        raise corpus.lacks("text")
    return SpeechSet(path, items)


def joined(sets: Sequence[SpeechSet]) -> SpeechSet:
    """Each distinct utterance of the sets once, as the largest set that has it gives it."""
    whole, *others = sorted(sets, key=lambda part: -part.hours)
    for part in others:
        if new := [item for item in part.items if not whole.find(item)]:
            whole = SpeechSet(Path("the training sets together"), whole.items + new)
    return whole


def warn_of_overlap(training: SpeechSet, test: SpeechSet) -> dict[str, int]:
    """Count the test set's utterances and speakers that are trained on."""
    utts = [item.id for item in test.items if training.find(item)]
    heard = {item.speaker for item in training.items}
    speakers = sorted({item.speaker for item in test.items if item.speaker} & heard)
    if utts:
        message = "%s has %d utterances of %s (%s), so its error rate will be too good"
        log.warning(message, training.path, len(utts), test.path, some(utts))
    elif speakers:
        message = "%s has speakers of %s (%s), so expect more errors from new speakers"
        log.warning(message, training.path, test.path, some(speakers))
    return {"utterances": len(utts), "speakers": len(speakers)}


def _listed(path: Path, pool: SpeechSet) -> list[Item] | None:
    lines = [line for _, line in read_lines(path)]
    if not lines:
        raise InputError("has no utterances", "Check the path", path)
    is_list = any(line in pool.by_id for line in lines) or all(
        len(line.split()) == 1 and not {*line} & {*',{|"'} for line in lines
    )
    return _of_pool(dict.fromkeys(lines), pool, path) if is_list else None


def _of_pool(ids: Iterable[str], pool: SpeechSet, path: Path) -> list[Item]:
    if missing := [utt for utt in ids if utt not in pool.by_id]:
        cause = f"names no audio, and has ids that {pool.path} lacks: {some(missing)}"
        raise InputError(cause, "Give the --pool that it was chosen from", path)
    return [pool.by_id[utt] for utt in ids]
