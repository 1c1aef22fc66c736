"""An alignment dir: `ali.N.gz`, and the model that says what their transition ids mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import Tree
from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.archive import read_integer_ark, write_integer_ark
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import read_transition_model
from speechsift.formats.kaldi.symbols import names_by_id, read_symbols
from speechsift.formats.kaldi.tree import read_tree
from speechsift.formats.text import read_text, write_lines

_ALI_NAME = re.compile(r"ali\.(\d+)(\.gz)?", re.ASCII)
_UTTERANCES_COMPARED = 20


def is_alignment_dir(path: str | Path) -> bool:
    return Path(path).is_dir() and bool(_numbered_files(Path(path)))


class AlignmentDir:
    """For jobs, give each one of `files` and `transitions`, and call `read_alignments`."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not is_alignment_dir(path):
            cause = "is not an alignment dir: it has no ali.1.gz"
            raise InputError(cause, "Give a folder such as exp/mono_ali", path)
        self.model_file = self.path / "final.mdl"

    @cached_property
    def files(self) -> list[Path]:
        """The archives of jobs 1 to `num_jobs`."""
        found = _numbered_files(self.path)
        num_jobs = _read_count(self.path / "num_jobs") or max(*found, 1)
        if (
            missing := next(job for job in range(1, len(found) + 2) if job not in found)
        ) <= num_jobs:
            cause = f"has no ali.{missing}.gz, of {num_jobs} jobs"
            raise InputError(cause, "Copy the whole folder, or align again", self.path)
        if stale := [found[job].name for job in sorted(found) if not 1 <= job <= num_jobs]:
            log.warning("%s: num_jobs is %d, which leaves out %s", self.path, num_jobs, some(stale))
        return [found[job] for job in range(1, num_jobs + 1)]

    @cached_property
    def transitions(self) -> TransitionModel:
        return read_transition_model(self.model_file)

    @cached_property
    def tree(self) -> Tree:
        return read_tree(self.path / "tree")

    @cached_property
    def phone_names(self) -> dict[int, str]:
        """Names from the folder's `phones.txt`. Old folders have none, and ids stand in."""
        phones, path = self.transitions.topology.phones, self.path / "phones.txt"
        if not path.is_file():
            return {phone: str(phone) for phone in phones}
        names = names_by_id(read_symbols(path))
        if unnamed := [phone for phone in phones if phone not in names]:
            cause = f"lacks phone ids that final.mdl has: {some(unnamed)}"
            raise InputError(cause, "Copy phones.txt from the model's lang dir", path)
        return {phone: names[phone] for phone in phones}

    def subsampling(self, num_frames: Callable[[str], int | None]) -> int | None:
        """How many frames of features each aligned frame stands for; None if nothing tells.

        Kaldi's `chain/build_tree.sh` subsamples its alignments and writes no file that says so.
        For a chain model, the `num_frames` of the first utterances' features then decide.
        """
        if stated := _read_count(self.path / "frame_subsampling_factor"):
            return stated
        if not self.transitions.topology.has_self_loop_pdfs:
            return 1
        pairs = ((len(ali), num_frames(utt)) for utt, ali in self.read())
        known = islice(((n, frames) for n, frames in pairs if n and frames), _UTTERANCES_COMPARED)
        aligned, frames = max(known, default=(0, 0))
        return max(round(frames / aligned), 1) if aligned else None

    def read(self) -> Iterator[tuple[str, np.ndarray]]:
        """Stream (utterance, transition ids) from all files."""
        for path in self.files:
            yield from read_alignments(path, self.transitions)

    def require_lang(self, lang: LangDir) -> None:
        require_same_phones(self.path, self.transitions, lang)


def read_alignments(path: Path, transitions: TransitionModel) -> Iterator[tuple[str, np.ndarray]]:
    """Stream (utterance, transition ids) from one archive, checking each against the model."""
    for utt, ali in read_integer_ark(path):
        if not transitions.is_path(ali):
            cause = f"the alignment of {some([utt])} was not made with this folder's final.mdl"
            raise InputError(cause, "Align again, or restore the model that made it", path)
        yield utt, ali.astype(np.int32, copy=False)


def write_alignments(folder: Path, jobs: Iterable[Iterable[tuple[str, np.ndarray]]]) -> None:
    """Write an `ali.N.gz` for each group of (utterance, transition ids), and `num_jobs`."""
    number = 0
    for number, entries in enumerate(jobs, 1):
        write_integer_ark(folder / f"ali.{number}.gz", entries)
    write_lines(folder / "num_jobs", [str(number)])


def require_same_phones(folder: Path, transitions: TransitionModel, lang: LangDir) -> None:
    """Fail unless a model or alignment dir numbers its phones as the lang dir does."""
    ours, theirs = set(transitions.topology.phones), set(lang.topology.phones)
    difference = f"it has {len(ours)} phones, against {len(theirs)}" if ours != theirs else None
    if not difference and (folder / "phones.txt").is_file():
        names = names_by_id(read_symbols(folder / "phones.txt"))
        if odd := min((p for p in ours if names.get(p) != lang.phone_names[p]), default=None):
            difference = f"its phone {odd} is {names.get(odd)}, against {lang.phone_names[odd]}"
    if difference:
        cause = f"was made with another phone set than {lang.path}: {difference}"
        raise InputError(cause, "Give the lang dir that it was made with", folder)


def require_same_length(utt: str, num_frames: int, num_aligned: int, features: Path) -> None:
    if num_frames != num_aligned:
        cause = f"{utt} has {num_frames:,} frames here, and {num_aligned:,} in its alignment"
        raise InputError(cause, "Give the features that were aligned, or align these", features)


def _numbered_files(folder: Path) -> dict[int, Path]:
    matches = ((_ALI_NAME.fullmatch(path.name), path) for path in sorted(folder.glob("ali.*")))
    return {int(match[1]): path for match, path in matches if match}


def _read_count(path: Path) -> int | None:
    if not path.is_file():
        return None
    text = read_text(path).strip()
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise InputError("is not a number from 1 up", "Mend the file", path, 1)
    return int(text)
