"""Three jobs beside Kaldi in the same run, in CPU time of the whole commands.

    python bench/kaldi_speed.py [--repeats 3] [features] [tree] [an4]

Kaldi's programs must be on the PATH: run `utils/setup.sh kaldi`, and source path.sh. `an4` also
needs its scripts: set KALDI_ROOT to its source. The two sides take turns, and the best run counts.
"""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from corpora import an4, speechocean
from measure import DATA, ROOT, WORK, Measurement, measure, print_table, speechsift

from speechsift.formats.summary import read_summary
from speechsift.formats.tables import read_table, write_table

FOLDER = WORK / "kaldi_speed"
# Each script runs with its output folder as $0.
KALDI_FEATURES = 'compute-mfcc-feats --use-energy=false scp:train/wav.scp "ark:$0/feats.ark"'
KALDI_TREE = """
gunzip -c exp/mono_ali/ali.*.gz >"$0/ali"
apply-cmvn --utt2spk=ark:data/train/utt2spk scp:data/train/cmvn.scp scp:data/train/feats.scp ark:- |
  add-deltas ark:- ark:- |
  acc-tree-stats --ci-phones="$(cat data/lang/phones/context_indep.csl)" exp/mono_ali/final.mdl \\
    ark:- "ark:$0/ali" "$0/stats"
cluster-phones "$0/stats" data/lang/phones/sets.int "$0/questions"
cat data/lang/phones/extra_questions.int >>"$0/questions"
compile-questions data/lang/topo "$0/questions" "$0/compiled"
build-tree --max-leaves=750 "$0/stats" data/lang/phones/roots.int "$0/compiled" data/lang/topo \\
  "$0/tree"
"""
KALDI_AN4 = """
PATH=$PWD/utils:$PATH
steps/train_mono.sh --nj 1 train lang "$0/mono"
steps/align_si.sh --nj 1 train lang "$0/mono" "$0/ali"
steps/train_deltas.sh {states} {gaussians} train lang "$0/ali" "$0/tri"
utils/mkgraph.sh lang "$0/tri" "$0/graph"
steps/decode.sh --nj 1 --skip-scoring true "$0/graph" test "$0/tri/decode"
steps/score_kaldi.sh --stats false test "$0/graph" "$0/tri/decode"
"""

Runs = Mapping[str, Callable[[], Measurement]]


def kaldi(script: str, name: str, cwd: Path) -> Measurement:
    shutil.rmtree(output := FOLDER / name, ignore_errors=True)
    output.mkdir(parents=True)
    logged = f'exec >"$0/log" 2>&1\nexport LC_ALL=C OPENBLAS_NUM_THREADS=1\n{script}'
    return measure("bash", "-e", "-o", "pipefail", "-c", logged, output, cwd=cwd)


def compare(title: str, runs: Runs, repeats: int) -> None:
    """The first of the runs is Kaldi's."""
    turns = [[run() for run in runs.values()] for _ in range(repeats)]
    best = [min(side, key=lambda run: run.cpu_seconds) for side in zip(*turns, strict=True)]
    rows = (
        [name, f"{run.cpu_seconds:.1f}", f"{run.cpu_seconds / best[0].cpu_seconds:.2f}"]
        for name, run in zip(runs, best, strict=True)
    )
    print_table([title, "CPU seconds", "Times Kaldi's"], rows)


def features(repeats: int) -> None:
    """From WAV files, so that neither side pays for a pipe. Both dither, as they do by default."""
    corpus = ["--corpus", "an4", "--corpus-dir", DATA / "an4", "--reuse", "true", FOLDER / "an4"]
    measure(sys.executable, "-m", "local.prepare_corpus", *corpus, cwd=ROOT)
    runs = {
        "`compute-mfcc-feats`": partial(kaldi, KALDI_FEATURES, "their_features", FOLDER / "an4"),
        "`make-features`": partial(
            speechsift, "make-features", FOLDER / "an4/train", FOLDER / "features"
        ),
    }
    compare("AN4's training set", runs, repeats)


def tree(repeats: int) -> None:
    recipe = speechocean().kaldi
    inputs = [recipe / part for part in ("data/train", "data/lang", "exp/mono_ali")]
    runs = {"Kaldi's statistics, questions and tree": partial(kaldi, KALDI_TREE, "their", recipe)}
    for method in ("state", "tree", "triphone"):
        options = "--method", method, "--num-states", 750
        runs[f"`map-triphones --method {method}`"] = partial(
            speechsift, "map-triphones", *options, *inputs, FOLDER / method
        )
    compare("speechocean, 750 states", runs, repeats)


def kaldi_recipe() -> Path:
    """A folder in which Kaldi's scripts may write, with all of AN4's training and test speakers."""
    source, recipe = an4().kaldi, FOLDER / "recipe"
    shutil.rmtree(recipe, ignore_errors=True)
    for name in ("train", "test", "lang"):
        shutil.copytree(source / "data" / name, recipe / name, copy_function=shutil.copyfile)
    for folder in filter(Path.is_dir, recipe.rglob("*")):
        folder.chmod(0o755)
    for table in (*recipe.glob("*/feats.scp"), *recipe.glob("*/cmvn.scp")):
        write_table(table, {key: source / place for key, place in read_table(table).items()})
    for name in ("steps", "utils"):
        scripts = Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name)
        shutil.copytree(scripts, recipe / name, symlinks=True)
    for script in recipe.glob("steps/diagnostic/*.sh"):  # no part of the job, so not timed
        script.write_text("#!/bin/sh\n")
    (recipe / "path.sh").touch()
    return recipe


def whole_recipe(_repeats: int) -> None:
    """Once, as it takes minutes. Kaldi's weights are its best on test, and ours the defaults."""
    corpus, recipe, ours = an4(), kaldi_recipe(), FOLDER / "ours"
    script = KALDI_AN4.format(states=corpus.states, gaussians=corpus.gaussians)
    theirs = kaldi(script, "theirs", recipe).cpu_seconds
    best = (FOLDER / "theirs/tri/decode/scoring_kaldi/best_wer").read_text()
    train, test, lang = (recipe / name for name in ("train", "test", "lang"))
    mono, tying, model = ours / "mono", ours / "map", ours / "tri"
    steps = [
        ["train-monophones", train, lang, mono],
        ["map-triphones", "--num-states", corpus.states, train, lang, mono, tying],
        ["train-triphones", "--num-gaussians", corpus.gaussians, train, lang, mono, tying, model],
        ["recognize", test, lang, model, ours / "decode"],
    ]
    speechsift("precompile")
    seconds = sum(speechsift(*step).cpu_seconds for step in steps)
    rate = read_summary(ours / "decode").after["error_rate"]
    rows = [
        ["Kaldi's scripts", f"{theirs:.0f}", "1.00", f"{float(best.split()[1]):.1f}"],
        ["speechsift", f"{seconds:.0f}", f"{seconds / theirs:.2f}", f"{rate:.1f}"],
    ]
    print_table(["AN4, from features to score", "CPU seconds", "Times Kaldi's", "WER %"], rows)


def main() -> None:
    benches = {"features": features, "tree": tree, "an4": whole_recipe}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*", metavar="|".join(benches))
    given = parser.parse_args()
    if not shutil.which("build-tree"):
        parser.error("Kaldi's programs are not on the PATH")
    if "an4" in (given.names or benches) and "KALDI_ROOT" not in os.environ:
        parser.error("an4 needs KALDI_ROOT")
    for name in given.names or benches:
        benches[name](given.repeats)


if __name__ == "__main__":
    main()
