"""AN4 from features to score: word error rate on a flat word loop, and the time that it takes.

The weights are tuned on held-out training speakers, with a system that has not heard them. The
triphones are then trained again on all training speakers, as Kaldi's were, and keep those weights.
"""

from __future__ import annotations

import argparse

from corpora import NJ, an4, compare, with_interval
from measure import WORK, Measurement, print_table, speechsift

KALDI_WER, KALDI_SECONDS = 10.2, 135


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="state", help="the tying, as map-triphones names it")
    method = parser.parse_args().method
    corpus, work = an4(), WORK / "an4" / method
    lang, everyone = corpus.lang, corpus.kaldi / "data" / "train"
    steps: list[tuple[str, Measurement]] = []

    def run(command: str, *arguments: object) -> None:
        steps.append((command, speechsift(command, "--nj", NJ, *arguments)))

    def system(name: str, data: object, alignments: object, *weights: object) -> None:
        tying, model = work / f"map_{name}", work / f"tri_{name}"
        size = "--method", method, "--num-states", corpus.states
        run("map-triphones", *size, data, lang, alignments, tying)
        size = "--num-gaussians", corpus.gaussians
        run("train-triphones", *size, data, lang, alignments, tying, model)
        run("recognize", *weights, corpus.test, lang, model, work / name)

    run("train-monophones", corpus.train, lang, work / "mono")
    system("held_out", corpus.train, work / "mono", "--dev", corpus.dev)
    first_seconds = sum(step.seconds for _, step in steps)
    run("force-align", everyone, lang, work / "mono", work / "mono_ali")
    system("all", everyone, work / "mono_ali", "--weights-from", work / "held_out")
    seconds = sum(step.seconds for _, step in steps)

    held_out, whole = compare(work / "held_out", work / "all")
    print_table(
        ["System", "Weights tuned on", "WER % (95% interval)", "Seconds"],
        [
            [
                "66 training speakers",
                "the other 8",
                with_interval(held_out),
                f"{first_seconds:.0f}",
            ],
            ["Then all 74", "the same", with_interval(whole), f"{seconds:.0f}"],
            ["Kaldi, all 74, as recorded with the data", "test", KALDI_WER, KALDI_SECONDS],
        ],
    )
    print_table(
        ["Step", "Seconds", "CPU seconds", "MB"],
        ([c, f"{m.seconds:.1f}", f"{m.cpu_seconds:.1f}", f"{m.megabytes:.0f}"] for c, m in steps),
    )


if __name__ == "__main__":
    main()
