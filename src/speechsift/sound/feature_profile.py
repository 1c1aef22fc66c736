"""Tells how stored features were made, as far as can be seen, so that two sets can be compared."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.corpus.features import Features, features_with
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError
from speechsift.formats.audio import recording_shape
from speechsift.formats.summary import read_summary
from speechsift.formats.tables import locate
from speechsift.formats.text import read_lines
from speechsift.recognizer.engine.mfcc import NUM_CEPSTRA
from speechsift.sound.frames import FeatureKind

Item = TypeVar("Item")

_PROBED, _PROBED_RECORDINGS = 48, 8
_WIDEST_SPECTRUM = 160
_SMOOTH = 0.6  # the correlation of a filterbank's neighbouring bands is well above this
# Noise can change a dimension's steps by this factor, and gain its size, but neither does both.
_OTHER_SCALE = 2.5
_CENTRED, _OFF_CENTRE = 0.3, 0.9  # the largest mean, in standard deviations
_HARMLESS_SETTINGS = ("--dither", "--allow-downsample", "--allow-upsample")
_KALDI_RATE = 16_000  # where its conf names none; it may have resampled the audio to that
_SAMPLE_FREQUENCY = re.compile(r"--sample-frequency=([1-9]\d{3,5})(\.0*)?").fullmatch


@dataclass(frozen=True)
class FeatureProfile:
    kind: FeatureKind
    shift: float
    steps: list[float]  # how far each dimension moves from one frame to the next
    sizes: list[float]  # each one's root mean square
    offset: float
    sample_rate: int | None = None
    settings: dict[str, list[str]] | None = None  # by file, from Kaldi's copy of its conf/

    @staticmethod
    def of_matrices(matrices: Sequence[np.ndarray], shift: float) -> FeatureProfile:
        frames = np.concatenate(matrices).astype(float)
        steps = np.abs(np.diff(frames, axis=0, append=frames[-1:])).mean(axis=0)
        mean, spread = frames.mean(axis=0), frames.std(axis=0) + 1e-9
        scores, dim = (frames - mean) / spread, frames.shape[1]
        kind: FeatureKind = "learnt" if dim > _WIDEST_SPECTRUM else "cepstra"
        if NUM_CEPSTRA < dim <= _WIDEST_SPECTRUM:
            kind = "filterbank" if (scores[:, 1:] * scores[:, :-1]).mean() > _SMOOTH else kind
        sizes, offset = np.hypot(mean, spread), float(np.abs(mean / spread).max())
        return FeatureProfile(kind, shift, steps.tolist(), sizes.tolist(), offset)

    @staticmethod
    def of_data(data: DataDir) -> FeatureProfile:
        matrices = [frames for _, frames in stored_features(data).read(spread_over(data.utts))]
        profile = FeatureProfile.of_matrices(matrices, data.frame_shift)
        settings = _settings(data)
        return replace(profile, sample_rate=_sample_rate(data, settings), settings=settings)

    def difference(self, other: FeatureProfile) -> str | None:
        """What shows that the `other` features were not made as these were."""
        if len(other.steps) != len(self.steps):
            return f"{len(other.steps)} dimensions against {len(self.steps)}"
        if not np.isclose(other.shift, self.shift):
            return f"a frame every {other.shift:g} s against {self.shift:g} s"
        if self.sample_rate and other.sample_rate not in (None, self.sample_rate):
            return f"{other.sample_rate} Hz against {self.sample_rate} Hz"
        for name, flags in (self.settings or {}).items():
            if changed := set(flags) ^ set((other.settings or {}).get(name, flags)):
                return f"conf/{name} differs in {' '.join(sorted(changed))}"
        if not (any(self.steps) and any(other.steps)):
            return None  # digital silence shows nothing
        if other.kind != self.kind:
            return f"{other.kind} against {self.kind}"
        if min(self.offset, other.offset) < _CENTRED < _OFF_CENTRE < max(self.offset, other.offset):
            return "only one side has had its mean subtracted"
        theirs, ours = (np.array([x.steps, x.sizes]) + 1e-9 for x in (other, self))
        ratios = theirs / ours
        rescaled = (ratios > _OTHER_SCALE).all(axis=0) | (ratios < 1 / _OTHER_SCALE).all(axis=0)
        if rescaled.any():
            dim = int(rescaled.argmax())
            return f"dimension {dim} is on {ratios[0, dim]:.2g} times the scale"
        return None


def stored_features(data: DataDir) -> Features:
    return features_with(data, FeatureOptions(norm_means=False, delta_order=0))


def spread_over(items: Sequence[Item], count: int = _PROBED) -> Sequence[Item]:
    """At most so many, at even steps."""
    return items[:: -(-len(items) // count)]


def _settings(data: DataDir) -> dict[str, list[str]]:
    def flags(path: Path) -> list[str]:
        words = (word for _, line in read_lines(path) for word in line.partition("#")[0].split())
        plain = (word.lower().replace("_", "-") for word in words)
        return [word for word in plain if not word.startswith(_HARMLESS_SETTINGS)]

    return {path.name: flags(path) for path in sorted(data.path.glob("conf/*.conf"))}


def _sample_rate(data: DataDir, settings: dict[str, list[str]]) -> int | None:
    """As `make-features` or Kaldi was told; else that of the audio."""
    place = data.table("feats.scp")[data.utts[0]]
    archive = locate(place.rpartition(":")[0] or place, data.file("feats.scp"))
    with suppress(InputError, OSError):
        summary = read_summary(archive.parent if archive else data.path)
        if summary.stage == "make_features" and summary.details.get("computed"):
            return summary.options.get("sample_rate") or _audio_rate(data)
    told = next(filter(None, map(_SAMPLE_FREQUENCY, chain(*settings.values()))), None)
    if told:
        return int(told[1])
    return _KALDI_RATE if settings.keys() & {"mfcc.conf", "fbank.conf"} else _audio_rate(data)


def _audio_rate(data: DataDir) -> int | None:
    """Known if a few files agree. No command is run for it."""
    with suppress(InputError, OSError):
        clips = spread_over(list(data.clips().values()), _PROBED_RECORDINGS)
        if not any(clip.recording.entry.endswith("|") for clip in clips):
            rates = {recording_shape(clip.recording)[2] for clip in clips}
            return rates.pop() if len(rates) == 1 else None
    return None
