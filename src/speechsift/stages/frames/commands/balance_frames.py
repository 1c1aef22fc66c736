"""Choose training frames so that each class is equally represented."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.core.progress import log
from speechsift.corpus.features import features_with
from speechsift.corpus.kaldi.data_dir import DEFAULT_FRAME_SHIFT, DataDir
from speechsift.errors import InputError, UsageError
from speechsift.formats.frame_tables import SUBSAMPLING_FILE, write_classes
from speechsift.formats.kaldi.archive import write_matrix
from speechsift.formats.kaldi.feature_options import MAX_FRAME_CONTEXT
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    Seed,
    StrPath,
)
from speechsift.runtime.shared_options import SILENCE_PHONES
from speechsift.stages.frames import side_inputs
from speechsift.stages.frames.blocks import FrameRules, count_blocks
from speechsift.stages.frames.gather import write_chosen_frames
from speechsift.stages.frames.method.classes import ClassKind, make_classes
from speechsift.stages.frames.plan import (
    DEFAULT_FRACTION,
    DEFAULT_FRAMES_PER_CLASS,
    DrawSize,
    QuotaPlan,
)
from speechsift.stages.frames.sources import (
    AlignedFrames,
    AlignmentFormat,
    detect_format,
    open_source,
)
from speechsift.stages.frames.spool import Pair
from speechsift.stages.frames.tables import draw_blocks
from speechsift.stages.frames.timed import Timing


@stage(example="speechsift balance-frames --fraction 0.1 exp/mono_ali exp/frames")
def balance_frames(
    run: Run,
    alignments: Annotated[StrPath, Input("Alignment dir, CTM, TextGrid or folder of TextGrids.")],
    output_dir: OutputDir,
    *,
    classes: Annotated[ClassKind, Option("What to balance.")] = "phone-state",
    frames_per_class: Annotated[
        int | None, Option("Frames to draw from each class, or all that it has.", min=1)
    ] = None,
    fraction: Annotated[
        float | None,
        Option(
            f"Share of the frames to choose; else {DEFAULT_FRACTION}, or "
            f"{DEFAULT_FRAMES_PER_CLASS} frames a class if that is more.",
            above=0,
            max=1,
        ),
    ] = None,
    temperature: Annotated[
        float, Option("From 0, flat, to 1, the natural proportions.", min=0, max=1)
    ] = 0.0,
    trim_silence: Annotated[bool, Option("Leave out silence at the edges of utterances.")] = False,
    silence_phones: Annotated[
        str | Sequence[str], Option("The phones that are silence, in any letter case.")
    ] = SILENCE_PHONES,
    task_lexicon: Annotated[
        StrPath | None, Input("Leave out the phones that this lexicon does not use.")
    ] = None,
    task_text: Annotated[
        StrPath | None, Input("Data dir or text whose words alone count in --task-lexicon.")
    ] = None,
    data: Annotated[
        StrPath | None, Input("Data dir to choose from, with the speakers and features.")
    ] = None,
    spread_speakers: Annotated[bool, Option("Share each class evenly among speakers.")] = False,
    cv_data: Annotated[
        StrPath | None, Input("Cross-validation data dir: never chosen, and given weights of 1.")
    ] = None,
    frame_subsampling_factor: Annotated[
        int | None, Option("Work at this subsampled rate; else at the alignments' own.", min=1)
    ] = None,
    write_frames: Annotated[bool, Option("Also write the frames, spliced and shuffled.")] = False,
    context: Annotated[
        int, Option("Frames spliced on each side of a written one.", min=0, max=MAX_FRAME_CONTEXT)
    ] = 4,
    delta_order: Annotated[int, Option("Orders of deltas in written frames.", min=0, max=3)] = 2,
    alignment_format: Annotated[
        AlignmentFormat | None, Option("Format of the alignments; else told from their content.")
    ] = None,
    tier: Annotated[str | None, Option("TextGrid tier; else the one named for phones.")] = None,
    frame_shift: Annotated[
        float | None,
        Option("Seconds a frame, for a CTM or TextGrids; else as in --data, or 0.01.", above=0),
    ] = None,
    gap_label: Annotated[
        str | None, Option("Phone for gaps and empty intervals; else they are never chosen.")
    ] = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Draw about the same number of frames from each class, uniformly and without replacement.

    Writes the chosen frames, their priors, and weights that Kaldi's nnet1 and chain training take.
    """
    path = Path(alignments)
    kind = alignment_format or detect_format(path)
    for wrong, message in (
        (frames_per_class and fraction, "Give --frames-per-class or --fraction, not both."),
        (task_text and not task_lexicon, "--task-text needs --task-lexicon."),
        (spread_speakers and not data, "--spread-speakers needs --data, for the speakers."),
        (write_frames and not data, "--write-frames needs --data, for the features."),
        (classes == "pdf" and kind != "kaldi", "--classes pdf needs an alignment dir."),
    ):
        if wrong:
            raise UsageError(message)
    train = DataDir(data) if data else None
    lengths = side_inputs.feature_lengths(train) if train else {}
    held_out = _held_out(DataDir(cv_data)) if cv_data else {}
    shift = frame_shift or (train.frame_shift if train else DEFAULT_FRAME_SHIFT)
    source = open_source(run, path, kind, tier, Timing(shift, gap_label, lengths | held_out))
    subsampling = frame_subsampling_factor or source.subsampling
    utterances = _utterances(source, train, lengths, held_out, subsampling)

    table = make_classes(source.units, classes, silence_phones)
    if trim_silence and not table.is_silence[1:].any() and kind != "textgrid":
        log.warning("%s: no phone is known as silence; name it with --silence-phones", path)
    in_task = np.ones(len(table.of_unit), bool)
    if task_lexicon:
        text = Path(task_text) if task_text else None
        in_task = side_inputs.units_in_task(source.units, table, Path(task_lexicon), text)
    utt2spk = train.utt2spk if train and spread_speakers else None
    blocks = count_blocks(
        run, utterances, FrameRules(table, in_task, trim_silence), utt2spk, held_out
    )
    if not any(block.candidates.any() for block in blocks):
        remedy = "Check the alignments, and the options that leave frames out"
        raise InputError("has no frames to choose from", remedy, path)

    rng = np.random.default_rng(seed)
    plan = QuotaPlan(blocks, DrawSize(frames_per_class, fraction, temperature), rng)
    if starved := np.count_nonzero(plan.candidates) - np.count_nonzero(plan.chosen):
        log.warning("%s classes get no frame at this size; raise --fraction", f"{starved:,}")
    chosen_units = draw_blocks(run, blocks, plan.block_quotas(), len(table.of_unit), seed)
    write_classes(run.dir / "classes.tsv", table.names, plan.frames, plan.candidates, plan.chosen)
    _write_priors(run.dir / "priors.vec", plan.chosen)
    if (pdfs := source.units.pdfs) is not None:
        _write_priors(run.dir / "pdf_priors.vec", np.bincount(pdfs[1:], chosen_units[1:]))
    if subsampling > 1:
        write_lines(run.dir / SUBSAMPLING_FILE, [str(subsampling)])
    if train and write_frames:
        write_chosen_frames(
            run,
            [block.path for block in blocks],
            features_with(train, FeatureOptions(norm_means=False, delta_order=delta_order)),
            table,
            total=int(plan.chosen.sum()),
            context=context,
            subsampling=subsampling,
            rng=rng,
        )
    return plan.summary(table.names)


def _held_out(data: DataDir) -> dict[str, int]:
    if lengths := side_inputs.feature_lengths(data):
        return lengths
    raise InputError("has neither utt2num_frames nor feats.scp", "Make its features", data.path)


def _utterances(
    source: AlignedFrames,
    train: DataDir | None,
    lengths: dict[str, int],
    held_out: dict[str, int],
    subsampling: int,
) -> Iterator[Pair]:
    """The utterances of the tables. Frame t of a chain model is input frame t * factor."""
    step, rest = divmod(subsampling, source.subsampling)
    if rest:
        raise UsageError(
            f"--frame-subsampling-factor must be a multiple of {source.subsampling}, "
            "by which the alignments are subsampled already."
        )
    pairs = source.utterances
    if train:
        pairs = side_inputs.within_data(pairs, train, lengths, held_out, source.subsampling)
    if held_out:
        pairs = side_inputs.with_held_out(pairs, held_out, source.subsampling)
    return ((utt, units[::step]) for utt, units in pairs) if step > 1 else pairs


def _write_priors(path: Path, counts: np.ndarray) -> None:
    write_matrix(path, counts / counts.sum(), binary=False)
