"""Sound as the user has described it: by tokens, by one embedding an utterance, or by both."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.archive import read_integer_ark
from speechsift.formats.kaldi.scp import read_matrices
from speechsift.formats.tables import table_rows
from speechsift.formats.text import is_text
from speechsift.sound.sound_set import SoundSet
from speechsift.text.ngrams import offsets

# Where a corpus gives no durations. Only the ratios between utterances matter.
_TOKEN_SECONDS, _UTTERANCE_SECONDS = 0.02, 5.0
_PLACE_IN_ARCHIVE = re.compile(r".+\.ark:\d+").fullmatch


def read_own_units(
    corpora: Sequence[Corpus], token_files: Sequence[Path], embedding_files: Sequence[Path]
) -> list[SoundSet]:
    """The first file of each kind is the pool's, and the last is the target's."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    ends = (0, -1)[: len(corpora)]
    tokens = [
        _tokens(token_files[end], corpus, numbers) if token_files else []
        for end, corpus in zip(ends, corpora, strict=True)
    ]
    sets: list[SoundSet] = []
    for end, corpus, own in zip(ends, corpora, tokens, strict=True):
        traits = np.zeros((len(corpus.ids), 0), np.float32)
        if embedding_files:
            dim = sets[0].traits.shape[1] if sets else None
            traits = _embeddings(embedding_files[end], corpus, dim)
        lengths = np.array([len(units) for units in own] or [0] * len(traits))
        seconds = lengths * _TOKEN_SECONDS if own else np.full(len(traits), _UTTERANCE_SECONDS)
        if has_durations := corpus.gives("duration"):
            seconds = np.fromiter(corpus.durations(), float) * (seconds > 0)
        if not seconds.any():
            raise InputError("has no utterance with any sound", "Check its tables", corpus.path)
        flat = np.concatenate([np.zeros(0, np.uint32), *own])
        columns = flat, offsets(lengths)[:-1], lengths, len(numbers), traits, seconds
        sets.append(SoundSet(*columns, timing="listed" if has_durations else "guessed"))
    if token_files and len(sets) > 1 and not (sets[0].totals() * sets[1].totals()).any():
        cause = "has no token in common between the pool and the target"
        raise InputError(cause, "Make both with one model", token_files[-1])
    return sets


def _tokens(path: Path, corpus: Corpus, numbers: dict[str, int]) -> list[np.ndarray]:
    """From lines such as `utt7 12 12 480`. A token is any word, so `3_17` may name a codebook."""
    wanted = set(corpus.ids)
    rows = (
        (utt, np.fromiter(map(numbers.__getitem__, tokens), np.uint32))
        for utt, tokens in _token_rows(path)
        if utt in wanted
    )
    return _in_order(rows, corpus, path)


def _token_rows(path: Path) -> Iterator[tuple[str, Iterable[str]]]:
    if not is_text(path):
        yield from ((utt, map(str, row.tolist())) for utt, row in read_integer_ark(path))
        return
    for line, utt, value in table_rows(path):
        if _PLACE_IN_ARCHIVE(value):
            raise InputError("points into an archive", "Give that archive itself", path, line)
        yield utt, value.strip("[]").replace(", ", " ").split()


def _embeddings(path: Path, corpus: Corpus, dim: int | None) -> np.ndarray:
    def vectors() -> Iterator[tuple[str, np.ndarray]]:
        size = dim
        for utt, array in read_matrices(path):
            if not array.size or array.size not in array.shape or not np.isfinite(array).all():
                cause = f"{some([utt])} is not one vector of finite numbers"
                raise InputError(cause, "Give one embedding for each utterance", path)
            if array.size != (size := size or array.size):
                cause = f"{some([utt])} has {array.size} dimensions, and others {size}"
                raise InputError(cause, "Make all the embeddings with one model", path)
            yield utt, array.ravel().astype(np.float32)

    return np.array(_in_order(vectors(), corpus, path))


def _in_order(
    rows: Iterable[tuple[str, np.ndarray]], corpus: Corpus, path: Path
) -> list[np.ndarray]:
    found: dict[str, np.ndarray] = {}
    for utt, values in rows:
        if found.setdefault(utt, values) is not values:
            raise InputError(f"has {some([utt])} twice", "Remove one", path)
    if missing := [utt for utt in corpus.ids if utt not in found]:
        remedy = "Add them, or give the pool's file and the target's as POOL,TARGET"
        raise InputError(f"has nothing for {some(missing)} of {corpus.path}", remedy, path)
    return [found[utt] for utt in corpus.ids]
