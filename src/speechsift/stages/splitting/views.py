"""What dev and test are to share with the whole: counts of text, sound, labels and lengths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, some
from speechsift.runtime.command import Run
from speechsift.sound.options import SoundSettings, has_sound
from speechsift.stages.splitting.identities import DistinctTexts, numbered
from speechsift.stages.splitting.method.partition import summed

_SOUND_UNITS = 256
_MOST_KINDS = 50  # a label with more, which was not named, is more likely an id or a measurement
_LENGTH_BINS = 5
_MOST_JOINTS = 100_003  # a script of thousands of characters is folded onto so many
_WEIGHTS = {"words": 1.0, "letters": 1.0, "sound": 0.5, "lengths": 0.25}

View = tuple[str, sparse.csr_matrix]


def weight(view: str) -> float:
    """Of a nat of divergence. A label has few kinds, so a clear imbalance is few nats."""
    return _WEIGHTS.get(view, 2.0)


def text_views(transcripts: DistinctTexts, groups: np.ndarray) -> Iterator[View]:
    """Every view has a row for each group of utterances."""
    words, starts = transcripts.texts
    if not len(words):
        return
    texts = summed(_one_hot(transcripts.of_utt), groups)
    counts = texts @ _rows(words, starts)
    yield "words", counts
    spelt = [f" {word} " for word in transcripts.vocabulary]
    trigrams = numbered(word[at : at + 3] for word in spelt for at in range(len(word) - 2))
    inside = counts @ _rows(trigrams, np.cumsum([0, *map(len, transcripts.vocabulary)]))
    across = texts @ _joints(transcripts)
    yield "letters", sparse.hstack([inside, across], format="csr")


def _joints(transcripts: DistinctTexts) -> sparse.csr_matrix:
    """Each text's pairs of a word's last letter and the next word's first two."""
    words, starts = transcripts.texts
    ends = numbered(word[-1] for word in transcripts.vocabulary)
    beginnings = numbered(word[:2] for word in transcripts.vocabulary)
    following = np.roll(beginnings[words] + 1, -1)
    following[starts[1:] - 1] = 0
    joints = (ends[words] * (beginnings.max() + 2) + following) % _MOST_JOINTS
    return _rows((np.cumsum(np.bincount(joints) > 0) - 1)[joints], starts)


def sound_views(
    run: Run, corpus: Corpus, groups: np.ndarray, seed: int, *, required: bool
) -> Iterator[View]:
    if not required and not has_sound(corpus):
        return
    from speechsift.sound.front_end import FrontEnd
    from speechsift.sound.units import learn_units

    try:
        front_end = FrontEnd.choose(SoundSettings(), corpus, None)
        sound = learn_units(run, corpus, front_end, _SOUND_UNITS, seed)[1]
    except InputError as error:
        if required:
            raise
        log.warning("the sets are not matched by sound: %s", error)
        return
    rows = sound.take(np.arange(len(sound)))
    counts = sparse.csr_matrix((rows.counts.astype(np.float32), rows.columns, rows.starts))
    yield "sound", summed(counts, groups)


def label_columns(corpus: Corpus, names: Sequence[str] | None) -> dict[str, np.ndarray]:
    """`gender` names `spk2gender` too. With no names, every label that has few kinds."""
    labels = corpus.labels()
    if names is None:
        columns = {name: numbered(values) for name, values in labels.items()}
        return {name: own for name, own in columns.items() if 0 < own.max() < _MOST_KINDS}
    known = {name.removeprefix("utt2").removeprefix("spk2"): name for name in labels}
    known |= {name: name for name in labels}
    if absent := [name for name in names if name not in known and name != "none"]:
        remedy = f"It has {some(labels, 20) or 'none'}"
        raise InputError(f"has no label {some(absent)}", remedy, corpus.path)
    chosen = dict.fromkeys(known[name] for name in names if name in known)
    return {name: numbered(labels[name]) for name in chosen}


def label_views(
    labels: dict[str, np.ndarray], seconds: np.ndarray | None, groups: np.ndarray
) -> Iterator[View]:
    if seconds is not None:
        edges = np.quantile(seconds, np.arange(1, _LENGTH_BINS) / _LENGTH_BINS)
        labels = labels | {"lengths": np.searchsorted(edges, seconds)}
    for name, column in labels.items():
        yield name, summed(_one_hot(column + 1), groups)  # to have no value is a kind too


def _rows(columns: np.ndarray, starts: np.ndarray) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(columns), np.float32), columns, starts), copy=True)


def _one_hot(column: np.ndarray) -> sparse.csr_matrix:
    return _rows(column[column >= 0], np.append(0, np.cumsum(column >= 0)))
