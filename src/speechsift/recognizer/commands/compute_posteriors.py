"""Make a data dir whose features are posteriors, for a KL-HMM."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

from speechsift.core.progress import track
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.errors import InputError, UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir, require_same_length
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.neural_models import CLUSTERS_FILE
from speechsift.formats.summary import Summary
from speechsift.formats.tables import write_table
from speechsift.formats.text import write_lines
from speechsift.recognizer.neural.frame_errors import FrameErrors
from speechsift.recognizer.neural.states import (
    aligned_pdfs,
    state_names,
    write_states,
)
from speechsift.recognizer.posterior_sources import (
    Entry,
    from_archive,
    from_clusters,
    from_ctc,
    from_mlp,
)
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, NumJobs, Option, OutputDir, StrPath

_ARCHIVE = "posteriors.ark"
_CTC = "ctc"
_CTC_TEMPERATURE = 3  # between its peaks a CTC model says blank, and all else is in the tail
_OF_OLD_FEATURES = ("feats.scp", "cmvn.scp", "utt2num_frames", "feats_dim", "feats_shape")


@stage(example="speechsift compute-posteriors data/train exp/mlp exp/posteriors/train")
def compute_posteriors(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir: feats.scp for an MLP, wav.scp for an encoder.")],
    source: Annotated[
        StrPath,
        Input(
            "Output of train-clusters or train-mlp; an .ark or .scp of any network's posteriors; "
            "or ctc, for the outputs of --encoder.",
            keywords=(_CTC,),
        ),
    ],
    output_dir: OutputDir,
    *,
    encoder: Annotated[str | None, Option("Hugging Face CTC model, by name or folder.")] = None,
    temperature: Annotated[
        float | None,
        Option(
            f"What divides the logits; else {_CTC_TEMPERATURE} for ctc, and 1.", min=0.01, max=100
        ),
    ] = None,
    repeat_frames: Annotated[
        int, Option("Times to write each frame, where phones have fewer than three.", min=1, max=16)
    ] = 1,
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
    path = Path(source)
    if (source != _CTC) if encoder else not path.exists():
        raise UsageError(f"The source {_CTC} and --encoder go together.")
    data, aligned = DataDir(data_dir), AlignmentDir(alignments) if alignments else None
    temperature, shift = temperature or (_CTC_TEMPERATURE if encoder else 1), None
    if encoder:
        entries, shift = from_ctc(run, data, encoder, temperature)
    elif (path / CLUSTERS_FILE).is_file():
        entries, shift = from_clusters(run, data, path, temperature)
    elif path.is_dir():
        entries = from_mlp(run, data, path, aligned, temperature)
    else:
        entries = from_archive(data, path, temperature)
    if repeat_frames > 1:
        entries = ((utt, rows.repeat(repeat_frames, 0)) for utt, rows in entries)
    tally = _Tally(data, aligned)
    archive, scp = run.dir / _ARCHIVE, run.dir / "feats.scp"
    counted = tally.count(track(entries, "Posteriors", len(data.utts)))
    write_ark(archive, counted, scp=scp, named=run.final_dir / _ARCHIVE)
    write_subset(data, data.utts, run.dir, skip=_OF_OLD_FEATURES)
    write_table(run.dir / "utt2num_frames", tally.lengths)
    if shift or repeat_frames > 1:
        write_lines(run.dir / "frame_shift", [f"{(shift or data.frame_shift) / repeat_frames:g}"])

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
