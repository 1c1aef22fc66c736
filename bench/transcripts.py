"""How well check-transcripts finds spoilt utterances, and how fast, beside two other scores.

    python bench/transcripts.py [CORPUS:PERCENT:SEED[:letters]...]   # as an4:30:2 or mixed:10:3

On AN4, Kaldi's find_bad_utts.sh runs too where KALDI_ROOT is set. Finished runs are kept.
"""

from __future__ import annotations

import csv
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path

from corpora import NJ, once, subset
from measure import DATA, Measurement, measure, print_table, speechsift
from transcripts_spoiling import KINDS, LEXICONS, area_under_roc, is_for_tuning, spoilt_dir

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.acoustic_model import read_system
from speechsift.recognizer.commands.make_features import make_features
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.engine.alignment import align, state_graphs
from speechsift.recognizer.engine.hmm_set import transition_costs
from speechsift.recognizer.transcripts import pronounced, read_transcripts

RUNS = ("an4:10:2", "an4:30:3", "an4:0:0", "an4:10:2:letters", "mixed:10:2", "mixed:30:3")
UNALIGNED = 1e9
# Kaldi's shortest way from audio to a ranking. A recipe would train triphones first.
KALDI_PATH = """
exec >kaldi.log 2>&1
steps/make_mfcc.sh --nj $0 data && steps/compute_cmvn_stats.sh data
steps/train_mono.sh --nj $0 data lang mono
steps/cleanup/find_bad_utts.sh --nj $0 data lang mono bad
"""


def timed(output: Path, run: Callable[[], Measurement]) -> Measurement:
    if not (file := output.with_suffix(".json")).exists():
        file.write_text(json.dumps(asdict(run())))
    return Measurement(**json.loads(file.read_text()))


def checked(data: Path, output: Path, lexicon: Path | None) -> Measurement:
    options = ["--nj", NJ, "--trim", "true", *(["--lexicon", lexicon] if lexicon else [])]
    return timed(output, lambda: speechsift("check-transcripts", *options, data, output))


def suspects_of(output: Path) -> dict[str, dict[str, str]]:
    with open(output / "suspects.tsv", encoding="utf-8", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file, delimiter="\t")}


def numbers(table: Path) -> dict[str, float]:
    return {utt: float(value) for utt, value in read_table(table).items()}


