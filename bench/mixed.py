"""The mixed pool and its three targets, with features that are made once."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from corpora import NJ, Corpus, once
from measure import DATA, WORK

from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.make_features import make_features
from speechsift.recognizer.commands.make_lang import make_lang

MIXED = DATA / "mixed"
LEXICON = MIXED / "lexicon.txt"
TARGETS = ("an4", "books", "child")
_FOLDER = WORK / "corpora" / "mixed"


def with_features(name: str) -> Path:
    return once(_FOLDER / "data" / name, make_features, MIXED / "data" / name, nj=NJ)


def joined(names: tuple[str, ...]) -> Path:
    def write(folder: Path) -> None:
        for table in ("feats.scp", "text", "utt2spk", "utt2dur"):
            parts = (read_table(with_features(name) / table) for name in names)
            write_table(folder / table, {utt: row for part in parts for utt, row in part.items()})

    return once(_FOLDER / "data" / "+".join(names), write)


@dataclass(frozen=True)
class MixedPool(Corpus):
    """Trains on the whole pool. Its dev and test sets are those of all three targets."""

    @property
    def lang(self) -> Path:
        return once(_FOLDER / "lang", make_lang, LEXICON)

    @property
    def train(self) -> Path:
        return with_features("pool")

    @property
    def dev(self) -> Path:
        return joined(tuple(f"{target}_dev" for target in TARGETS))

    @property
    def test(self) -> Path:
        return joined(tuple(f"{target}_test" for target in TARGETS))


def mixed_pool() -> MixedPool:
    """The sizes are those that suit a decision tree on dev, with 100 minutes of the pool."""
    return MixedPool("mixed", states=250, gaussians=4000, dev_every=0)
