"""What the corpora share: their utterances, the split into three sets, and the data dirs."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.errors import InputError
from speechsift.formats.tables import table_rows, write_table
from speechsift.formats.text import write_lines

SETS = ("train", "dev", "test")
_DEALING_ORDER = ("train", "dev", "test", "train", "train", "train", "train")


@dataclass(frozen=True)
class Utterance:
    id: str
    speaker: str
    family: str
    words: tuple[str, ...]
    audio: Path


def shuffled(keys: Iterable[str]) -> list[str]:
    """The distinct keys in an order that looks random, and is the same everywhere."""
    return sorted(set(keys), key=lambda key: hashlib.sha256(key.encode()).digest())


def deal(strata: Mapping[str, str], source: Path) -> dict[str, str]:
    """Give each key a set: of every stratum, about a seventh goes to dev and a seventh to test."""
    keys = sorted(shuffled(strata), key=strata.__getitem__)
    if len(keys) < len(SETS):
        cause = f"has {len(keys)} usable utterances, too few for train, dev and test sets"
        raise InputError(cause, "Check the path", source)
    return dict(zip(keys, cycle(_DEALING_ORDER)))


def write_sets(folder: Path, sets: Iterable[tuple[str, Utterance]]) -> dict[str, int]:
    """Write a data dir for each set, and return their sizes."""
    pairs = list(sets)
    for name in SETS:
        _write_data_dir(folder / name, [utterance for to, utterance in pairs if to == name])
    return Counter(name for name, _ in pairs)


def write_vocabulary(folder: Path) -> None:
    """List the corpus's words for the recogniser: a general lexicon would make its graphs huge."""
    lines = (words for name in SETS for _, _, words in table_rows(folder / name / "text"))
    write_lines(folder / "vocab.txt", sorted({word for line in lines for word in line.split()}))


def _write_data_dir(folder: Path, utterances: Sequence[Utterance]) -> None:
    write_table(folder / "text", {u.id: " ".join(u.words) for u in utterances})
    write_table(folder / "wav.scp", {u.id: u.audio.absolute() for u in utterances})
    write_table(folder / "utt2family", {u.id: u.family for u in utterances})
    write_speakers(folder, {u.id: u.speaker for u in utterances})
