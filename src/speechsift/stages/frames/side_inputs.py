"""What the data dirs and the task add to the alignments."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.alignments import require_same_length
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.lexicon import base_phone, read_lexicon
from speechsift.formats.tables import table_rows
from speechsift.stages.frames.method.classes import Classes, Units
from speechsift.stages.frames.spool import Pair
from speechsift.text.spelling import match_words


def feature_lengths(data: DataDir) -> dict[str, int]:
    """Each utterance's number of frames; empty if the data dir has no features."""
    if data.has("utt2num_frames"):
        return {utt: int(n) for utt, n in data.numbers("utt2num_frames", data.utts).items()}
    if not data.has("feats.scp"):
        return {}
    table = MatrixTable(data.file("feats.scp"), data.utterance_table("feats.scp"))
    return {utt: len(frames) for utt, frames in table.read()}


def within_data(
    utterances: Iterable[Pair],
    data: DataDir,
    lengths: Mapping[str, int],
    held_out: Mapping[str, int],
    subsampling: int,
) -> Iterator[Pair]:
    """Keep the utterances of the data dir and the held-out ones, and check their lengths."""
    unaligned, outside = dict.fromkeys(data.utts), 0
    for utt, units in utterances:
        if utt in unaligned:
            del unaligned[utt]
            if utt in lengths:
                require_same_length(utt, -(-lengths[utt] // subsampling), len(units), data.path)
        elif utt not in held_out:
            outside += 1
            continue
        yield utt, units
    if len(unaligned) == len(data.utts):
        cause = f"none of its utterances is aligned ({some(unaligned)})"
        raise InputError(cause, "Give the data dir that was aligned", data.path)
    if unaligned:
        log.warning("%s: no alignment for %s", data.path, some(unaligned))
    if outside:
        log.info("%s lacks %s aligned utterances, so they are left out", data.path, f"{outside:,}")


def with_held_out(
    utterances: Iterable[Pair], lengths: Mapping[str, int], subsampling: int
) -> Iterator[Pair]:
    """Add, without labels, the held-out utterances that were aligned elsewhere."""
    blank = ((utt, np.zeros(-(-lengths[utt] // subsampling), np.uint8)) for utt in sorted(lengths))
    for _, copies in groupby(heapq.merge(utterances, blank, key=itemgetter(0)), itemgetter(0)):
        yield next(copies)


def units_in_task(units: Units, classes: Classes, lexicon: Path, text: Path | None) -> np.ndarray:
    """Mark silence, and the phones of the lexicon's words or of those that the text uses."""
    pronunciations = read_lexicon(lexicon).pronunciations
    words: Iterable[str] = pronunciations
    if text:
        text = DataDir(text).file("text") if text.is_dir() else text
        counts = Counter(word for _, _, line in table_rows(text) for word in line.split())
        words = match_words(counts, pronunciations, text).known.values()
    phones = {base_phone(p) for word in words for spoken in pronunciations[word] for p in spoken}
    aligned = [base_phone(phone) for phone in units.phones]
    needed = np.array([phone in phones for phone in aligned])
    if not (needed & ~classes.is_silence).any():
        cause = f"none of its phones ({some(sorted(phones))}) is among the aligned ones"
        raise InputError(cause, "Give a lexicon with the alignments' phone set", lexicon)
    if absent := sorted(phones.difference(aligned)):
        log.warning("%s: the alignments lack the phones %s", lexicon, some(absent))
    return needed | classes.is_silence
