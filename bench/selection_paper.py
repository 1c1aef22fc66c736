"""Tables 1 to 3 of Gouvêa and Davel (2011) on AN4 and speechocean, over several seeds.

Table 1 starts training from each lexicon order. Tables 2 and 3 select training sets of one phone
count for a narrow test domain, and give their divergence from it and their phone accuracy on it.
Finished systems are kept in the bench folder, so a run that was stopped goes on where it was.
"""

from __future__ import annotations

import argparse
import random
from collections import defaultdict
from pathlib import Path
from statistics import mean, stdev

from corpora import NJ, Corpus, an4, once, speechocean, subset, with_difference
from measure import WORK, print_table
from scipy import stats

from speechsift import map_triphones, reorder_lexicon, select_utts
from speechsift.evaluation.scoring.systems import score_systems
from speechsift.formats.summary import read_summary
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.commands.train_triphones import train_triphones
from speechsift.stages.selection.commands.compare_sets import compare_sets

FOLDER = WORK / "selection_paper"
ORDERS = ("first", "last", "random", "max-entropy")
# The shares of the training set to select, and of the test set that a domain has.
FRACTION = 0.15
DOMAIN_SHARE = 0.4

Figures = dict[str, list[float]]  # each has one value a seed


def train(corpus: Corpus, data: Path, folder: Path, share: float, **start: object) -> Path:
    """Monophones and then tree-tied triphones, sized for this share of the corpus."""
    inputs, scale = (data, corpus.lang), share**0.5
    sizes = {"num_gaussians": round(800 * scale), "num_iters": 12}
    mono = once(folder / "mono", train_monophones, *inputs, nj=NJ, **sizes, **start)
    states = max(150, round(corpus.states * scale))
    tree = once(folder / "tree", map_triphones, *inputs, mono, method="tree", num_states=states)
    gaussians = round(corpus.gaussians * share)
    return once(
        folder / "tri", train_triphones, *inputs, mono, tree, num_gaussians=gaussians, nj=NJ
    )


def decode(corpus: Corpus, model: Path, test: Path, lm: str) -> Path:
    """The weights are tuned once, on dev with the first system, which is the table's baseline."""
    options = {"lm": lm, "nj": NJ}
    tuning = FOLDER / corpus.name / f"weights_{lm}"
    inputs = test, corpus.lang, model
    once(tuning, recognize, *inputs, dev=corpus.dev, **options)
    return once(model.with_name("decode"), recognize, *inputs, weights_from=tuning, **options)


def lexicon_orders(corpus: Corpus, seeds: range) -> None:
    figures: dict[str, Figures] = {order: defaultdict(list) for order in ORDERS}
    runs: dict[str, list[Path]] = {order: [] for order in ORDERS}
    for seed in seeds:
        for order, row in figures.items():
            folder = FOLDER / corpus.name / f"order_{order}_{seed}"
            options = {"method": order, "text": corpus.train, "seed": seed}
            lexicon = once(folder / "dict", reorder_lexicon, corpus.dict_dir, **options)
            model = train(corpus, corpus.train, folder, 1, flat_start=lexicon, seed=seed)
            for name in ("entropy", "phones_heard"):
                row[name].append(read_summary(lexicon).after[name])
            runs[order].append(decode(corpus, model, corpus.test, "word-loop"))
    scored = score_systems(runs, "first")
    print(f"{corpus.name}: flat start under each lexicon order; intervals cover {scored.covers}\n")
    print_table(
        ["Order", "Entropy", "Phones heard", "WER", "Against first (95% interval)"],
        (
            [
                order,
                f"{mean(row['entropy']):.4f}",
                f"{mean(row['phones_heard']):g}",
                f"{scores['error_rate']:.1f}",
                with_difference(scores),
            ]
            for (order, row), scores in zip(figures.items(), scored.rows, strict=True)
        ),
    )


def domain(corpus: Corpus, folder: Path, seed: int) -> tuple[Path, Path]:
    """Grow a domain from a few test utterances; return a half to test on, and the other half."""
    size = round(DOMAIN_SHARE * len((corpus.test / "text").read_text().splitlines()))
    options = {"target": "pool", "grow_target": size, "num_utts": size, "method": "random"}
    once(folder / "grown", select_utts, corpus.test, lexicon=corpus.dict_dir, seed=seed, **options)
    utts = sorted((folder / "grown" / "target_utt_list").read_text().split())
    random.Random(seed).shuffle(utts)
    return (
        subset(corpus.test, utts[::2], folder / "test"),
        subset(corpus.test, utts[1::2], folder / "other"),
    )


def selections(corpus: Corpus, seeds: range) -> None:
    figures: dict[str, Figures] = defaultdict(lambda: defaultdict(list))
    for seed in seeds:
        root = FOLDER / corpus.name / f"domain_{seed}"
        test, other = domain(corpus, root, seed)
        criteria = {
            "random": {"method": "random"},
            "uniform, 1-grams": {"order": 1},
            "uniform, 3-grams": {},
            "test text, 1-grams": {"target": test, "order": 1},
            "test text, 3-grams": {"target": test},
            "other text of the domain, 3-grams": {"target": other},
        }
        shared = {"lexicon": corpus.dict_dir, "fraction": FRACTION, "seed": seed}
        for number, (name, options) in enumerate(criteria.items()):
            folder, row = root / str(number), figures[name]
            data = once(folder / "data", select_utts, corpus.train, **shared, **options)
            for order in (1, 3):
                match = compare_sets(
                    data, test, lexicon=corpus.dict_dir, order=order, pool=corpus.train
                ).details
                row[f"kl{order}"].append(match["divergence"])
            row["phones"].append(match["data"]["num_units"])
            decoded = decode(corpus, train(corpus, data, folder, FRACTION), test, "phone-loop")
            scores = read_summary(decoded).after
            for key in ("accuracy", "correctness"):
                row[key].append(scores[key])
    print(f"{corpus.name}: training sets for a narrow domain, {len(seeds)} seeds\n")
    header = ["Selected for", "Phones", "KL, 1-grams", "KL, 3-grams", "Correctness", "Accuracy"]
    print_table(
        [*header, "Against random (95% interval)"],
        (
            [
                name,
                f"{mean(row['phones']):,.0f}",
                f"{mean(row['kl1']):.4f}",
                f"{mean(row['kl3']):.3f}",
                f"{mean(row['correctness']):.1f}",
                *compared(row["accuracy"], figures["random"]["accuracy"]),
            ]
            for name, row in figures.items()
        ),
    )


def compared(values: list[float], baseline: list[float]) -> list[str]:
    """The mean, and the gain over the baseline with Student's interval, paired by seed.

    Each seed has its own test domain, so the spread between seeds holds that of the test speech.
    """
    gains = [value - base for value, base in zip(values, baseline, strict=True)]
    if values is baseline or len(gains) < 2:
        return [f"{mean(values):.1f}", ""]
    gain, margin = (
        mean(gains),
        stats.t.ppf(0.975, len(gains) - 1) * stdev(gains) / len(gains) ** 0.5,
    )
    return [f"{mean(values):.1f}", f"{gain:+.1f} ({gain - margin:+.1f} to {gain + margin:+.1f})"]


def main() -> None:
    corpora = {corpus.name: corpus for corpus in (an4(), speechocean())}
    tables = {"lexicon": lexicon_orders, "selection": selections}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("corpus", choices=corpora)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    tables[arguments.table](corpora[arguments.corpus], range(arguments.seeds))


if __name__ == "__main__":
    main()
