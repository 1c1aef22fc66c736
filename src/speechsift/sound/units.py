"""Learns units from a corpus by k-means, and finds them in it or in another, in jobs.

Audio is read once. Its frames wait in the scratch folder, at 6 MB an hour, until there are centres.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speechsift.core.kmeans import POINTS_PER_CENTRE, learn_centres, nearest
from speechsift.core.progress import log, track
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, some
from speechsift.runtime.command import Run
from speechsift.sound.frames import analysed
from speechsift.sound.front_end import Batch, FrontEnd
from speechsift.sound.sound_set import SoundSet, Timing
from speechsift.text.ngrams import offsets

_USUAL_UNITS = 512
_FRAMES_PER_UNIT = 20  # a pool of a few minutes gets fewer units
_LARGEST_HALF = float(np.finfo(np.float16).max)


@dataclass(frozen=True)
class UnitModel:
    """A frame `x` is the unit whose centre is nearest to `(x - mean) / scale`."""

    front_end: FrontEnd
    mean: np.ndarray
    scale: np.ndarray
    centres: np.ndarray
    rates: tuple[int, int]  # the lowest and highest of the pool's audio; 0 for stored features


class _Spooled(NamedTuple):
    """One job's utterances, or all."""

    lengths: np.ndarray
    traits: np.ndarray
    seconds: np.ndarray
    rates: np.ndarray


@dataclass(frozen=True)
class _Spool:
    name: str
    files: dict[Path, int]  # with the number of frames in each
    places: np.ndarray  # of the corpus's utterances among those spooled
    utts: _Spooled

    @property
    def rates(self) -> tuple[int, int]:
        return int(self.utts.rates.min()), int(self.utts.rates.max())


def learn_units(
    run: Run, pool: Corpus, front_end: FrontEnd, count: int | None, seed: int
) -> tuple[UnitModel, SoundSet]:
    spool, rng = _spool(run, pool, front_end, "pool"), np.random.default_rng(seed)
    total = sum(spool.files.values())
    count = min(count or _USUAL_UNITS, max(total // _FRAMES_PER_UNIT, 1))
    sample = np.concatenate(list(_sampled(spool, count * POINTS_PER_CENTRE / total, rng)))
    mean, scale = sample.mean(axis=0, dtype=float), sample.std(axis=0, dtype=float) + 1e-6
    mean, scale = mean.astype(np.float32), scale.astype(np.float32)
    sample -= mean
    sample /= scale
    model = UnitModel(front_end, mean, scale, learn_centres(sample, count, rng), spool.rates)
    return model, _quantized(run, spool, model)


def find_units(run: Run, target: Corpus, model: UnitModel) -> SoundSet:
    (lowest, highest), front_end = model.rates, model.front_end
    spool = _spool(run, target, front_end.within(highest), "target")
    band = min(filter(None, (lowest, front_end.sample_rate, front_end.highest_rate)))
    if 0 < (rate := spool.rates[0]) < band:
        message = "%s has audio at %d Hz. Make the units from audio, with --sample-rate %d"
        log.warning(message, target.path, rate, rate)
    return _quantized(run, spool, model)


def _spool(run: Run, corpus: Corpus, front_end: FrontEnd, name: str) -> _Spool:
    places: list[int] = []
    files: list[Path] = []

    def tasks() -> Iterator[tuple[object, ...]]:
        for own, batch in front_end.batches(corpus):
            places.extend(own)
            files.append(run.scratch / f"{name}.{len(files)}.frames.npy")
            yield front_end, batch, files[-1]

    parts = list(
        track(run.map(f"listen_{name}", spool_frames, tasks()), f"Listening to the {name}")
    )
    sizes = {file: int(part.lengths.sum()) for file, part in zip(files, parts, strict=True)}
    if not any(sizes.values()):
        cause = "has no audio as long as one frame of 25 ms"
        raise InputError(cause, "Check the recordings", corpus.path)
    utts = _Spooled(*map(np.concatenate, zip(*parts, strict=True)))
    if short := [corpus.ids[places[at]] for at in np.flatnonzero(utts.lengths == 0)]:
        log.warning("%s: too short to have any sound: %s", corpus.path, some(short))
    return _Spool(name, sizes, np.argsort(places), utts)


def spool_frames(front_end: FrontEnd, batch: Batch, path: Path) -> _Spooled:
    spooled, utts = [], []
    for features, seconds, rate in front_end.read(batch):
        frames, traits = analysed(features, front_end.kind, front_end.shift)
        spooled.append(_packed(frames))
        utts.append((len(frames), traits, seconds if len(frames) else 0.0, rate))
    np.save(path, np.concatenate(spooled))
    lengths, traits, durations, rates = map(np.array, zip(*utts, strict=True))
    traits = traits.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)
    return _Spooled(lengths, traits, durations, rates)


def _packed(frames: np.ndarray) -> np.ndarray:
    """The upper half of each float32, as in bfloat16. numpy's float16 is far slower to convert."""
    return (frames.view(np.uint32) >> 16).astype(np.uint16)


def _unpacked(halves: np.ndarray) -> np.ndarray:
    return np.left_shift(halves, 16, dtype=np.uint32).view(np.float32)


def _sampled(spool: _Spool, share: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
    for file, size in spool.files.items():
        drawn = np.sort(rng.choice(size, min(int(np.ceil(share * size)), size), replace=False))
        yield _unpacked(np.load(file, mmap_mode="r")[drawn])


def _quantized(run: Run, spool: _Spool, model: UnitModel) -> SoundSet:
    tasks = ((file, model.mean, model.scale, model.centres) for file in spool.files)
    parts = run.map(f"units_{spool.name}", quantize_frames, tasks)
    with tempfile.TemporaryFile(dir=run.scratch) as file:
        for part in track(parts, "Finding units", len(spool.files)):
            part.tofile(file)
        tokens = np.asarray(np.memmap(file, np.uint16, "r"))
    lengths, traits, seconds, _ = spool.utts
    starts, count = offsets(lengths)[:-1], len(model.centres)
    sound = SoundSet(tokens, starts, lengths, count, traits, seconds, timing_of(spool.rates))
    return sound.subset(spool.places)


def timing_of(rates: tuple[int, int]) -> Timing:
    return "measured" if rates[0] else "listed"


def quantize_frames(
    path: Path, mean: np.ndarray, scale: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    frames = _unpacked(np.load(path))
    frames -= mean
    frames /= scale
    return nearest(frames, centres).astype(np.uint16)
