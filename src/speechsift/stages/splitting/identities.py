"""What makes two utterances' speakers, recordings, transcripts or audio the same, as numbers."""

from __future__ import annotations

import functools
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np

from speechsift.corpus.base import Corpus
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.perturbed import originals_by_name
from speechsift.formats.audio import Recording
from speechsift.formats.tables import base_folders, split_place
from speechsift.stages.splitting.method.near_texts import Texts
from speechsift.text.letters import plain_form, without_optional_marks
from speechsift.text.ngrams import offsets
from speechsift.text.normalize import read_aloud
from speechsift.text.word_edges import UNSPACED

_NO_LANGUAGE = "zz"  # in which digits stay as they are


def numbered(values: Iterable[Hashable]) -> np.ndarray:
    """Equal values get the same number, and None gets -1."""
    numbers: dict[Hashable, int] = defaultdict(count().__next__, {None: -1})
    return np.fromiter(map(numbers.__getitem__, values), np.int64)


def originals(corpora: Sequence[Corpus]) -> list[str]:
    """For the utterances of all the corpora in turn, as every column here."""
    named = (corpus.originals() or corpus.stream_ids() for corpus in corpora)
    return originals_by_name(chain.from_iterable(named))


def names_speakers(corpus: Corpus) -> bool:
    """Kaldi advises to make each utterance its own speaker where none are known."""
    return corpus.gives("speaker") and any(map(str.__ne__, corpus.speakers(), corpus.stream_ids()))


def speakers(corpora: Sequence[Corpus]) -> list[str | None]:
    """A perturbed copy's speaker is its original's."""
    named = (c.speakers() if names_speakers(c) else [""] * len(c.ids) for c in corpora)
    return [name or None for name in originals_by_name(chain.from_iterable(named))]


def names_recordings(corpus: Corpus) -> bool:
    return corpus.gives("audio") or (isinstance(corpus, DataDir) and corpus.has("segments"))


def recordings(corpus: Corpus) -> Iterator[str | None]:
    """The file or command that each utterance is cut from; without audio, the recording's id."""
    if corpus.gives("audio"):
        clips, source = corpus.clips(), _Sources()
        return (source(clips[utt].recording) for utt in corpus.ids)
    if isinstance(corpus, DataDir) and (segments := corpus.segments):
        return iter(originals_by_name(segments[utt].recording for utt in corpus.ids))
    return iter([None] * len(corpus.ids))


class _Sources:
    """Spells the path of a file in one way, looking up each folder once."""

    def __init__(self) -> None:
        self._folders = functools.cache(self._find)

    def __call__(self, recording: Recording) -> str:
        if recording.content is not None:
            return hashlib.sha256(recording.content).hexdigest()
        if recording.entry.endswith("|") or not recording.entry:
            return " ".join(recording.entry.split()) or f"{recording.table}: {recording.name}"
        path, place = split_place(recording.entry)
        folder, name = os.path.split(path)
        paths = [os.path.join(x, name) for x in self._folders(folder, recording.table)]
        found = next(filter(os.path.exists, paths), path) if len(paths) != 1 else paths[0]
        return (os.path.realpath(found) if os.path.islink(found) else found) + place

    @staticmethod
    def _find(folder: str, table: Path) -> list[str]:
        places = (os.path.realpath(base / folder) for base in base_folders(table))
        return list(filter(os.path.isdir, dict.fromkeys(places)))


@dataclass(frozen=True)
class DistinctTexts:
    """The distinct transcripts, without case, punctuation and tags such as `<unk>`.

    In a script without spaces, each character is a word.
    """

    of_utt: np.ndarray  # -1 where there are no words
    texts: Texts
    vocabulary: list[str]

    @staticmethod
    def read(corpora: Sequence[Corpus]) -> DistinctTexts:
        tokens = _Tokens()
        numbers: dict[bytes, int] = defaultdict(count().__next__, {b"": -1})
        lines = (c.texts() if c.gives("text") else [""] * len(c.ids) for c in corpora)
        spelt = (b"".join(map(tokens.__getitem__, line.split())) for line in chain(*lines))
        of_utt = np.fromiter(map(numbers.__getitem__, spelt), np.int64)
        starts = offsets([len(text) // 4 for text in numbers if text])
        words = np.frombuffer(b"".join(numbers), np.int32)
        return DistinctTexts(of_utt, Texts(words, starts), list(tokens.words))


class _Tokens(dict[str, bytes]):
    """The numbers of the words in what stands between two spaces."""

    def __init__(self) -> None:
        self.words: dict[str, int] = defaultdict(count().__next__)

    def __missing__(self, token: str) -> bytes:
        text = read_aloud(token, _NO_LANGUAGE)
        if not text.isascii():
            text = without_optional_marks(plain_form(text)).casefold()
            text = re.sub(UNSPACED, r" \g<0> ", text)
        words = [] if text.startswith(("<", "[")) else text.split()
        self[token] = np.array([self.words[word] for word in words], np.int32).tobytes()
        return self[token]
