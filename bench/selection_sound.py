"""Phone error on each target of the mixed pool, from 25 minutes chosen in each way.

python bench/selection_sound.py [METHOD...]   # default: all but the encoder

Each seed makes its own units, its own selection and its own system. The selector gets copies with
scrambled ids, and by sound alone without transcripts. Finished systems are kept for the next run.
"""

from __future__ import annotations

import csv
import hashlib
import sys
from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from measure import WORK, print_table, speechsift
from mixed import LEXICON, MIXED, TARGETS, joined, with_features

from speechsift import Corpus, evaluate, select
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines
from speechsift.recognizer.engine import intervals
from speechsift.recognizer.engine.intervals import Errors

FOLDER = WORK / "sound"
SEEDS, MINUTES = (0, 1, 2), 25
ENCODER = "openai/whisper-tiny"
METHODS = {
    "random": "Random",
    "domain": "Random, from the right domain",
    "text": "`--by text`",
    "sound": "`--by sound`, no transcripts",
    "both": "`--by both`",
    "rank": "`--by sound --method rank`",
    "longest": "The longest utterances",
    "encoder": f"`--by sound --encoder {ENCODER}`",
}


def scrambled(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:12]


def blind(name: str, *, text: bool) -> Path:
    """A copy whose ids say nothing of the domain, and are in another order."""
    source, folder = with_features(name), FOLDER / ("blind" if text else "untranscribed") / name
    if (folder / "wav.scp").exists():
        return folder
    tables = {n: read_table(source / n) for n in ("feats.scp", "utt2dur", *["text"] * text)}
    tables["utt2spk"] = {utt: scrambled(s) for utt, s in read_table(source / "utt2spk").items()}
    audio = read_table(MIXED / "data" / name / "wav.scp")
    tables["wav.scp"] = {utt: str(MIXED / path) for utt, path in audio.items()}
    for table, rows in tables.items():
        write_table(folder / table, {scrambled(utt): value for utt, value in rows.items()})
    return folder


def units(seed: int, *options: str) -> Path:
    if not (folder := FOLDER / "units" / f"{'encoder' if options else 'mfcc'}{seed}").exists():
        speechsift("make-units", "--seed", seed, *options, blind("pool", text=False), folder)
    return folder


def chosen(method: str, target: str, seed: int, minutes: float = MINUTES) -> list[str]:
    if not (path := FOLDER / "lists" / f"{method}_{target}_{minutes:g}_{seed}").exists():
        seconds = {utt: float(x) for utt, x in read_table(MIXED / "data/pool/utt2dur").items()}
        if method in ("random", "domain", "longest"):
            domains = read_table(MIXED / "utt2domain")
            order = np.random.default_rng(seed).permutation(list(seconds)).tolist()
            order = [utt for utt in order if method != "domain" or domains[utt] == target]
            order.sort(key=lambda utt: -seconds[utt] if method == "longest" else 0)
            fits = np.cumsum([seconds[utt] for utt in order]) <= 60 * minutes
            write_lines(path, sorted(order[: fits.sum()]))
        else:
            found = set(_selected(method, target, seed, minutes))
            write_lines(path, [utt for utt in seconds if scrambled(utt) in found])
    return path.read_text().split()


def _selected(method: str, target: str, seed: int, minutes: float) -> list[str]:
    by = method if method in ("text", "both") else "sound"
    options = {"method": "rank"} if method == "rank" else {}
    if by != "sound":
        options["lexicon"] = LEXICON
    if by != "text":  # the encoder is too slow to run for each seed
        made = units(0, "--encoder", ENCODER) if method == "encoder" else units(seed)
        options["sound_units"] = made
    pool, dev = (blind(name, text=by != "sound") for name in ("pool", f"{target}_dev"))
    return select(pool, dev, by=by, hours=minutes / 60, seed=seed, **options).ids


def training_set(utts: Sequence[str]) -> Path:
    if not (folder := FOLDER / "train" / scrambled(" ".join(utts))).exists():
        staging = folder.with_suffix(".new")
        staging.mkdir(parents=True, exist_ok=True)
        Corpus.read(with_features("pool")).write_subset(utts, staging)
        staging.rename(folder)
    return folder


def decoded(utts: Sequence[str], sets: tuple[str, ...], seed: int, size: int = 2000) -> Path:
    """One system's errors by utterance. It decodes all these sets, so as to be trained once."""
    train = training_set(utts)
    folder = FOLDER / "systems" / f"{train.name}_{'+'.join(sets)}_{size}_{seed}"
    if not folder.exists():
        options = {"lexicon": LEXICON, "seeds": 1, "seed": seed, "num_gaussians": [size]}
        evaluate([train], folder, test=joined(sets), **options)
    return folder / "errors.tsv"


def errors_on(name: str, runs: Sequence[Path]) -> Errors:
    wanted, tables = read_table(MIXED / "data" / name / "text"), []
    for path in runs:
        rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
        tables.append([row for row in rows if row["utterance"] in wanted])
    counts = [[int(row["errors"]) for row in rows] for rows in tables]
    tokens, speakers = ([row[key] for row in tables[0]] for key in ("tokens", "speaker"))
    return Errors.of(counts, list(map(int, tokens)), speakers)


@cache
def result(method: str, target: str) -> Errors:
    served = TARGETS if method in ("random", "longest") else (target,)
    sets = tuple(f"{name}_test" for name in served)
    runs = [decoded(chosen(method, served[0], seed), sets, seed) for seed in SEEDS]
    return errors_on(f"{target}_test", runs)


def difference_text(baseline: Errors, system: Errors) -> str:
    found = intervals.difference(baseline, system)
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(found.value, *found.interval)


def error_row(method: str) -> list[str]:
    cells, gains = [], []
    for target in TARGETS:
        random, own = result("random", target), result(method, target)
        against = "" if method == "random" else f", {difference_text(random, own)}"
        cells.append(f"{own.rates.mean():.1f}{against}")
        gains.append(1 - own.rates.mean() / random.rates.mean())
    return [METHODS[method], *cells, "" if method == "random" else f"{np.mean(gains):.1%}"]


def make_up_row(method: str) -> list[str]:
    """The right domain's share of the time, and the speakers' effective number, 1 / Σ share²."""
    domains = read_table(MIXED / "utt2domain")
    pool, cells = {utt.id: utt for utt in Corpus.read(with_features("pool"))}, []
    for target in TARGETS:
        figures = []
        for seed in SEEDS:
            utts, speakers = [pool[utt] for utt in chosen(method, target, seed)], Counter()
            for utt in utts:
                speakers[utt.speaker] += utt.duration
            right = sum(utt.duration for utt in utts if domains[utt.id] == target)
            total = speakers.total()
            figures.append((right / total, total**2 / sum(x * x for x in speakers.values())))
        cells.append("{:.0%}, {:.0f} speakers".format(*np.mean(figures, axis=0)))
    return [METHODS[method], *cells]


def main() -> None:
    methods = sys.argv[1:] or [method for method in METHODS if method != "encoder"]
    print_table(["25 minutes", *TARGETS, "Mean gain"], [error_row(method) for method in methods])
    pairs = [("both", "text"), ("both", "domain"), ("sound", "domain"), ("encoder", "sound")]
    rows = [
        [f"{own} - {other}", *(difference_text(result(other, t), result(own, t)) for t in TARGETS)]
        for own, other in pairs
        if own in methods and other in methods
    ]
    print_table(["Difference", *TARGETS], rows)
    print_table(["In the right domain", *TARGETS], [make_up_row(method) for method in methods])


if __name__ == "__main__":
    main()
