"""Any kind of alignment, as sorted utterances with a unit for each frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.progress import log
from speechsift.errors import InputError, UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir, is_alignment_dir, read_alignments
from speechsift.formats.textgrid import find_textgrids, is_textgrid, textgrid_id
from speechsift.runtime.command import Run
from speechsift.stages.frames.method.classes import FrameUnits
from speechsift.stages.frames.spool import Pair, SpoolFile, merged, spool
from speechsift.stages.frames.timed import FrameTiming, from_ctm, from_textgrids

AlignmentFormat = Literal["kaldi", "ctm", "textgrid"]


@dataclass(frozen=True)
class AlignedFrames:
    units: FrameUnits
    utterances: Iterator[Pair]
    subsampling: int = 1  # frames of features for each aligned frame

    def at_rate(self, factor: int, pairs: Iterator[Pair]) -> Iterator[Pair]:
        """Subsample such utterances further. Frame t of a chain model is input frame t * factor."""
        step, rest = divmod(factor, self.subsampling)
        if rest:
            raise UsageError(
                f"--frame-subsampling-factor must be a multiple of {self.subsampling}, "
                "by which the alignments are subsampled already."
            )
        return ((utt, units[::step]) for utt, units in pairs) if step > 1 else pairs


def detect_format(path: Path) -> AlignmentFormat:
    if path.is_dir():
        return "kaldi" if is_alignment_dir(path) or (path / "final.mdl").exists() else "textgrid"
    if path.name.startswith("ali.") and is_alignment_dir(path.parent):
        raise InputError("is one archive of an alignment dir", "Give its folder", path)
    return "textgrid" if is_textgrid(path) else "ctm"


def open_source(
    run: Run,
    path: Path,
    kind: AlignmentFormat,
    tier: str | None,
    timing: FrameTiming,
    factor: int | None,
) -> AlignedFrames:
    """`factor` is the subsampling that the user asks for."""
    if kind == "kaldi":
        folder = AlignmentDir(path)
        return _from_alignment_dir(run, folder, _subsampling(folder, timing, factor))
    if kind == "ctm":
        return AlignedFrames(*from_ctm(run, path, timing))
    paths = find_textgrids(path) if path.is_dir() else {textgrid_id(path): path}
    if not paths:
        remedy = "Give an alignment dir, a CTM, a TextGrid or a folder of TextGrids"
        raise InputError("has neither ali.1.gz nor a .TextGrid file", remedy, path)
    return AlignedFrames(*from_textgrids(run, paths, tier, timing))


def spool_archive(path: Path, transitions: TransitionModel, prefix: Path) -> list[SpoolFile]:
    narrow = np.min_scalar_type(transitions.num_transition_ids)
    pairs = ((utt, ali.astype(narrow)) for utt, ali in read_alignments(path, transitions))
    return spool(pairs, prefix)


def _subsampling(folder: AlignmentDir, timing: FrameTiming, asked: int | None) -> int:
    if known := folder.subsampling(timing.num_frames.get):
        return known
    message = (
        "%s: holds chain alignments and no frame_subsampling_factor, so they are taken to be "
        "subsampled by %d already; --data would tell"
    )
    log.warning(message, folder.path, asked or 1)
    return asked or 1


def _from_alignment_dir(run: Run, folder: AlignmentDir, subsampling: int) -> AlignedFrames:
    model = folder.transitions
    tasks = [(path, model, run.scratch / path.name) for path in folder.files]
    shards = list(run.map("read", spool_archive, tasks))

    def utterances() -> Iterator[Pair]:
        for utt, copies in merged(shards):
            if len(copies) > 1:
                first, second = (folder.files[shard] for shard, _ in copies[:2])
                cause = f"the alignment of {utt} is repeated from {first.name}"
                raise InputError(cause, "Remove one, or align again", second)
            yield utt, copies[0][1]

    phones = ["", *(folder.phone_names[phone] for phone in model.phone[1:].tolist())]
    units = FrameUnits(phones, model.hmm_state, model.pdf)
    return AlignedFrames(units, utterances(), subsampling)
