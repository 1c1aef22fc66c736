"""Indexing and 100 queries on Reuters: beside bm25s, and with ten times the collection.

`python bench/adaptation_speed.py [peer] [scale]`. Each run is a whole process on one core.
"""

from __future__ import annotations

import re
import shutil
import sys
from pathlib import Path

from measure import Measurement, measure, peer_python, print_table, speechsift
from reuters import FOLDER, PUBLISHED, VOCAB_SIZE, Task, heldout_task

from speechsift.formats.tables import read_table
from speechsift.formats.text import write_lines

REPEATS = 3
BM25S = """
import gzip, sys
import bm25s

def tokens(path):
    with (gzip.open if path.endswith(".gz") else open)(path, "rt", encoding="utf-8") as lines:
        texts = [line.partition(" ")[2].replace("</s>", "") for line in lines]
    return bm25s.tokenize(texts, stopwords=None, show_progress=False)

index = bm25s.BM25()
index.index(tokens(sys.argv[1]), show_progress=False)
index.retrieve(tokens(sys.argv[2]), k=1000, show_progress=False)
"""


def ours(task: Task, *options: object) -> Measurement:
    shutil.rmtree(output := FOLDER / "speed", ignore_errors=True)
    sizes = ("--vocab-size", VOCAB_SIZE, "--build-lm", "false")
    return speechsift("adapt-lm", *sizes, *options, task.collection, task.first_pass, output)


def peer(task: Task) -> Measurement:
    python = peer_python("bm25s", "bm25s")
    return measure(python, "-c", BM25S, task.collection, task.first_pass)


def tenfold(collection: Path) -> Path:
    """Ten copies. Each spells its long words in its own way, so that the vocabulary grows too."""
    if not (path := FOLDER / "tenfold.txt").exists():
        stories = read_table(collection, allow_empty=True).items()
        long_word = re.compile("[a-z]{9,}")
        copies = (
            f"{key}{mark} " + long_word.sub(rf"\g<0>{mark}", text)
            for mark in ("", *"abcdefghi")
            for key, text in stories
        )
        write_lines(path, copies)
    return path


def beside_bm25s() -> None:
    tokens, index = heldout_task(), FOLDER / "index"
    shutil.rmtree(index, ignore_errors=True)
    ours(PUBLISHED, "--index", index)
    runs = {
        ("raw", "bm25s"): lambda: peer(PUBLISHED),
        ("raw", "adapt-lm"): lambda: ours(PUBLISHED),
        ("raw", "adapt-lm, from its index"): lambda: ours(PUBLISHED, "--index", index),
        ("tokens", "bm25s"): lambda: peer(tokens),
        ("tokens", "adapt-lm"): lambda: ours(tokens, "--normalize", "false"),
    }
    rounds = [{name: run() for name, run in runs.items()} for _ in range(REPEATS)]
    wall = {name: min(r[name].seconds for r in rounds) for name in runs}
    cpu = {name: min(r[name].cpu_seconds for r in rounds) for name in runs}
    rows = []
    for name in runs:
        times = (f"{t[name]:.2f} ({t[name] / t[name[0], 'bm25s']:.2f})" for t in (wall, cpu))
        rows.append([*name, *times, round(rounds[0][name].megabytes)])
    print_table(["Text", "Program", "Seconds (ratio)", "CPU seconds (ratio)", "Peak MB"], rows)


def scaling() -> None:
    one_story = FOLDER / "one_story.txt"
    write_lines(one_story, PUBLISHED.first_pass.read_text().splitlines()[:1])
    collections, rows = (PUBLISHED.collection, tenfold(PUBLISHED.collection)), []
    for name, first_pass, build_lm in (
        ("Indexing and 100 queries", PUBLISHED.first_pass, "false"),
        ("Indexing, the general trigram and one story's", one_story, "true"),
    ):
        tasks = (Task(collection, first_pass, PUBLISHED.reference) for collection in collections)
        small, large = (ours(task, "--build-lm", build_lm) for task in tasks)
        times = (small.cpu_seconds, large.cpu_seconds, large.cpu_seconds / small.cpu_seconds)
        rows.append([name, *(f"{value:.1f}" for value in times), round(large.megabytes)])
    print_table(["Work", "CPU seconds", "Ten times the text", "Ratio", "Peak MB, ten times"], rows)


if __name__ == "__main__":
    parts = {"peer": beside_bm25s, "scale": scaling}
    for part in sys.argv[1:] or parts:
        parts[part]()
