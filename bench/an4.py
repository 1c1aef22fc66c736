"""AN4 from features to score: word error rate on a flat word loop, and the time that it takes.

The weights are tuned on held-out training speakers, with a system that has not heard them. The
triphones are then trained again on all training speakers, as Kaldi's were, and keep those weights.
Each row's time includes every step that leads to it.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from corpora import NJ, an4, compare, with_interval
from measure import WORK, print_table, speechsift

from speechsift.recognizer.commands.recognize import recognize

CORPUS, FOLDER = an4(), WORK / "an4"
EVERYONE = CORPUS.kaldi / "data" / "train"
FEATURES = {"deltas": (), "lda": ("--lda-dim", 40)}


def seconds(command: str, *arguments: object) -> np.ndarray:
    """Elapsed and CPU time."""
    measured = speechsift(command, "--nj", NJ, *arguments)
    return np.array([measured.seconds, measured.cpu_seconds])


def tie(data: Path, name: str) -> np.ndarray:
    inputs = data, CORPUS.lang, FOLDER / f"ali_{name}"
    return seconds("map-triphones", "--num-states", CORPUS.states, *inputs, FOLDER / f"map_{name}")


def train_and_decode(data: Path, name: str, features: str, *weights: object) -> np.ndarray:
    model, output = FOLDER / f"tri_{features}_{name}", FOLDER / f"{features}_{name}"
    options = "--num-gaussians", CORPUS.gaussians, *FEATURES[features]
    inputs = data, CORPUS.lang, FOLDER / f"ali_{name}", FOLDER / f"map_{name}"
    training = seconds("train-triphones", *options, *inputs, model)
    return training + seconds("recognize", *weights, CORPUS.test, CORPUS.lang, model, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--features", nargs="+", choices=FEATURES, default=list(FEATURES))
    chosen = parser.parse_args().features
    start = seconds("train-monophones", CORPUS.train, CORPUS.lang, FOLDER / "ali_part")
    start += tie(CORPUS.train, "part")
    restart = seconds("force-align", EVERYONE, CORPUS.lang, FOLDER / "ali_part", FOLDER / "ali_all")
    restart += tie(EVERYONE, "all")
    rows = []
    for features in chosen:
        tuned = FOLDER / f"{features}_part"
        first = start + train_and_decode(CORPUS.train, "part", features, "--dev", CORPUS.dev)
        second = restart + train_and_decode(EVERYONE, "all", features, "--weights-from", tuned)
        part, whole = compare(tuned, FOLDER / f"{features}_all")
        rows.append([features, 66, with_interval(part), *map(round, first)])
        rows.append([features, 74, with_interval(whole), *map(round, first + second)])
    # Kaldi's model has heard the dev speakers, so it is decoded with the usual weights.
    kaldi = recognize(CORPUS.test, CORPUS.lang, CORPUS.kaldi / "exp" / "tri1_ali", FOLDER / "kaldi")
    rows.append(["deltas, Kaldi's model", 74, with_interval(kaldi.after), "", ""])
    header = ["Features", "Training speakers", "WER % (95% interval)", "Seconds", "CPU seconds"]
    print(f"Intervals cover {kaldi.details['covers']}\n")
    print_table(header, rows)


if __name__ == "__main__":
    main()
