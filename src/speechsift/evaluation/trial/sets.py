"""The sets of a trial, from corpora of any form, and which of their utterances are the same."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from speechsift.core.progress import log
from speechsift.corpus.audio import Clip
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import is_manifest
from speechsift.corpus.perturbed import originals_by_name
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.tables import Seconds, locate, split_place
from speechsift.formats.text import read_lines
from speechsift.sound.options import has_features, has_sound
from speechsift.text.language import text_language
from speechsift.text.normalize import word_reader

_SAME_LENGTH: Seconds = 0.05  # lengths from frames and from samples differ by less


class Source:
    """A corpus that has speech: audio, stored features or both."""

    def __init__(self, corpus: Corpus, language: str | None) -> None:
        self.corpus, self.path, self._language = corpus, corpus.path, language
        if not has_sound(corpus):
            raise corpus.lacks("audio")
        self.stored = None
        if has_features(corpus):
            self.stored = MatrixTable(corpus.file("feats.scp"), corpus.utterance_table("feats.scp"))
        self.clips: dict[str, Clip] = corpus.clips() if corpus.gives("audio") else {}
        self._files: dict[tuple[str, Path], str] = {}

    @cached_property
    def items(self) -> list[Item]:
        ids, corpus = self.corpus.ids, self.corpus
        texts = _spoken(corpus, self._language) if corpus.gives("text") else [None] * len(ids)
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
            yield self._sound(clip)
        if self.stored:
            yield self.place(utt)

    def repeats_rows_of(self, whole: Source) -> bool:
        """Whether it names each utterance's speech in the very words that `whole` does."""
        if self.stored:
            theirs = whole.stored.places if whole.stored else {}
            return self.stored.places.items() <= theirs.items()
        return _as_written(self.clips).items() <= _as_written(whole.clips).items()

    def has_files(self) -> bool:
        """Whether any file that it names can be found from here."""
        if self.stored:
            names = {split_place(place)[0] for place in self.stored.places.values()}
            return any(locate(name, self.stored.path) for name in names)
        recordings = (clip.recording for clip in self.clips.values())
        return any(locate(recording.entry, recording.table) for recording in recordings)

    def _file(self, name: str, table: Path) -> str:
        if (name, table) not in self._files:
            path = locate(name, table)
            self._files[name, table] = os.path.realpath(path) if path else name
        return self._files[name, table]

    def _sound(self, clip: Clip) -> Hashable:
        recording, source = clip.recording, clip.recording.content
        if clip.mix:
            whole: Hashable = tuple((self._sound(part), *rest) for part, *rest in clip.mix.tracks)
        elif source:
            whole = hashlib.sha256(source).digest()
        else:
            whole = self._file(recording.entry, recording.table)
        return whole, clip.start, clip.channel, clip.effects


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

    def transcribed(self) -> SpeechSet:
        """Without the utterances that have no words, which a model would learn as silence."""
        if not (items := [item for item in self.items if (item.text or "").strip()]):
            raise InputError("has no transcripts", "This stage needs them", self.path)
        if empty := len(self.items) - len(items):
            log.warning("%s: %d utterances without words are not trained on", self.path, empty)
        return SpeechSet(self.path, items) if empty else self


def read_set(path: Path, language: str | None) -> SpeechSet:
    corpus = Corpus.read(path)
    if not corpus.gives("text"):
        raise corpus.lacks("text")
    return SpeechSet(path, Source(corpus, language).items)


def read_training_set(path: Path, pool: SpeechSet | None, language: str | None) -> SpeechSet:
    """A corpus, or a list of the pool's ids.

    What the pool also has is taken from there, so that the set and the random draws get the same
    features. Transcripts are the set's own, where it has any.
    """
    lines = [line for _, line in read_lines(path)] if _is_plain_file(path) else []
    is_list = bool(lines) and all(len(line.split()) == 1 for line in lines)
    if pool is None:
        if is_list:
            raise InputError("looks like a list of ids", "Give their corpus as --pool", path)
        return read_set(path, language)
    whole = pool.items[0].source
    by_id = {item.id: item for item in pool.items}
    by_id = {name: by_id[utt] for name, utt in whole.corpus.aliases().items()} | by_id
    if is_list or any(line in by_id for line in lines):
        return SpeechSet(path, list(dict.fromkeys(_of_pool(lines, by_id, pool, path))))
    corpus = Corpus.read(path)
    source = Source(corpus, language) if has_sound(corpus) else None
    # A subset that lies outside its recipe has the pool's relative paths, which then lead nowhere.
    if source and (source.has_files() or not source.repeats_rows_of(whole)):
        items = [pool.find(item) or item for item in source.items]
    else:
        items = _of_pool(corpus.ids, by_id, pool, path)
    if corpus.gives("text"):
        rows = zip(items, corpus.texts(), _spoken(corpus, language), strict=True)
        items = [
            item if typed == item.source.corpus.text[item.id] else item._replace(text=spoken)
            for item, typed, spoken in rows
        ]
    return SpeechSet(path, items)


def joined(sets: Sequence[SpeechSet]) -> SpeechSet:
    """Each distinct utterance of the sets once, as the largest set that has it gives it."""
    whole, *others = sorted(sets, key=lambda part: -part.hours)
    for part in others:
        if new := [item for item in part.items if not whole.find(item)]:
            whole = SpeechSet(Path("the training sets together"), whole.items + new)
    return whole


def warn_of_overlap(training: SpeechSet, test: SpeechSet) -> dict[str, int]:
    """Count the test set's utterances and speakers that are trained on, perturbed or not."""
    first, items = len(training.items), training.items + test.items
    # With the same name and words, the audio is most likely a copy.
    names = list(zip(originals_by_name(i.id for i in items), (i.text for i in items), strict=True))
    known, rows = set(names[:first]), zip(test.items, names[first:], strict=True)
    utts = [item.id for item, name in rows if name in known or training.find(item)]
    voices = originals_by_name(item.speaker or "" for item in items)
    speakers = sorted(set(voices[:first]) & set(voices[first:]) - {""})
    if utts:
        message = "%s has %d utterances of %s (%s), so its error rate will be too good"
        log.warning(message, training.path, len(utts), test.path, some(utts))
    elif speakers:
        message = "%s has speakers of %s (%s), so expect more errors from new speakers"
        log.warning(message, training.path, test.path, some(speakers))
    return {"utterances": len(utts), "speakers": len(speakers)}


def _as_written(clips: Mapping[str, Clip]) -> dict[str, Clip]:
    """Without the place of the table that they were read from."""
    return {
        utt: replace(clip, recording=replace(clip.recording, table=Path(), name="", line=None))
        for utt, clip in clips.items()
    }


def _spoken(corpus: Corpus, language: str | None) -> Iterator[str]:
    if not corpus.is_prose:
        return corpus.texts()
    return map(word_reader(text_language(language, corpus.texts(), corpus.path)), corpus.texts())


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not is_manifest(path)


def _of_pool(ids: list[str], by_id: dict[str, Item], pool: SpeechSet, path: Path) -> list[Item]:
    if missing := [utt for utt in ids if utt not in by_id]:
        cause = f"names no audio, and has ids that {pool.path} lacks: {some(missing)}"
        raise InputError(cause, "Give the --pool that it was chosen from", path)
    return [by_id[utt] for utt in ids]
