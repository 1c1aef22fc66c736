"""The Reuters stories as the adaptation benchmarks use them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from measure import DATA, WORK

from speechsift.formats.tables import read_table, write_table
from speechsift.text.normalize import split_sentences

TOKEN = re.compile(r"[a-z]+(?:'[a-z]+)?")
FOLDER = WORK / "adaptation"
VOCAB_SIZE = 5000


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


def _tokenized(text: str) -> str:
    sentences = split_sentences(re.sub("[$£€¥]", " ", text), "en")  # amounts stay digits
    return " </s> ".join(" ".join(TOKEN.findall(sentence.lower())) for sentence in sentences)
