"""The state map against the decision tree in phone error, on three corpora with three seeds.

python bench/state_maps.py [--kaldi] [an4] [speechocean] [mixed]

A second pass ties again, from the first pass's alignments. A seed of the mixed pool has its own 100
minutes and monophones. With --kaldi, Kaldi's programs train the systems of one pass; as they take
no seed, AN4 and speechocean then have one run. Finished steps are kept.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from corpora import NJ, Corpus, an4, compare, once, speechocean, subset
from measure import ROOT, WORK, measure, print_table
from mixed import mixed_pool

from speechsift import map_triphones
from speechsift.formats.tables import read_table
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.commands.train_triphones import train_triphones

FOLDER, SEEDS, DRAW_MINUTES = WORK / "state_maps", (0, 1, 2), 100
# The method of each pass. The first system is the baseline.
SYSTEMS = {
    "Decision tree": ("tree",),
    "State map": ("state",),
    "Decision tree, two passes": ("tree", "tree"),
    "State map, then `best`": ("state", "best"),
    "State map, then `refined`": ("state", "refined"),
}
KALDI_OPTIONS = ("--num-iters", 12, "--max-iter-inc", 8, "--realign-iters", "4 8")


@dataclass(frozen=True)
class Trial:
    corpus: Corpus
    seed: int
    kaldi: bool

    @property
    def folder(self) -> Path:
        return FOLDER / self.corpus.name

    @property
    def train(self) -> Path:
        if self.corpus.name != "mixed":
            return self.corpus.train
        seconds = read_table(self.corpus.train / "utt2dur")
        order = np.random.default_rng(self.seed).permutation(list(seconds)).tolist()
        fits = np.cumsum([float(seconds[utt]) for utt in order]) <= 60 * DRAW_MINUTES
        utts = order[: fits.sum()]
        return once(self.folder / f"draw{self.seed}", subset, self.corpus.train, utts)

    def model(self, passes: tuple[str, ...]) -> Path:
        output = self.folder / f"{'kaldi_' * self.kaldi}{'_'.join(passes)}{self.seed}"
        if passes:
            return once(output, self._triphones, passes[-1], self.model(passes[:-1]))
        if self.corpus.name != "mixed":
            return self.corpus.mono
        inputs, sizes = (self.train, self.corpus.lang), {"num_gaussians": 600, "num_iters": 12}
        return once(self.folder / f"mono{self.seed}", train_monophones, *inputs, nj=NJ, **sizes)

    def _triphones(self, method: str, earlier: Path, output: Path) -> None:
        inputs, tying = (self.train, self.corpus.lang, earlier), output.with_suffix(".map")
        states, gaussians = self.corpus.states, self.corpus.gaussians
        if self.kaldi:
            script = "steps/train_mapped_deltas.sh", "--method", method, *KALDI_OPTIONS
            measure(*script, states, gaussians, *inputs, output, cwd=ROOT)
        else:
            map_triphones(*inputs, tying, method=method, num_states=states, seed=self.seed, nj=NJ)
            train_triphones(*inputs, tying, output, num_gaussians=gaussians, seed=self.seed, nj=NJ)


def decoded(corpus: Corpus, passes: tuple[str, ...], kaldi: bool) -> Path:
    folder = FOLDER / corpus.name / f"decode_{'kaldi_' * kaldi}{'_'.join(passes)}"
    search = {"lm": "phone-loop", "beam": 8, "lm_weight": 6, "nj": NJ}
    for seed in SEEDS[: 1 if kaldi and corpus.name != "mixed" else None]:
        inputs = corpus.test, corpus.lang, Trial(corpus, seed, kaldi).model(passes)
        once(folder / f"seed{seed}", recognize, *inputs, **search)
    return folder


def fewer_errors(baseline: Path, system: Path) -> tuple[float, float, float]:
    """The error rate; and in percent of the baseline's, the gain and half its interval."""
    theirs, ours = compare(baseline, system)
    test, percent = ours["comparison"], 100 / theirs["error_rate"]
    return ours["error_rate"], -test["difference"] * percent, np.ptp(test["interval"]) * percent / 2


def with_interval(gain: float, margin: float) -> str:
    return f"{gain:.1f}% ({gain - margin:.1f} to {gain + margin:.1f})"


def row(name: str, baselines: list[Path], systems: list[Path]) -> list[str]:
    """The corpora are independent, so the margins of their mean add in squares."""
    rates, gains, margins = np.transpose(list(map(fewer_errors, baselines, systems)))
    cells = (f"{r:.1f}, {with_interval(*x)}" for r, *x in zip(rates, gains, margins, strict=True))
    return [name, *cells, with_interval(gains.mean(), np.linalg.norm(margins) / len(margins))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kaldi", action="store_true")
    parser.add_argument("corpora", nargs="*")
    given = parser.parse_args()
    corpora = [an4(), speechocean(), mixed_pool()]
    corpora = [corpus for corpus in corpora if corpus.name in given.corpora or not given.corpora]
    systems = {
        name: [decoded(corpus, passes, given.kaldi) for corpus in corpora]
        for name, passes in SYSTEMS.items()
        if len(passes) == 1 or not given.kaldi
    }
    (first, trees), *others = systems.items()
    rows = [[first, *(f"{compare(tree)[0]['error_rate']:.1f}" for tree in trees), ""]]
    rows += [row(name, trees, folders) for name, folders in others]
    print_table(["PER, and fewer errors", *(corpus.name for corpus in corpora), "Mean"], rows)


if __name__ == "__main__":
    main()
