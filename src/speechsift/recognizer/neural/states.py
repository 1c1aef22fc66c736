"""The states that an MLP's outputs stand for: their frames in an alignment dir, and their names."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.alignments import AlignmentDir, require_same_length
from speechsift.formats.lexicon import base_phone
from speechsift.formats.tsv import write_tsv
from speechsift.recognizer.neural.frame_errors import FrameErrors


def aligned_pdfs(source: AlignmentDir, utts: Collection[str], data: Path) -> dict[str, np.ndarray]:
    """The pdf of each frame of these utterances, which are those of the data dir `data`."""
    wanted, pdf = set(utts), source.transitions.pdf
    pdfs = {utt: pdf[ali] for utt, ali in source.read() if utt in wanted and len(ali)}
    if not pdfs:
        raise InputError(f"aligns no utterance of {data}", "Align that data", source.path)
    if missing := [utt for utt in utts if utt not in pdfs]:
        log.warning("%s has no alignment of %s", source.path, some(missing))
    return dict(sorted(pdfs.items()))


def with_pdfs(
    matrices: Iterable[tuple[str, np.ndarray]], pdfs: Mapping[str, np.ndarray], table: Path
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Add each utterance's pdfs to its matrix, which comes from `table`."""
    for utt, matrix in matrices:
        require_same_length(utt, len(matrix), len(pdfs[utt]), table)
        yield utt, matrix, pdfs[utt]


def count_pdfs(sequences: Iterable[np.ndarray], num_pdfs: int) -> np.ndarray:
    counts = np.zeros(num_pdfs, np.int64)
    for pdfs in sequences:
        np.add.at(counts, pdfs, 1)
    return counts


def require_same_states(source: AlignmentDir, model: TransitionModel, model_dir: Path) -> None:
    if not np.array_equal(source.transitions.tuples, model.tuples):
        cause = f"has other states than {model_dir}"
        raise InputError(cause, "Align with a model that has the same tree", source.path)


def state_names(source: AlignmentDir) -> list[str]:
    """For each pdf, a phone and HMM state that has it, such as `AA_0`."""
    names = [""] * source.transitions.num_pdfs
    for phone, state, pdf, _ in source.transitions.tuples[::-1].tolist():
        names[pdf] = f"{base_phone(source.phone_names[phone])}_{state}"
    return names


def write_states(folder: Path, names: list[str], errors: FrameErrors) -> None:
    columns = zip(range(len(names)), names, errors.frames, *errors.by_state(), strict=True)
    rows = ((*row, _fixed(rate, 2), _fixed(bits, 4)) for *row, rate, bits in columns)
    write_tsv(folder / "states.tsv", ["pdf", "name", "frames", "error_rate", "entropy_bits"], rows)


def _fixed(number: float, places: int) -> Decimal | float:
    """A number that keeps its trailing zeros."""
    return number if np.isnan(number) else Decimal(f"{number:.{places}f}")
