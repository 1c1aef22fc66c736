"""OOV rate and perplexity on Reuters, with a simulated first pass.

`python bench/adaptation.py [--dev] [oov] [union] [perplexity]`; `--dev` uses the collection's last
stories, on which all settings were tuned. The perplexity part needs the `kenlm` module.
"""

from __future__ import annotations

import argparse
import json
import math
import shutil
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from measure import print_table
from reuters import FOLDER, PUBLISHED, TOKEN, VOCAB_SIZE, Task, dev_task, heldout_task, words_of

from speechsift import Summary, adapt_lm
from speechsift.formats.arpa import read_arpa
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines

OUTPUT = FOLDER / "adapted"
CHECKED_STORIES = 3
SAMPLE_STEP = 4  # the comparison over one vocabulary takes every fourth story


def run(task: Task, **options: object) -> Summary:
    options = {"vocab_size": VOCAB_SIZE, "normalize": False, "reference": task.reference, **options}
    index = task.first_pass.with_name("index") if task != PUBLISHED else None
    return adapt_lm(task.collection, task.first_pass, OUTPUT, index=index, **options)


def vocabulary(story: str) -> set[str]:
    return set((OUTPUT / story / "vocab.txt").read_text().split())


def oov_rate(task: Task) -> str:
    """Counted here from the written vocabularies."""
    lacking = []
    for story, text in read_table(task.reference).items():
        known = vocabulary(story)
        lacking += [word not in known for word in TOKEN.findall(text.replace("</s>", "").lower())]
    return f"{sum(lacking) / len(lacking):.2%}"


def commonest_words(task: Task) -> Path:
    texts = read_table(task.collection, allow_empty=True).values()
    counts = Counter(word for text in texts for word in words_of(text))
    write_lines(path := FOLDER / "base.txt", (word for word, _ in counts.most_common(VOCAB_SIZE)))
    return path


def oov(task: Task) -> None:
    settings = {
        "`--base-vocab` of the commonest words": (task, {"base_vocab": commonest_words(task)}),
        "`--method random`": (task, {"method": "random"}),
        "`--method kld` (the paper's)": (task, {"method": "kld"}),
        "`--method kld --weighting rank`": (task, {"method": "kld", "weighting": "rank"}),
        "`--weighting equal`": (task, {"weighting": "equal"}),
        "The default": (task, {}),
    }
    if task == heldout_task():
        settings["The default, on the raw files"] = (PUBLISHED, {"normalize": True})
    rows = []
    for name, (files, options) in settings.items():
        run(files, build_lm=False, **options)
        rows.append([name, oov_rate(files)])
    print_table([f"{VOCAB_SIZE:,} words, 1,000 documents", "OOV rate"], rows)


def union(task: Task) -> None:
    rows, base = [], commonest_words(task)
    for method in ("kld", "bm25"):
        summary = run(task, build_lm=False, vocab_size=None, base_vocab=base, method=method)
        size, rates = summary.details["mean_vocab_size"], summary.details["baseline_oov_rates"]
        baselines = [f"{rates[name]:.2%}" for name in ("frequency", "random")]
        rows.append([method, f"{size:,}", oov_rate(task), *baselines])
    header = ["Base and 1,000 documents", "Mean size", "OOV rate", "By frequency", "At random"]
    print_table(header, rows)


def perplexity(task: Task) -> None:
    def row(name: str, summary: Summary) -> list[object]:
        before, after = summary.before["perplexity"], summary.after["perplexity"]
        figures = f"{before:.1f}", f"{after:.1f}", f"{1 - after / before:.1%}"
        return [name, summary.details["num_stories"], *figures]

    rows = [row("The default, over each story's words", run(task))]
    check_models(task)
    stories = list(read_table(task.first_pass).items())
    write_table(first_pass := task.first_pass.with_name("sample"), dict(stories[::SAMPLE_STEP]))
    sample, base = replace(task, first_pass=first_pass), commonest_words(task)
    for name, options in {
        "`--method kld` (the paper's)": {"method": "kld"},
        "The default": {},
        "`--cache-weight 0.05`": {"cache_weight": 0.05},
    }.items():
        summary = run(sample, base_vocab=base, **options)
        rows.append(row(f"{name}, over the commonest words", summary))
    print_table(["Trigram", "Stories", "General", "Adapted", "Lower by"], rows)


def check_models(task: Task) -> None:
    references, rows = read_table(task.reference), []
    for line in (OUTPUT / "stories.jsonl").read_text().splitlines()[:CHECKED_STORIES]:
        story = json.loads(line)
        model = OUTPUT / story["folder"] / "lm.arpa.gz"
        theirs = kenlm_perplexity(model, references[story["id"]])
        ours = story["after"]["perplexity"]
        rows.append([story["id"], f"{ours:.3f}", f"{theirs:.3f}", f"{worst_sum(model):.1e}"])
    print_table(["Story", "Our perplexity", "KenLM's", "Worst context's sum, from 1"], rows)


def kenlm_perplexity(path: Path, text: str) -> float:
    import kenlm

    model = kenlm.Model(str(path))
    sentences = filter(str.strip, text.split("</s>"))
    logs = [log for s in sentences for log, _, unknown in model.full_scores(s) if not unknown]
    return 10 ** (-sum(logs) / len(logs))


def worst_sum(path: Path) -> float:
    """Over every context: its listed words, and by back-off what the others have one order down."""
    arpa = read_arpa(path)
    probs, backoffs, following = {}, {}, defaultdict(list)
    for ngrams in arpa.orders:
        columns = ngrams.ids, 10**ngrams.log_prob, 10**ngrams.log_backoff
        for ids, prob, backoff in zip(*(column.tolist() for column in columns), strict=True):
            probs[tuple(ids)], backoffs[tuple(ids)] = prob, backoff
            following[tuple(ids[:-1])].append(ids[-1])
    sums = {(): math.fsum(probs[word,] for word in following[()])}
    for history in (ngram for ngram in probs if len(ngram) < len(arpa.orders)):
        listed = math.fsum(probs[(*history, word)] for word in following[history])
        below = math.fsum(probs[(*history[1:], word)] for word in following[history])
        sums[history] = listed + backoffs[history] * (sums[history[1:]] - below)
    return max(abs(total - 1) for total in sums.values())


def main() -> None:
    parts = {part.__name__: part for part in (oov, union, perplexity)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true")
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    task = dev_task() if arguments.dev else heldout_task()
    for name in arguments.parts:
        parts[name](task)
    shutil.rmtree(OUTPUT)


if __name__ == "__main__":
    main()
