"""Compute MFCCs and each speaker's CMVN statistics for a corpus."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions, cmvn_stats
from speechsift.core.progress import log, track
from speechsift.core.resampling import resampled
from speechsift.corpus.audio import Clip, read_clips, recording_batches
from speechsift.corpus.base import Corpus
from speechsift.corpus.features import features_with
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.export import as_data_dir
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.errors import InputError, some
from speechsift.formats.audio import recording_seconds
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.summary import Summary
from speechsift.formats.tables import Seconds, write_table
from speechsift.formats.text import write_lines
from speechsift.recognizer.engine import mfcc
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

_REWRITTEN: tuple[str, ...] = (
    *("feats.scp", "feats.ark", "cmvn.scp", "cmvn.ark"),
    *("utt2num_frames", "utt2dur", "frame_shift", "too_short.txt"),
)
_OF_OLD_FEATURES = ("vad.scp", "feats_dim", "feats_shape", "feats_type", "conf")

Utterance = tuple[str, np.ndarray, Seconds]
Computed = tuple[np.ndarray, Seconds, int]  # with the audio's own sample rate


@stage(example="speechsift make-features data/local/train data/train")
def make_features(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with wav.scp, a manifest or a folder of audio.")],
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
    text_column: Annotated[str | None, Option("Field or column that has the text.")] = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Write a corpus as a data dir, adding feats.scp with 13 MFCCs every 10 ms, and cmvn.scp.

    A data dir that has features and no readable audio keeps the features that it has.
    """
    corpus = Corpus.read(data_dir, text_column=text_column)
    if isinstance(corpus, DataDir) and corpus.has("feats.scp") and not _has_audio(corpus):
        if sample_rate:
            raise InputError("has no audio to resample", "Leave --sample-rate out", corpus.path)
        keep, data, computed, shift = True, corpus, _stored(corpus), corpus.frame_shift
    else:
        data, audio = as_data_dir(corpus, run.scratch / "tables", with_audio=True)
        keep, shift = False, mfcc.FRAME_SHIFT
        computed = _from_audio(run, audio, sample_rate, dither, seed)
    source = data.file("wav.scp") if data is corpus else corpus.path
    lengths, seconds = _write_archives(run, data, computed, source)
    write_subset(data, lengths, run.dir, skip=_REWRITTEN + (() if keep else _OF_OLD_FEATURES))
    write_table(run.dir / "utt2num_frames", lengths)
    write_table(run.dir / "utt2dur", seconds)
    write_lines(run.dir / "frame_shift", [str(shift)])
    if short := [utt for utt in data.utts if utt not in lengths]:
        write_lines(run.dir / "too_short.txt", short)
        log.warning("left out, as shorter than one frame (see too_short.txt): %s", some(short))
    frames, minutes = sum(lengths.values()), sum(seconds.values()) / 60
    return Summary(
        [
            f"{'Kept the' if keep else 'Computed'} features of {len(lengths):,} of "
            f"{len(data.utts):,} utterances: {frames:,} frames, {minutes:,.1f} minutes"
        ],
        before={"utterances": len(data.utts)},
        after={"utterances": len(lengths)},
        details={"frames": frames, "minutes": minutes, "computed": not keep},
    )


def _has_audio(data: DataDir) -> bool:
    if not data.has("wav.scp"):
        return False
    first = data.clips()[data.utts[0]]
    try:
        recording_seconds(first.recording)
    except InputError as error:
        log.warning("the features of feats.scp are kept, since %s", error)
        return False
    return True


def _stored(data: DataDir) -> Iterator[Utterance]:
    as_they_are = FeatureOptions(norm_means=False, delta_order=0)
    known = data.numbers("utt2dur", data.utts) if data.has("utt2dur") else {}
    for utt, frames in features_with(data, as_they_are).read():
        yield utt, frames, known.get(utt, len(frames) * data.frame_shift)


def _from_audio(
    run: Run, audio: Mapping[str, Clip], sample_rate: int | None, dither: float, seed: int
) -> Iterator[Utterance]:
    batches = list(recording_batches(audio))
    tasks = (([audio[utt] for utt in utts], sample_rate, dither, seed) for utts in batches)
    results = track(run.map("mfcc", compute_mfccs, tasks), "Computing features", len(batches))
    first_rate = None
    for utts, computed in zip(batches, results, strict=True):
        for utt, (frames, seconds, rate) in zip(utts, computed, strict=True):
            first_rate = first_rate or rate
            if rate != first_rate and not sample_rate:
                cause = f"is at {rate} Hz, and those before it at {first_rate} Hz"
                raise audio[utt].recording.error(cause, "Choose one rate with --sample-rate")
            yield utt, frames, seconds


def _write_archives(
    run: Run, data: DataDir, utterances: Iterable[Utterance], source: Path
) -> tuple[dict[str, int], dict[str, Seconds]]:
    """Write features and statistics. Returns the frames and seconds of those that have any."""
    lengths: dict[str, int] = {}
    seconds: dict[str, Seconds] = {}
    stats: dict[str, np.ndarray] = {}

    def usable() -> Iterator[tuple[str, np.ndarray]]:
        for utt, frames, duration in utterances:
            if len(frames):
                lengths[utt], seconds[utt] = len(frames), round(duration, 6)
                stats[data.utt2spk[utt]] = cmvn_stats(frames) + stats.get(data.utt2spk[utt], 0)
                yield utt, frames

    def write(name: str, entries: Iterable[tuple[str, np.ndarray]], double: bool) -> None:
        ark, named = run.dir / f"{name}.ark", run.final_dir / f"{name}.ark"
        write_ark(ark, entries, scp=ark.with_suffix(".scp"), named=named, double=double)

    write("feats", usable(), double=False)
    if not lengths:
        cause = "has no audio as long as one frame of 25 ms"
        raise InputError(cause, "Check the recordings", source)
    write("cmvn", sorted(stats.items()), double=True)
    return lengths, seconds


def compute_mfccs(
    wanted: list[Clip], sample_rate: int | None, dither: float, seed: int
) -> list[Computed]:
    computed = []
    for clip, (samples, rate) in zip(wanted, read_clips(wanted), strict=True):
        if not mfcc.MIN_SAMPLE_RATE <= rate <= mfcc.MAX_SAMPLE_RATE:
            limits = f"{mfcc.MIN_SAMPLE_RATE} to {mfcc.MAX_SAMPLE_RATE} Hz"
            raise clip.recording.error(
                f"is at {rate} Hz, outside {limits}", "Convert it, or mend its header"
            )
        target = sample_rate or rate
        frames = mfcc.mfcc(mfcc.dithered(resampled(samples, rate, target), dither, seed), target)
        if not np.isfinite(frames).all():
            raise clip.recording.error("has samples that are not finite", "Mend or remove it")
        computed.append((frames, len(samples) / rate, rate))
    return computed
