"""Compute MFCCs and each speaker's CMVN statistics for a data dir."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Annotated

import numpy as np

from speechsift.errors import InputError, some
from speechsift.feature_transforms import cmvn_stats
from speechsift.formats.audio import Clip, clips, read_clips
from speechsift.formats.data_dir import DataDir
from speechsift.formats.data_subset import write_subset
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.summary import Summary
from speechsift.formats.tables import line_of, write_table
from speechsift.formats.text import write_lines
from speechsift.progress import log, track
from speechsift.recognizer import mfcc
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

_UTTERANCES_PER_TASK = 32
# What describes the features that the input may have had.
_REPLACED = (
    *("feats.scp", "cmvn.scp", "vad.scp", "utt2num_frames", "utt2dur", "frame_shift"),
    *("feats_dim", "feats_shape", "feats_type", "conf", "mfcc.ark", "cmvn.ark", "too_short.txt"),
)

Computed = tuple[np.ndarray, float, int]  # frames, seconds, the audio's own sample rate


@stage(example="speechsift make-features data/local/train data/train")
def make_features(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with wav.scp.")],
    output_dir: OutputDir,
    *,
    sample_rate: Annotated[
        int | None,
        Option(
            "Resample the audio to this rate; else it must all have one rate.",
            min=mfcc.MIN_SAMPLE_RATE,
            max=mfcc.MAX_SAMPLE_RATE,
        ),
    ] = None,
    dither: Annotated[
        float, Option("Deviation of the noise added to 16-bit samples.", min=0, max=1000)
    ] = 1.0,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Copy a data dir, adding feats.scp with 13 MFCCs every 10 ms, and cmvn.scp."""
    data = DataDir(data_dir)
    audio = clips(data)
    batches = list(_batches(audio))
    tasks = (([audio[utt] for utt in utts], sample_rate, dither, seed) for utts in batches)
    results = track(run.map("mfcc", _compute, tasks), "Computing features", len(batches))
    seconds: dict[str, float] = {}
    lengths: dict[str, int] = {}
    rates: Counter[int] = Counter()
    stats: dict[str, np.ndarray] = {}

    def usable() -> Iterator[tuple[str, np.ndarray]]:
        for utts, computed in zip(batches, results, strict=True):
            for utt, (frames, duration, rate) in zip(utts, computed, strict=True):
                rates[sample_rate or rate] += 1
                if len(rates) > 1:
                    cause = f"is at {rate} Hz, and those before it at {next(iter(rates))} Hz"
                    raise _error(audio[utt], cause, "Choose one rate with --sample-rate")
                if len(frames):
                    seconds[utt], lengths[utt] = round(duration, 6), len(frames)
                    speaker = data.utt2spk[utt]
                    stats[speaker] = cmvn_stats(frames) + stats.get(speaker, 0)
                    yield utt, frames

    folder, final = run.dir, run.final_dir.absolute()
    write_ark(folder / "mfcc.ark", usable(), scp=folder / "feats.scp", named=final / "mfcc.ark")
    if not lengths:
        cause = "has no audio as long as one frame of 25 ms"
        raise InputError(cause, "Check the recordings", data.file("wav.scp"))
    speakers, scp = sorted(stats.items()), folder / "cmvn.scp"
    write_ark(folder / "cmvn.ark", speakers, scp=scp, named=final / "cmvn.ark", double=True)
    write_subset(data, lengths, folder, skip=_REPLACED)
    write_table(folder / "utt2num_frames", lengths)
    write_table(folder / "utt2dur", seconds)
    write_lines(folder / "frame_shift", [str(mfcc.FRAME_SHIFT)])
    if short := [utt for utt in data.utts if utt not in lengths]:
        write_lines(folder / "too_short.txt", short)
        log.warning("left out, as shorter than one frame (see too_short.txt): %s", some(short))
    frames, minutes, (rate,) = sum(lengths.values()), sum(seconds.values()) / 60, rates
    return Summary(
        [
            f"Features for {len(lengths):,} of {len(data.utts):,} utterances: {frames:,} frames "
            f"from {minutes:,.1f} minutes at {rate} Hz"
        ],
        before={"utterances": len(data.utts)},
        after={"utterances": len(lengths)},
        details={"frames": frames, "minutes": minutes, "speakers": len(stats), "sample_rate": rate},
    )


def _batches(audio: Mapping[str, Clip]) -> Iterator[list[str]]:
    """Groups of utterances that keep each recording's segments together, to read it once."""
    batch: list[str] = []
    by_recording = sorted(audio, key=lambda utt: audio[utt].recording)
    for _, utts in groupby(by_recording, key=lambda utt: audio[utt].recording):
        batch += utts
        if len(batch) >= _UTTERANCES_PER_TASK:
            yield batch
            batch = []
    if batch:
        yield batch


def _compute(
    wanted: list[Clip], sample_rate: int | None, dither: float, seed: int
) -> list[Computed]:
    computed = []
    for clip, (samples, rate) in zip(wanted, read_clips(wanted), strict=True):
        if not mfcc.MIN_SAMPLE_RATE <= rate <= mfcc.MAX_SAMPLE_RATE:
            limits = f"{mfcc.MIN_SAMPLE_RATE} to {mfcc.MAX_SAMPLE_RATE} Hz"
            raise _error(
                clip, f"is at {rate} Hz, outside {limits}", "Convert it, or mend its header"
            )
        target = sample_rate or rate
        frames = mfcc.mfcc(
            mfcc.dithered(mfcc.resampled(samples, rate, target), dither, seed), target
        )
        if not np.isfinite(frames).all():
            raise _error(clip, "has samples that are not finite", "Mend or remove it")
        computed.append((frames, len(samples) / rate, rate))
    return computed


def _error(clip: Clip, cause: str, remedy: str) -> InputError:
    line = line_of(clip.table, clip.recording)
    return InputError(f"the recording {clip.recording} {cause}", remedy, clip.table, line)
