"""Whether the gain of `--by both` holds for the hybrid MLP, on one target of the mixed pool.

python bench/selection_sound_mlp.py [TARGET]   # default: child

Each network learns from its own subset's monophone alignment, and dev tells it when to stop.
"""

from __future__ import annotations

import sys
from pathlib import Path

from measure import print_table, speechsift
from mixed import LEXICON, with_features
from selection_sound import FOLDER, SEEDS, chosen, difference_text, training_set

from speechsift.formats.tables import read_table
from speechsift.recognizer.engine.error_rates import count_edits
from speechsift.recognizer.engine.intervals import Errors


def step(*arguments: object) -> None:
    """Run a stage, unless its output, which comes last, is there."""
    if not Path(str(arguments[-1])).exists():
        speechsift(*arguments)


def decode(method: str, target: str, seed: int) -> Path:
    train, lang = training_set(chosen(method, target, seed)), FOLDER / "lang"
    dev, test = with_features(f"{target}_dev"), with_features(f"{target}_test")
    own = FOLDER / "mlp" / f"{train.name}_{target}_{seed}"
    mono, dev_ali, mlp, result = (own / name for name in ("mono", "dev_ali", "mlp", "decode"))
    step("make-lang", LEXICON, lang)
    step("train-monophones", "--num-gaussians", 600, "--num-iters", 12, train, lang, mono)
    step("force-align", dev, lang, mono, dev_ali)
    step("train-mlp", "--seed", seed, "--max-epochs", 10, train, mono, dev, dev_ali, mlp)
    step("recognize", "--lm", "phone-loop", "--beam", 8, test, lang, mlp, result)
    return result


def errors(method: str, target: str) -> Errors:
    speakers, runs = read_table(with_features(f"{target}_test") / "utt2spk"), []
    for seed in SEEDS:
        folder = decode(method, target, seed)
        tables = (read_table(folder / name, allow_empty=True) for name in ("ref.txt", "text"))
        runs.append(count_edits(*([table[utt].split() for utt in speakers] for table in tables)))
    return Errors.of([run.errors for run in runs], runs[0].lengths, list(speakers.values()))


def main(target: str = "child") -> None:
    random, both = errors("random", target), errors("both", target)
    rates = (f"{own.rates.mean():.1f}" for own in (random, both))
    header = ["Hybrid MLP", "Random", "`--by both`", "Difference"]
    print_table(header, [[target, *rates, difference_text(random, both)]])


if __name__ == "__main__":
    main(*sys.argv[1:])
