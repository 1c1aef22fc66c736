"""The Reuters stories as the adaptation benchmarks use them."""

from __future__ import annotations

import random
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from measure import DATA, WORK

from speechsift.formats.tables import read_table, write_table
from speechsift.text.normalize import split_sentences

TOKEN = re.compile(r"[a-z]+(?:'[a-z]+)?")
FOLDER = WORK / "adaptation"
VOCAB_SIZE = 5000
DEV_STORIES, DEV_MIN_WORDS, DROPPED = 120, 280, 0.15


@dataclass(frozen=True)
class Task:
    collection: Path
    first_pass: Path
    reference: Path


PUBLISHED = Task(
    DATA / "documents" / "reuters_collection.txt.gz",
    DATA / "documents" / "reuters_first_pass.txt",
    DATA / "documents" / "reuters_heldout.txt",
)


def heldout_task() -> Task:
    """The published files, cut into the benchmark's tokens with `</s>` between sentences."""
    task = Task(*(FOLDER / "heldout" / name for name in vars(PUBLISHED)))
    for source, target in zip(vars(PUBLISHED).values(), vars(task).values(), strict=True):
        if not target.exists():
            table = read_table(source, allow_empty=True)
            write_table(target, {key: _tokenized(text) for key, text in table.items()})
    return task


def dev_task() -> Task:
    """The collection's last long stories, with errors simulated as in the published first pass."""
    task = Task(*(FOLDER / "dev" / name for name in vars(PUBLISHED)))
    stories = read_table(heldout_task().collection, allow_empty=True)
    long = [key for key, text in stories.items() if len(words_of(text)) >= DEV_MIN_WORDS]
    reference = {key: stories[key] for key in long[-DEV_STORIES:]}
    collection = {key: text for key, text in stories.items() if key < long[-DEV_STORIES]}
    counts = Counter(word for text in collection.values() for word in words_of(text))
    known = {word for word, _ in counts.most_common(VOCAB_SIZE)}
    draw = random.Random(0).random
    first_pass = {
        key: " ".join(word for word in words_of(text) if word in known and draw() > DROPPED)
        for key, text in reference.items()
    }
    write_table(task.collection, collection)
    write_table(task.first_pass, first_pass)
    write_table(task.reference, reference)
    return task


def words_of(tokenized: str) -> list[str]:
    return [word for word in tokenized.split() if word != "</s>"]


def _tokenized(text: str) -> str:
    sentences = split_sentences(re.sub("[$£€¥]", " ", text), "en")  # amounts stay digits
    return " </s> ".join(" ".join(TOKEN.findall(sentence.lower())) for sentence in sentences)
