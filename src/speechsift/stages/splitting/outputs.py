"""Writes each set in the form that the corpus came in."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from logging import LogRecord
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.formats.text import write_lines


def write_sets(corpus: Corpus, sets: Iterable[tuple[str, np.ndarray]], folder: Path) -> int:
    """Each set is a name and a mask. Returns the number of utterances that are in none."""
    said: set[str] = set()
    is_used = np.zeros(len(corpus.ids), bool)

    def is_new(record: LogRecord) -> bool:  # the writer has the same to say of every set
        known = record.getMessage() in said
        said.add(record.getMessage())
        return not known

    log.addFilter(is_new)
    try:
        for name, own in sets:
            (folder / name).mkdir(parents=True)
            corpus.write_subset(list(compress(corpus.ids, own)), folder / name)
            is_used |= own
    finally:
        log.removeFilter(is_new)
    if left_out := list(compress(corpus.ids, ~is_used)):
        write_lines(folder / "left_out", corpus.listed(left_out))
    return len(left_out)