def log_likelihoods(data: Path, lexicon: Path, output: Path) -> None:
    """Minus the mean log-likelihood of a frame, under monophones from 400 of the utterances."""
    if not (data / "feats.scp").exists():
        make_features(data, data := output / "data")
    corpus = DataDir(data)
    make_lang(lexicon, output / "lang")
    sample = subset(data, corpus.utts[:: len(corpus.utts) // 400], output / "sample")
    train_monophones(sample, output / "lang", output / "mono", num_gaussians=400, num_iters=12)
    system = read_system(output / "mono", lang := LangDir(output / "lang"))
    words = pronounced(read_transcripts(corpus, lang, output), lang.pronunciations)
    graphs = state_graphs(system.hmms, map(words.__getitem__, corpus.utts), lang.optional_silence)
    costs, scores = transition_costs(system.hmms.transitions), {}
    for graph, (utt, frames) in zip(graphs, system.features(corpus).read(), strict=True):
        found = align(graph, system.model, frames, costs, system.align_weight)
        scores[utt] = -found[1] / len(frames) if found else UNALIGNED
    write_table(output / "utt2score", scores)


def run_kaldi(data: Path, folder: Path, root: Path) -> Measurement:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(data, folder / "data")
    for name in ("steps", "utils"):
        (folder / name).symlink_to(root / "egs/wsj/s5" / name)
    (folder / "lang").symlink_to(DATA / "kaldi/an4/data/lang")
    (folder / "conf").mkdir()
    (folder / "conf/mfcc.conf").write_text("--use-energy=false\n")
    files = read_table(data / "wav.scp")
    write_table(folder / "data/wav.scp", {utt: f"flac -cds {x} |" for utt, x in files.items()})
    tools = [
        *root.glob("src/*bin"),
        root / "tools/openfst/bin",
        folder / "utils",
        os.environ["PATH"],
    ]
    settings = [f"PATH={':'.join(map(str, tools))}", "LC_ALL=C"]
    return measure("env", *settings, "bash", "-ec", KALDI_PATH, NJ, cwd=folder)


def row_of(name: str, scores: dict[str, float], kinds: dict[str, str]) -> list[str]:
    sound = [utt for utt in scores if utt not in kinds]
    groups = [list(kinds), *([utt for utt in kinds if kinds[utt] == kind] for kind in KINDS)]
    return [name, *(f"{area_under_roc(scores, group, sound):.3f}" for group in groups)]


def areas_within(
    groups: dict[str, str], scores: dict[str, float], kinds: dict[str, str]
) -> Iterator[str]:
    for group in sorted(set(groups.values())):
        utts = [utt for utt in scores if groups[utt] == group]
        spoilt, sound = [u for u in utts if u in kinds], [u for u in utts if u not in kinds]
        yield f"{group} {area_under_roc(scores, spoilt, sound):.3f}"


def measure_run(corpus: str, percent: str, seed: str, units: str = "phones") -> None:
    data = spoilt_dir(corpus, int(percent) / 100, int(seed))
    folder, lexicon = data.parent, LEXICONS[corpus] if units == "phones" else None
    times = {"check-transcripts": checked(data, folder / units, lexicon)}
    scores, suspects = numbers(folder / units / "utt2score"), suspects_of(folder / units)
    kinds, domains = read_table(folder / "kinds"), read_table(folder / "domains")
    right = suspects.keys() & kinds.keys()
    print(f"{corpus}, {percent}% spoilt, seed {seed}, on {units}")
    print(f"Unspoilt flagged: {(len(suspects) - len(right)) / (len(scores) - len(kinds)):.2%}")
    if not kinds:
        return
    named = sum(kinds[utt] in suspects[utt]["kind"] for utt in right) / len(right)
    precision, recall = len(right) / len(suspects), len(right) / len(kinds)
    print(f"Precision {precision:.3f}, recall {recall:.3f}, kind right {named:.2f}")
    speakers = DataDir(data).utt2spk
    parts = {
        utt: "tuning speakers" if is_for_tuning(x) else "others" for utt, x in speakers.items()
    }
    print(
        "Area:",
        *areas_within(parts, scores, kinds),
        *areas_within(domains, scores, kinds),
        sep="  ",
    )
    rows = [row_of("check-transcripts", scores, kinds)]
    if lexicon:
        plain = numbers(once(folder / "plain", log_likelihoods, data, lexicon) / "utt2score")
        rows.append(row_of("Log-likelihood", plain, kinds))
    if lexicon and corpus == "an4" and (root := os.environ.get("KALDI_ROOT")):
        times["Kaldi"] = timed(
            folder / "kaldi", lambda: run_kaldi(data, folder / "kaldi", Path(root))
        )
        edits = dict.fromkeys(scores, UNALIGNED) | numbers(folder / "kaldi/bad/edits.txt")
        rates = {
            utt: edits[utt] / len(text.split()) for utt, text in read_table(data / "text").items()
        }
        rows += [row_of("Kaldi, edits", edits, kinds), row_of("Kaldi, edits a word", rates, kinds)]
        flagged = {utt for utt in edits if edits[utt]}
        hits = len(flagged & kinds.keys())
        print(
            f"Kaldi, any edit: precision {hits / len(flagged):.3f}, recall {hits / len(kinds):.3f}"
        )
    for name, run in times.items():
        print(f"{name}: {run.seconds:.0f} s, CPU {run.cpu_seconds:.0f} s, {run.megabytes:.0f} MB")
    print_table(["Area under the ROC curve", "All", *KINDS], rows)


if __name__ == "__main__":
    for wanted in sys.argv[1:] or RUNS:
        measure_run(*wanted.split(":"))
