"""Where frames come from: stored features, cepstra of the audio, or an encoder."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from speechsift.core.resampling import resampled
from speechsift.corpus.audio import Clip, read_clips
from speechsift.corpus.base import Corpus
from speechsift.corpus.features import Features
from speechsift.errors import InputError
from speechsift.recognizer.engine import mfcc
from speechsift.recognizer.neural.encoder import load_encoder, located
from speechsift.sound.feature_profile import FeatureProfile, spread_over, stored_features
from speechsift.sound.frames import FeatureKind
from speechsift.sound.options import SoundSettings, has_features

Batch = Features | list[Clip]

USUAL_RATE = 16_000
_CLIPS_IN_BATCH, _MATRICES_IN_BATCH = 64, 1024
_ENCODER_SHIFT = 0.02
_PROBED_CLIPS = 12
_FROM_AUDIO = "Make both in the same way, or work from the audio with --sound-from audio"


class Heard(NamedTuple):
    features: np.ndarray
    seconds: float
    rate: int  # of the audio as it is stored; 0 for features


@dataclass(frozen=True)
class FrontEnd:
    sample_rate: int = USUAL_RATE
    profile: FeatureProfile | None = None  # of the pool's features, if those are what is read
    encoder: str | None = None
    encoder_layers: int | None = None
    highest_rate: int | None = None  # audio is cut to the band that this rate has

    @staticmethod
    def choose(settings: SoundSettings, pool: Corpus, target: Corpus | None) -> FrontEnd:
        """Stored features where all have them, since that is the quickest; else the audio."""
        sets = [pool] if target is None else [pool, target]
        is_stored = all(map(has_features, sets)) or not all(x.gives("audio") for x in sets)
        if settings.source == "features" or (
            is_stored and has_features(pool) and not settings.needs_audio
        ):
            if not has_features(pool):
                raise InputError("has no feats.scp", "Leave --sound-from out", pool.path)
            profile = FeatureProfile.of_data(pool)
            return FrontEnd(profile.sample_rate or USUAL_RATE, profile)
        if not pool.gives("audio"):
            raise pool.lacks("audio")
        rate = settings.sample_rate
        if not rate and target is not None and target.gives("audio"):
            # A band that the target lacks, or part of it does, would make false likenesses.
            rate = min(USUAL_RATE, *(rate for _, rate in read_clips(_probed_clips(target))))
        if name := settings.encoder:
            name = located(name)
            own_rate = load_encoder(name, settings.encoder_layers).sample_rate
            return FrontEnd(own_rate, None, name, settings.encoder_layers, rate)
        return FrontEnd(max(rate or USUAL_RATE, mfcc.MIN_SAMPLE_RATE))

    @property
    def kind(self) -> FeatureKind:
        return self.profile.kind if self.profile else "learnt" if self.encoder else "cepstra"

    @property
    def shift(self) -> float:
        if self.profile:
            return self.profile.shift
        return _ENCODER_SHIFT if self.encoder else mfcc.FRAME_SHIFT

    @property
    def name(self) -> str:
        if self.profile:
            return "stored features"
        return self.encoder or f"audio at {self.sample_rate} Hz"

    def check(self, target: Corpus) -> None:
        """Fail unless the target's frames can be made as the pool's were."""
        if not target.gives("audio") and not (self.profile and has_features(target)):
            if not has_features(target):
                raise target.lacks("audio")
            remedy = "Give its audio, or make the features of both in the same way"
            raise InputError("has only features, and the pool's audio is used", remedy, target.path)
        if not self.profile:
            return
        if has_features(target):
            own, what = FeatureProfile.of_data(target), "its features"
        else:
            matrices = [heard.features for heard in self.read(_probed_clips(target))]
            if not any(map(len, matrices)):
                return
            own, what = FeatureProfile.of_matrices(matrices, mfcc.FRAME_SHIFT), "its audio's MFCCs"
        if difference := self.profile.difference(own):
            cause = f"{what} and the pool's features were made differently: {difference}"
            raise InputError(cause, _FROM_AUDIO, target.path)

    def within(self, rate: int) -> FrontEnd:
        """For a target whose band may be wider than that of a pool at this rate."""
        return replace(self, highest_rate=min(rate, self.highest_rate or rate) or None)

    def batches(self, corpus: Corpus) -> Iterator[tuple[list[int], Batch]]:
        """The jobs' shares of the utterances, with their places in the corpus."""
        ids = corpus.ids
        if self.profile and has_features(corpus):
            features = stored_features(corpus)
            for first in range(0, len(ids), _MATRICES_IN_BATCH):
                utts = ids[first : first + _MATRICES_IN_BATCH]
                yield list(range(first, first + len(utts))), features.subset(utts)
            return
        clips = list(map(corpus.clips().__getitem__, ids))
        names = [clip.recording.name for clip in clips]
        places: list[int] = []
        for _, own in groupby(sorted(range(len(ids)), key=names.__getitem__), names.__getitem__):
            places += own  # a recording's segments stay together, so that it is read once
            if len(places) >= _CLIPS_IN_BATCH:
                yield places, [clips[place] for place in places]
                places = []
        if places:
            yield places, [clips[place] for place in places]

    def read(self, batch: Batch) -> Iterator[Heard]:
        if isinstance(batch, Features):
            for utt, features in batch.read():
                if self.profile and features.shape[1] != (dim := len(self.profile.steps)):
                    cause = f"has {features.shape[1]} dimensions, and others {dim}"
                    raise batch.stored.error(utt, cause, _FROM_AUDIO)
                yield Heard(features, len(features) * self.shift, 0)
            return
        for clip, (samples, rate) in zip(batch, read_clips(batch), strict=True):
            if not mfcc.MIN_SAMPLE_RATE <= rate <= mfcc.MAX_SAMPLE_RATE:
                raise clip.recording.error(f"is at {rate} Hz", "Convert it, or mend its header")
            features = self._of_samples(samples, rate)
            if not np.isfinite(features).all():
                raise clip.recording.error("has samples that are not finite", "Mend or remove it")
            yield Heard(features, len(samples) / rate, rate)

    def _of_samples(self, samples: np.ndarray, rate: int) -> np.ndarray:
        narrow = min(rate, self.sample_rate, self.highest_rate or rate)
        samples = resampled(resampled(samples, rate, narrow), narrow, self.sample_rate)
        if self.encoder:
            return load_encoder(self.encoder, self.encoder_layers)(samples)
        return mfcc.mfcc(mfcc.dithered(samples, 1.0, 0), self.sample_rate)


def _probed_clips(corpus: Corpus) -> list[Clip]:
    clips: Sequence[Clip] = list(corpus.clips().values())
    return list(spread_over(clips, _PROBED_CLIPS))
