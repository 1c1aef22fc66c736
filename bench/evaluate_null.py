"""How often `evaluate` finds a difference between two halves that were drawn at random.

Each try takes a new pool of a few minutes from AN4's training set, cuts it in two at random, and
evaluates both halves with seeds of its own. Every significant difference is a false alarm.
"""

import argparse
import logging

import numpy as np
from corpora import NJ, an4, subset
from measure import WORK, print_table

import speechsift
from speechsift.evaluation.commands.score import score
from speechsift.formats.text import write_lines
from speechsift.recognizer.engine.intervals import verdict

FOLDER = WORK / "evaluate_null"
SEEDS = 3


def halves(seconds, minutes, random):
    utts = random.permutation(sorted(seconds))
    ends = np.cumsum([seconds[utt] for utt in utts])
    middle, end = (1 + np.abs(ends - limit).argmin() for limit in (30 * minutes, 60 * minutes))
    return utts[:middle].tolist(), utts[middle:end].tolist()


def one_try(corpus, parts, number):
    folder = FOLDER / str(number)
    lists = [folder / "first", folder / "second"]
    for path, utts in zip(lists, parts, strict=True):
        write_lines(path, utts)
    pool = subset(corpus.train, [*parts[0], *parts[1]], folder / "pool")
    first, second, *_ = speechsift.evaluate(
        lists,
        folder / "out",
        pool=pool,
        test=corpus.test,
        lexicon=corpus.dict_dir,
        seeds=SEEDS,
        seed=SEEDS * number,
        cache=FOLDER / "cache",
        nj=NJ,
    ).details["systems"]
    runs = [folder / "out" / row["folder"] / f"seed{SEEDS * number}" for row in (first, second)]
    single = score(runs, ref=folder / "out" / "ref.txt").details["systems"][1]["comparison"]
    between = second["against_first"]
    tests = between, first["against_random"], second["against_random"]
    alarms = [test["verdict"] != "not significant" for test in tests]
    return {
        "`evaluate`: one half against the other": alarms[0],
        "`evaluate`: that, or either half against random": any(alarms),
        "Seeds and speakers, without the luck of a draw": (
            verdict(between["interval_without_luck"]) != "not significant"
        ),
        "One seed, and a bootstrap over utterances": single["bootstrap_p"] < 0.05,
    }, between


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=20)
    parser.add_argument("--minutes", type=float, default=6, help="of both halves together")
    arguments = parser.parse_args()
    logging.disable(logging.INFO)
    corpus, random = an4(), np.random.default_rng(0)
    seconds = {
        utterance.id: utterance.duration for utterance in speechsift.Corpus.read(corpus.train)
    }
    tries = [
        one_try(corpus, halves(seconds, arguments.minutes, random), number)
        for number in range(arguments.tries)
    ]
    rows = [(name, sum(alarms[name] for alarms, _ in tries)) for name in tries[0][0]]
    print_table(["Test", f"Significant, of {len(tries)}"], rows)
    spread = np.sqrt(np.mean([test["difference"] ** 2 for _, test in tries]))
    reach = np.median([np.ptp(test["interval"]) / 2 for _, test in tries])
    print(f"The halves differ by {spread:.1f} points (RMS); the median interval is ±{reach:.1f}")


if __name__ == "__main__":
    main()
