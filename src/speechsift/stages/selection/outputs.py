"""Writes a subset in the form that the pool came in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from speechsift.formats.tables import write_table
from speechsift.formats.text import create_binary, write_lines
from speechsift.stages.selection.counting import CountedInputs
from speechsift.stages.selection.limits import Candidates

UTT_LIST = "utt_list"
SCRIPT_ORDER = "script_order"
TARGET_UTT_LIST = "target_utt_list"
UNKNOWN_WORDS = "unknown_words.txt"
SPM_MODEL = "spm.model"
NESTED = "nested"
SCORES = "scores"


def write_choice(
    candidates: Candidates, chosen: np.ndarray, order: np.ndarray | None, folder: Path
) -> None:
    utts = candidates.utts(chosen)
    ids = candidates.ids(utts)
    listed = candidates.corpus.listed(ids)
    write_lines(folder / UTT_LIST, sorted(listed))
    if order is not None and candidates.row_of_utt is None:
        places = np.searchsorted(np.flatnonzero(utts), order)
        write_lines(folder / SCRIPT_ORDER, (listed[place] for place in places))
    candidates.corpus.write_subset(ids, folder, run_pipes=candidates.limits.measure == "hours")


def write_scores(ids: Iterable[str], values: np.ndarray, path: Path) -> None:
    write_table(path, dict(zip(ids, map("{:.6g}".format, values.tolist()), strict=True)))


def write_counting_notes(counts: CountedInputs, folder: Path) -> None:
    """The unknown words of the pool and the target, commonest first, and any model trained."""
    unknown: Counter[str] = sum((counted.unknown for counted in counts.sets), Counter())
    if unknown:
        words = sorted(unknown, key=lambda word: (-unknown[word], word))
        write_lines(folder / UNKNOWN_WORDS, (f"{word} {unknown[word]}" for word in words))
    if counts.trained_model:
        with create_binary(folder / SPM_MODEL) as file:
            file.write(counts.trained_model)
