"""AN4 and speechocean, made ready once for the benchmarks that train a recogniser.

`python bench/corpora.py` prepares both. To start afresh, delete `corpora/` in the bench folder.
"""

from __future__ import annotations

import fcntl
import os
import shutil
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import DATA, WORK

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.evaluation.commands.score import score
from speechsift.formats.summary import Summary, read_summary
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.force_align import force_align
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.commands.train_triphones import train_triphones

NJ = int(os.environ.get("SPEECHSIFT_BENCH_NJ", "2"))


@dataclass(frozen=True)
class Corpus:
    """`dev` has held-out speakers of the training set, and `train` the others.

    `kaldi` is the recipe folder that Kaldi made, and `states` the size of its tree.
    """

    name: str
    states: int
    gaussians: int
    dev_every: int

    @property
    def kaldi(self) -> Path:
        return DATA / "kaldi" / self.name

    @property
    def lang(self) -> Path:
        return self.kaldi / "data" / "lang"

    @property
    def dict_dir(self) -> Path:
        return self.kaldi / "data" / "local" / "dict"

    @property
    def folder(self) -> Path:
        return WORK / "corpora" / self.name

    @property
    def train(self) -> Path:
        return self._part("train", "train", lambda speaker: speaker % self.dev_every != 0)

    @property
    def dev(self) -> Path:
        return self._part("dev", "train", lambda speaker: speaker % self.dev_every == 0)

    @property
    def test(self) -> Path:
        return self._part("test", "test", lambda _: True)

    @property
    def mono(self) -> Path:
        """Monophones of `train`, with its alignments."""
        return once(self.folder / "mono", train_monophones, self.train, self.lang, nj=NJ)

    def alignments(self, part: str) -> Path:
        """The monophones' alignments of train, dev or test."""
        if part == "train":
            return self.mono
        inputs = getattr(self, part), self.lang, self.mono
        return once(self.folder / f"mono_ali_{part}", force_align, *inputs, nj=NJ)

    def triphones(self, tying: Path, output: Path, **options: Any) -> Path:
        options = {"num_gaussians": self.gaussians, "nj": NJ} | options
        train_triphones(self.train, self.lang, self.mono, tying, output, **options)
        return output

    def decode(self, model: Path, output: Path, **options: Any) -> Summary:
        """Decode the test set, by default with the lang dir's G.fst and weights tuned on dev."""
        if not {"weights_from", "lm_weight"} & options.keys():
            options.setdefault("dev", self.dev)
        return recognize(self.test, self.lang, model, output, **({"nj": NJ} | options))

    def _part(self, name: str, source: str, wanted: Callable[[int], bool]) -> Path:
        def write(target: Path) -> None:
            data = DataDir(self.kaldi / "data" / source)
            number = {spk: n for n, spk in enumerate(sorted(set(data.utt2spk.values())), 1)}
            write_subset(data, [u for u in data.utts if wanted(number[data.utt2spk[u]])], target)
            for table in (target / "feats.scp", target / "cmvn.scp"):
                write_table(table, {k: self.kaldi / at for k, at in read_table(table).items()})
            audio = read_table(target / "wav.scp").items()
            write_table(
                target / "wav.scp", {k: v.replace(" ../../", f" {DATA}/") for k, v in audio}
            )

        return once(self.folder / "data" / name, write)


def an4() -> Corpus:
    return Corpus("an4", states=256, gaussians=3000, dev_every=9)


def speechocean() -> Corpus:
    return Corpus("speechocean", states=752, gaussians=8000, dev_every=12)


def once(output: Path, make: Callable[..., object], *inputs: object, **options: Any) -> Path:
    """Call `make(*inputs, output)` unless it has made `output`, here or in another process."""
    done = output.with_name(f".{output.name}.done")
    output.parent.mkdir(parents=True, exist_ok=True)
    with open(output.with_name(f".{output.name}.making"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (done.exists() and output.exists()):
            shutil.rmtree(output, ignore_errors=True)
            make(*inputs, output, **options)
            done.touch()
    return output


def subset(data: Path, utts: Collection[str], output: Path) -> Path:
    shutil.rmtree(output, ignore_errors=True)
    write_subset(DataDir(data), utts, output)
    return output


def compare(baseline: Path, *others: Path) -> list[dict[str, Any]]:
    """A row for each decode dir: its scores, and under "comparison" its tests against the first.

    A folder of decode dirs named seed0, seed1 and so on is one system. Each row says what its
    intervals cover.
    """
    details = score([baseline, *others]).details
    return [row | {"covers": details["covers"]} for row in details["systems"]]


def with_difference(row: dict[str, Any]) -> str:
    """A table's cell for a row of `compare`: its paired difference from the first."""
    if not (test := row["comparison"]):
        return ""
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(test["difference"], *test["interval"])


def with_interval(row: dict[str, Any]) -> str:
    """A table's cell for a row of `compare`, or for the `after` of `Corpus.decode`."""
    return "{:.1f} ({:.1f} to {:.1f})".format(row["error_rate"], *row["interval"])


if __name__ == "__main__":
    for corpus in (an4(), speechocean()):
        if corpus.name in sys.argv[1:] or not sys.argv[1:]:
            corpus.alignments("dev")
            corpus.alignments("test")
            print(corpus.name, *read_summary(corpus.mono).lines, sep="\n  ")
