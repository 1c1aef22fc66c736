"""Choose training frames so that each class is equally represented."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np

from speechsift.core.progress import log
from speechsift.errors import InputError, UsageError
from speechsift.formats.frame_tables import MAX_EPOCHS, SUBSAMPLING_FILE, epoch_place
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
from speechsift.stages.frames.blocks import FrameRules, count_blocks
from speechsift.stages.frames.gather import write_chosen_frames
from speechsift.stages.frames.method.classes import ClassKind, make_classes
from speechsift.stages.frames.plan import (
    DEFAULT_FRACTION,
    DEFAULT_FRAMES_PER_CLASS,
    DrawSize,
    QuotaPlan,
)
from speechsift.stages.frames.side_inputs import FrameCorpora, units_in_task
from speechsift.stages.frames.sources import (
    AlignmentFormat,
    detect_format,
    open_source,
)
from speechsift.stages.frames.tables import write_draw, write_priors
from speechsift.stages.frames.timed import FrameTiming


@stage(
    example="speechsift balance-frames --epochs 5 --temperature 0.5 exp/mono_ali exp/frames",
    groups={
        "What to draw": "classes",
        "Which frames may be drawn": "trim_silence",
        "For the trainer": "cv_data",
        "Reading the alignments": "alignment_format",
        "Running": "seed",
    },
)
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
    epochs: Annotated[
        int | None,
        Option("Make a fresh draw for each of this many epochs; else one.", min=1, max=MAX_EPOCHS),
    ] = None,
    trim_silence: Annotated[bool, Option("Leave out silence at the edges of utterances.")] = False,
    silence_phones: Annotated[
        str | Sequence[str], Option("The phones that are silence, in any letter case.")
    ] = SILENCE_PHONES,
    task_lexicon: Annotated[
        StrPath | None, Input("Leave out the phones that this lexicon does not use.")
    ] = None,
    task_text: Annotated[
        StrPath | None, Input("Corpus or text whose words alone count in --task-lexicon.")
    ] = None,
    data: Annotated[
        StrPath | None, Input("Corpus to choose from, with the speakers and any features.")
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
    """Draw about the same number of frames from each class, once or afresh for each epoch.

    Writes the chosen frames, their priors, and weights that Kaldi's nnet1 and chain training take.
    """
    path, size = Path(alignments), DrawSize(frames_per_class, fraction, temperature, epochs)
    kind = alignment_format or detect_format(path)
    if task_text and not task_lexicon:
        raise UsageError("--task-text needs --task-lexicon.")
    if classes == "pdf" and kind != "kaldi":
        raise UsageError("--classes pdf needs an alignment dir.")
    corpora = FrameCorpora.read(data, cv_data)
    utt2spk = corpora.utt2spk() if spread_speakers else None
    features = corpora.features(delta_order) if write_frames else None
    lengths = corpora.lengths | corpora.held_out
    timing = FrameTiming(frame_shift or corpora.frame_shift, gap_label, lengths)
    source = open_source(run, path, kind, tier, timing, frame_subsampling_factor)
    subsampling = frame_subsampling_factor or source.subsampling
    utterances = source.at_rate(subsampling, corpora.utterances(source))

    table = make_classes(source.units, classes, silence_phones)
    if trim_silence and not table.is_silence[1:].any() and kind != "textgrid":
        log.warning("%s: no phone is known as silence; name it with --silence-phones", path)
    in_task = np.ones(len(table.of_unit), bool)
    if task_lexicon:
        in_task = units_in_task(source.units, table, Path(task_lexicon), task_text)
    rules = FrameRules(table, in_task, trim_silence)
    blocks = count_blocks(run, utterances, rules, utt2spk, corpora.held_out)
    if not any(block.candidates.any() for block in blocks):
        remedy = "Check the alignments, and the options that leave frames out"
        raise InputError("has no frames to choose from", remedy, path)

    rng = np.random.default_rng(seed)
    plan = QuotaPlan(blocks, size, rng)
    chosen_units = np.zeros(len(table.of_unit), np.int64)
    for epoch, draw in enumerate(plan.draws(seed), 1):
        place = epoch_place(epoch) if epochs else Path()
        chosen_units += write_draw(run, place, draw, len(chosen_units))
        if subsampling > 1:
            write_lines(run.dir / place / SUBSAMPLING_FILE, [str(subsampling)])
        if features:
            write_chosen_frames(
                run, place, plan, features, table, context=context, subsampling=subsampling, rng=rng
            )
    write_priors(run.dir, plan, table.names, source.units, chosen_units)
    return plan.summary(table.names)
