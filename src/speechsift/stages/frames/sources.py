"""Any kind of alignment, as sorted utterances with a unit for each frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.errors import InputError
from speechsift.formats.kaldi.alignments import AlignmentDir, is_alignment_dir, read_alignments
from speechsift.formats.textgrid import find_textgrids, is_textgrid, textgrid_id
from speechsift.runtime.command import Run
from speechsift.stages.frames.method.classes import Units
from speechsift.stages.frames.spool import Pair, Piece, merged, spool
from speechsift.stages.frames.timed import Timing, from_ctm, from_textgrids

AlignmentFormat = Literal["kaldi", "ctm", "textgrid"]


@dataclass(frozen=True)
class AlignedFrames:
    units: Units
    utterances: Iterator[Pair]
    subsampling: int = 1  # frames of features for each aligned frame


def detect_format(path: Path) -> AlignmentFormat:
    if path.is_dir():
        return "kaldi" if is_alignment_dir(path) or (path / "final.mdl").exists() else "textgrid"
    if path.name.startswith("ali.") and is_alignment_dir(path.parent):
        raise InputError("is one archive of an alignment dir", "Give its folder", path)
    return "textgrid" if is_textgrid(path) else "ctm"


def open_source(
    run: Run, path: Path, kind: AlignmentFormat, tier: str | None, timing: Timing
) -> AlignedFrames:
    if kind == "kaldi":
        return _from_alignment_dir(run, AlignmentDir(path))
    if kind == "ctm":
        return AlignedFrames(*from_ctm(run, path, timing))
    paths = find_textgrids(path) if path.is_dir() else {textgrid_id(path): path}
    if not paths:
        remedy = "Give an alignment dir, a CTM, a TextGrid or a folder of TextGrids"
        raise InputError("has neither ali.1.gz nor a .TextGrid file", remedy, path)
    return AlignedFrames(*from_textgrids(run, paths, tier, timing))


def spool_archive(path: Path, transitions: TransitionModel, prefix: Path) -> list[Piece]:
    narrow = np.min_scalar_type(transitions.num_transition_ids)
    pairs = ((utt, ali.astype(narrow)) for utt, ali in read_alignments(path, transitions))
    return spool(pairs, prefix)


def _from_alignment_dir(run: Run, folder: AlignmentDir) -> AlignedFrames:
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
    units = Units(phones, model.hmm_state, model.pdf)
    return AlignedFrames(units, utterances(), folder.frame_subsampling_factor)
