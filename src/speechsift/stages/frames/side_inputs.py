"""What the corpora and the task add to the alignments."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.features import Features, features_with
from speechsift.corpus.kaldi.data_dir import DEFAULT_FRAME_SHIFT, DataDir
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.kaldi.alignments import require_same_length
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.lexicon import base_phone, read_lexicon
from speechsift.runtime.options import StrPath
from speechsift.stages.frames.method.classes import FrameClasses, FrameUnits
from speechsift.stages.frames.sources import AlignedFrames
from speechsift.stages.frames.spool import Pair
from speechsift.text.language import text_language
from speechsift.text.normalize import WholeWords, word_reader
from speechsift.text.spelling import match_words


@dataclass(frozen=True)
class FrameCorpora:
    """The corpus to choose from, if any, and the numbers of frames that are known."""

    train: Corpus | None
    lengths: dict[str, int]
    held_out: dict[str, int]

    @classmethod
    def read(cls, data: StrPath | None, cv_data: StrPath | None) -> FrameCorpora:
        train = Corpus.read(data) if data else None
        held_out = _feature_lengths(Corpus.read(cv_data)) if cv_data else {}
        if cv_data and not held_out:
            cause = "has neither utt2num_frames nor feats.scp"
            raise InputError(cause, "Make its features", cv_data)
        return cls(train, _feature_lengths(train), held_out)

    @property
    def frame_shift(self) -> float:
        return self.train.frame_shift if isinstance(self.train, DataDir) else DEFAULT_FRAME_SHIFT

    def utt2spk(self) -> dict[str, str]:
        if isinstance(self.train, DataDir):
            return self.train.utt2spk
        if self.train is None:
            raise UsageError("--spread-speakers needs --data, for the speakers.")
        return dict(zip(self.train.ids, self.train.speakers(), strict=True))

    def features(self, delta_order: int) -> Features:
        if not isinstance(self.train, DataDir):
            raise UsageError("--write-frames needs --data, as a data dir with the features.")
        return features_with(self.train, FeatureOptions(norm_means=False, delta_order=delta_order))

    def utterances(self, source: AlignedFrames) -> Iterator[Pair]:
        """The utterances that the tables are to have, at the alignments' rate."""
        pairs = source.utterances
        if self.train is not None:
            pairs = self._within(self.train, pairs, source.subsampling)
        return self._with_held_out(pairs, source.subsampling) if self.held_out else pairs

    def _within(self, train: Corpus, pairs: Iterable[Pair], subsampling: int) -> Iterator[Pair]:
        """Keep the corpus's utterances and the held-out ones, and check their lengths."""
        unaligned, outside = dict.fromkeys(train.ids), 0
        for utt, units in pairs:
            if utt in unaligned:
                del unaligned[utt]
                if utt in self.lengths:
                    expected = -(-self.lengths[utt] // subsampling)
                    require_same_length(utt, expected, len(units), train.path)
            elif utt not in self.held_out:
                outside += 1
                continue
            yield utt, units
        if len(unaligned) == len(train.ids):
            cause = f"none of its utterances is aligned ({some(unaligned)})"
            raise InputError(cause, "Give the corpus that was aligned", train.path)
        if unaligned:
            log.warning("%s: no alignment for %s", train.path, some(unaligned))
        if outside:
            message = "%s lacks %s aligned utterances, so they are left out"
            log.info(message, train.path, f"{outside:,}")

    def _with_held_out(self, pairs: Iterable[Pair], subsampling: int) -> Iterator[Pair]:
        """Add, without labels, the held-out utterances that were aligned elsewhere."""
        lengths = sorted(self.held_out.items())
        blank = ((utt, np.zeros(-(-length // subsampling), np.uint8)) for utt, length in lengths)
        for _, copies in groupby(heapq.merge(pairs, blank, key=itemgetter(0)), itemgetter(0)):
            yield next(copies)


def _feature_lengths(data: Corpus | None) -> dict[str, int]:
    """Each utterance's number of frames; empty unless it is a data dir with features."""
    if not isinstance(data, DataDir):
        return {}
    if data.has("utt2num_frames"):
        return {utt: int(n) for utt, n in data.numbers("utt2num_frames", data.utts).items()}
    if not data.has("feats.scp"):
        return {}
    table = MatrixTable(data.file("feats.scp"), data.utterance_table("feats.scp"))
    return {utt: len(frames) for utt, frames in table.read()}


def units_in_task(
    units: FrameUnits, classes: FrameClasses, lexicon: Path, text: StrPath | None
) -> np.ndarray:
    """Mark silence, and the phones of the lexicon's words or of those that the text uses."""
    pronunciations = read_lexicon(lexicon).pronunciations
    words: Iterable[str] = pronunciations
    if text:
        task = Corpus.read(text)
        matches = match_words(
            _word_counts(task, words), pronunciations, task.text_path, divide=True
        )
        words = matches.known.values()
    phones = {base_phone(p) for word in words for spoken in pronunciations[word] for p in spoken}
    aligned = [base_phone(phone) for phone in units.phones]
    needed = np.array([phone in phones for phone in aligned])
    if not (needed & ~classes.is_silence).any():
        cause = f"none of its phones ({some(sorted(phones))}) is among the aligned ones"
        raise InputError(cause, "Give a lexicon with the alignments' phone set", lexicon)
    if absent := sorted(phones.difference(aligned)):
        log.warning("%s: the alignments lack the phones %s", lexicon, some(absent))
    return needed | classes.is_silence


def _word_counts(task: Corpus, known: Iterable[str]) -> Counter[str]:
    texts = task.texts()
    if task.is_prose:
        language = text_language(None, task.texts(), task.text_path)
        texts = map(word_reader(language, WholeWords(known)), texts)
    return Counter(word for text in texts for word in text.split())
