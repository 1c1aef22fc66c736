"""Writes each set in the form that the corpus came in."""

from __future__ import annotations

from itertools import compress
from logging import LogRecord
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.formats.text import write_lines
from speechsift.stages.splitting.method.moves import LEFT_OUT
from speechsift.stages.splitting.plan import Plan


def write_sets(corpus: Corpus, plan: Plan, sides: np.ndarray, folder: Path) -> None:
    said: set[str] = set()

    def is_new(record: LogRecord) -> bool:  # the writer has the same to say of every set
        known = record.getMessage() in said
        said.add(record.getMessage())
        return not known

    log.addFilter(is_new)
    try:
        for name, own in plan.folders().items():
            (folder / name).mkdir(parents=True)
            corpus.write_subset(list(compress(corpus.ids, np.isin(sides, own))), folder / name)
    finally:
        log.removeFilter(is_new)
    if left_out := list(compress(corpus.ids, sides == LEFT_OUT)):
        write_lines(folder / "left_out", corpus.listed(left_out))
