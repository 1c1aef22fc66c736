"""Writes a subset in the form that the pool came in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from speechsift.corpus.kaldi.data_dir import write_speakers
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.formats.tables import table_rows, write_table
from speechsift.formats.text import create_binary, write_lines
from speechsift.stages.selection.counting import CountedInputs
from speechsift.stages.selection.limits import Candidates

UTT_LIST = "utt_list"
SCRIPT_ORDER = "script_order"
TARGET_UTT_LIST = "target_utt_list"
UNKNOWN_WORDS = "unknown_words.txt"
SPM_MODEL = "spm.model"
NESTED = "nested"
# These describe one run, so a pool that is itself our output does not hand them on.
_OUR_FILES = (UTT_LIST, SCRIPT_ORDER, TARGET_UTT_LIST, UNKNOWN_WORDS, SPM_MODEL, NESTED)


def write_choice(
    candidates: Candidates, chosen: np.ndarray, order: np.ndarray | None, folder: Path
) -> None:
    source, utts = candidates.pool.source, candidates.utts(chosen)
    ids = candidates.ids(utts)
    write_lines(folder / UTT_LIST, sorted(ids))
    if order is not None and candidates.row_of_utt is None:
        places = np.searchsorted(np.flatnonzero(utts), order)
        write_lines(folder / SCRIPT_ORDER, (ids[place] for place in places))
    if source.data:
        needs_audio = candidates.limits.measure == "hours"
        write_subset(source.data, ids, folder, skip=_OUR_FILES, run_pipes=needs_audio)
    elif source.sentences:
        pairs = zip(source.sentences, utts.tobytes(), strict=True)
        lines: Iterable[str] = (sentence.typed for sentence, wanted in pairs if wanted)
        path = folder / f"sentences{source.sentences.suffix}"
        write_lines(path, [*source.sentences.heading, *lines])
    else:
        kept, rows = set(ids), table_rows(source.path)
        text = {utt: " ".join(words.split()) for _, utt, words in rows if utt in kept}
        write_table(folder / "text", text)
        write_speakers(folder, {utt: utt for utt in ids})


def write_counting_notes(counts: CountedInputs, folder: Path) -> None:
    """The unknown words of the pool and the target, commonest first, and any model trained."""
    unknown: Counter[str] = sum((counted.unknown for counted in counts.sets), Counter())
    if unknown:
        words = sorted(unknown, key=lambda word: (-unknown[word], word))
        write_lines(folder / UNKNOWN_WORDS, (f"{word} {unknown[word]}" for word in words))
    if counts.trained_model:
        with create_binary(folder / SPM_MODEL) as file:
            file.write(counts.trained_model)
