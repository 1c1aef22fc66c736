"""Make a noisy copy of a corpus, at a given signal-to-noise ratio."""

from __future__ import annotations

import io
import zlib
from pathlib import Path
from typing import Annotated

import numpy as np
import soundfile

from speechsift.core.progress import log, track
from speechsift.core.resampling import resampled
from speechsift.corpus.audio import Clip, read_clips
from speechsift.corpus.base import Corpus
from speechsift.corpus.export import FORMER_IDS
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.export import as_data_dir
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.summary import Summary
from speechsift.formats.tables import write_table
from speechsift.recognizer.engine.noise import babble, excerpt, mix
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

_BABBLE_SECONDS = 30
_NUM_TALKERS = 8
_UTTERANCES_PER_TASK = 200

Sound = tuple[np.ndarray, int]  # samples and their rate


@stage(example="speechsift add-noise --noise babble --snr 6 data/local/test exp/test_babble6")
def add_noise(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with wav.scp, a manifest or a folder of audio.")],
    output_dir: OutputDir,
    *,
    noise: Annotated[
        StrPath, Input("white, babble, or an audio file of noise.", keywords=("white", "babble"))
    ] = "white",
    snr: Annotated[
        float, Option("Signal-to-noise ratio over each utterance, in dB.", min=-60, max=120)
    ] = 6.0,
    babble_data: Annotated[
        StrPath | None, Input("Corpus whose speech makes the babble; else DATA_DIR.")
    ] = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Write each utterance with noise added, as a data dir without features.

    Needs the extra `neural`. An utterance gets the same stretch of noise at every ratio.
    """
    if babble_data and noise != "babble":
        raise UsageError("--babble-data needs --noise babble.")
    corpus = Corpus.read(data_dir)
    data, clips = as_data_dir(corpus, run.scratch / "tables", with_audio=False)
    wanted = list(clips.items())
    recorded = None
    if noise != "white":
        talkers = Corpus.read(babble_data) if babble_data else corpus
        recorded = _babble(talkers, seed) if noise == "babble" else _read_noise(Path(noise))
        if not recorded[0].any():
            place = talkers.path if noise == "babble" else noise
            raise InputError("holds only silence", "Give audio that can be heard", place)
    tasks = (
        (wanted[start : start + _UTTERANCES_PER_TASK], recorded, snr, seed)
        for start in range(0, len(wanted), _UTTERANCES_PER_TASK)
    )
    results = (row for rows in run.map("mix", _mix, tasks, threads=True) for row in rows)

    (run.dir / "wav").mkdir()
    files, untouched = {}, []
    for number, (utt, wav, mixed) in enumerate(track(results, "Mixing", len(wanted)), 1):
        name = Path("wav", f"{number:06}.wav")  # an id need not be a safe file name
        (run.dir / name).write_bytes(wav)
        files[utt] = run.final_dir / name
        untouched += [] if mixed else [utt]
    if untouched:
        log.warning("the speech or its noise is all zeros, so none is added to %s", some(untouched))
    _write_tables(data, files, run.dir)
    mixed_count = len(files) - len(untouched)
    line = f"Added {Path(noise).name} noise at {snr:g} dB to {mixed_count:,} utterances"
    return Summary([line], details={"utterances": len(files), "without_noise": len(untouched)})


def _babble(data: Corpus, seed: int) -> Sound:
    every = list(data.clips().values())
    order = np.random.default_rng(seed).permutation(len(every))
    _, rate = next(read_clips(every[:1]))
    sounds = read_clips(every[index] for index in order)
    speech = (resampled(*sound, rate) for sound in sounds if len(sound[0]))
    return babble(speech, _BABBLE_SECONDS * rate, _NUM_TALKERS), rate


def _read_noise(path: Path) -> Sound:
    try:
        with open(path, "rb") as file:
            samples, rate = soundfile.read(file, dtype="float32", always_2d=True)
    except soundfile.SoundFileError:
        raise InputError("is not readable audio", "Give a WAV or FLAC file", path) from None
    return np.nan_to_num(samples[:, 0]), rate


def _mix(
    wanted: list[tuple[str, Clip]], recorded: Sound | None, snr: float, seed: int
) -> list[tuple[str, bytes, bool]]:
    """Each utterance, its WAV file, and whether noise could be added."""
    results, at_rate = [], {}
    for (utt, _), (speech, rate) in zip(wanted, read_clips(c for _, c in wanted), strict=True):
        rng = np.random.default_rng((seed, zlib.crc32(utt.encode())))
        if recorded is None:
            noise = rng.standard_normal(len(speech))
        else:
            if rate not in at_rate:
                at_rate[rate] = resampled(*recorded, rate)
            noise = excerpt(at_rate[rate], len(speech), rng)
        audible = bool(speech.any() and noise.any())
        samples, wav = mix(speech, noise, snr) if audible else speech.astype(np.int16), io.BytesIO()
        soundfile.write(wav, samples, rate, "PCM_16", format="WAV")
        results.append((utt, wav.getvalue(), audible))
    return results


def _write_tables(data: DataDir, files: dict[str, Path], folder: Path) -> None:
    """Each utterance is now a recording, so only the tables of utterances and speakers hold."""
    names = (path.name.removesuffix(".gz") for path in data.path.iterdir())
    stale = [name for name in names if not name.startswith(("text", "utt2", "spk2", FORMER_IDS))]
    write_subset(data, data.utts, folder, skip=[*stale, "utt2num_frames"])
    (folder / "segments").unlink(missing_ok=True)
    write_table(folder / "wav.scp", files)
