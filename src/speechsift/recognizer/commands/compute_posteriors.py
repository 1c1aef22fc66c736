"""Make a data dir whose features are posteriors, for a KL-HMM."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.features import Features, open_features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.corpus.posteriors import as_posteriors
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.alignments import AlignmentDir, require_same_length
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.kaldi.model import read_transition_model
from speechsift.formats.kaldi.scp import read_matrices
from speechsift.formats.neural_models import MLP_FILE, read_mlp
from speechsift.formats.summary import Summary
from speechsift.formats.tables import write_table
from speechsift.recognizer.neural.frame_errors import FrameErrors
from speechsift.recognizer.neural.mlp import Mlp
from speechsift.recognizer.neural.states import (
    aligned_pdfs,
    require_same_states,
    state_names,
    write_states,
)
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, NumJobs, OutputDir, StrPath

_ARCHIVE = "posteriors.ark"
_UTTERANCES_PER_TASK = 64
_OF_OLD_FEATURES = ("feats.scp", "cmvn.scp", "utt2num_frames", "feats_dim", "feats_shape")

Entry = tuple[str, np.ndarray]


@stage(example="speechsift compute-posteriors data/train exp/mlp exp/posteriors/train")
def compute_posteriors(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir; an MLP needs its feats.scp.")],
    source: Annotated[
        StrPath, Input("Output of train-mlp, or an .ark or .scp of any network's posteriors.")
    ],
    output_dir: OutputDir,
    *,
    alignments: Annotated[
        StrPath | None, Input("Alignment dir of this data: also measure frame error and entropy.")
    ] = None,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Copy a data dir, with each frame's posteriors as its features.

    An archive may hold probabilities or their logarithms, of any classes, at any frame rate.
    """
    data, path = DataDir(data_dir), Path(source)
    aligned = AlignmentDir(alignments) if alignments else None
    entries = _from_mlp(run, data, path, aligned) if path.is_dir() else _from_archive(data, path)
    tally = _Tally(data, aligned)
    archive, scp = run.dir / _ARCHIVE, run.dir / "feats.scp"
    counted = tally.count(track(entries, "Posteriors", len(data.utts)))
    write_ark(archive, counted, scp=scp, named=run.final_dir / _ARCHIVE)
    write_subset(data, data.utts, run.dir, skip=_OF_OLD_FEATURES)
    write_table(run.dir / "utt2num_frames", tally.lengths)

    frames = sum(tally.lengths.values())
    lines = [f"Posteriors of {tally.dim:,} classes for {frames:,} frames of {data.path}"]
    details: dict[str, float] = {"classes": tally.dim, "frames": frames}
    if aligned:
        write_states(run.dir, state_names(aligned), tally.errors)
        details |= tally.errors.figures()
        lines.append(
            f"Frame error {details['frame_error_rate']:.1f}%, and {details['state_error_rate']:.1f}"
            f"% in the mean state; mean entropy {details['entropy_bits']:.2f} bits"
        )
    return Summary(lines, details=details)


class _Tally:
    """Notes the sizes of the posteriors on their way to the archive, and their errors."""

    def __init__(self, data: DataDir, aligned: AlignmentDir | None) -> None:
        self._data, self._aligned = data, aligned
        self._pdfs = aligned_pdfs(aligned, data.utts, data.path) if aligned else {}
        self.errors = FrameErrors.none(aligned.transitions.num_pdfs if aligned else 0)
        self.lengths: dict[str, int] = {}
        self.dim = 0

    def count(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for utt, posteriors in entries:
            self.lengths[utt], self.dim = posteriors.shape
            if self._aligned and utt in self._pdfs:
                if self.dim != len(self.errors.frames):
                    cause = f"has {len(self.errors.frames):,} pdfs, for {self.dim:,} classes"
                    raise InputError(cause, "Give the network's own alignments", self._aligned.path)
                require_same_length(utt, len(posteriors), len(self._pdfs[utt]), self._data.path)
                self.errors.add(posteriors, self._pdfs[utt])
            yield utt, posteriors


def _from_mlp(
    run: Run, data: DataDir, folder: Path, aligned: AlignmentDir | None
) -> Iterator[Entry]:
    if not (folder / MLP_FILE).is_file():
        raise InputError(f"has no {MLP_FILE}", "Give the output of train-mlp", folder)
    transitions = read_transition_model(folder / "final.mdl")
    if aligned:
        require_same_states(aligned, transitions, folder)
    stored = read_mlp(folder, transitions.num_pdfs)
    mlp, features = Mlp(stored.layers, stored.context), open_features(data, folder, fmllr=False)
    tasks = (
        (mlp, features.subset(data.utts[start : start + _UTTERANCES_PER_TASK]))
        for start in range(0, len(data.utts), _UTTERANCES_PER_TASK)
    )
    return (entry for entries in run.map("posteriors", _forward, tasks) for entry in entries)


def _forward(mlp: Mlp, features: Features) -> list[Entry]:
    entries = []
    for utt, frames in features.read():
        if frames.shape[1] != mlp.dim:
            cause = f"gives {frames.shape[1]} dimensions, and the MLP takes {mlp.dim}"
            raise features.stored.error(utt, cause, "Make the features as they were in training")
        entries.append((utt, np.exp(mlp.log_posteriors(frames))))
    return entries


def _from_archive(data: DataDir, path: Path) -> Iterator[Entry]:
    wanted, missing, dims, others = set(data.utts), dict.fromkeys(data.utts), set(), 0
    for utt, matrix in read_matrices(path):
        if utt not in wanted:
            others += 1
            continue
        if utt not in missing:
            raise InputError(f"the id {utt} is repeated", "Give each utterance one matrix", path)
        del missing[utt]
        posteriors = as_posteriors(utt, matrix, path)
        dims.add(posteriors.shape[1])
        if len(dims) > 1:
            cause = f"{utt} has {posteriors.shape[1]} classes, unlike the utterances before it"
            raise InputError(cause, "Give the posteriors of one network", path)
        yield utt, posteriors
    if missing:
        raise InputError(
            f"has no posteriors for {some(missing)}", f"Cover all of {data.path}", path
        )
    if others:
        log.info("%s lacks %s utterances of %s, so they are left out", data.path, others, path)
