"""The options that say how sound becomes units. Nothing here is slow to import."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal, TypeGuard

from speechsift.corpus.base import Corpus
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import UsageError
from speechsift.runtime.options import Option

SoundSource = Literal["features", "audio"]

SoundFrom = Annotated[
    SoundSource | None, Option("What to read; else stored features where every set has them.")
]
SampleRate = Annotated[
    int | None,
    Option("Rate at which audio is compared; else 16000, or the target's.", min=4000, max=48_000),
]
NumClusters = Annotated[int | None, Option("Sound units to learn; else 512.", min=2, max=2**14)]
EncoderName = Annotated[
    str | None, Option("Hugging Face speech model, by name or folder, to use in place of MFCCs.")
]
EncoderLayers = Annotated[int | None, Option("Layers of it to run; else a third.", min=1)]


@dataclass(frozen=True)
class SoundSettings:
    source: SoundSource | None = None
    sample_rate: int | None = None
    num_clusters: int | None = None
    encoder: str | None = None
    encoder_layers: int | None = None

    def __post_init__(self) -> None:
        if self.encoder_layers and not self.encoder:
            raise UsageError("--encoder-layers needs --encoder.")
        if self.source == "features" and self.needs_audio:
            raise UsageError("--encoder and --sample-rate need the audio, not stored features.")

    @property
    def needs_audio(self) -> bool:
        return self.source == "audio" or bool(self.encoder or self.sample_rate)


def has_features(corpus: Corpus) -> TypeGuard[DataDir]:
    return isinstance(corpus, DataDir) and corpus.has("feats.scp")


def has_sound(corpus: Corpus) -> bool:
    return corpus.gives("audio") or has_features(corpus)


def lists_durations(corpus: Corpus) -> bool:
    """Whether this is a data dir whose durations can be had without opening its audio."""
    tables = ("utt2dur", "segments", "utt2num_frames", "reco2dur")
    return isinstance(corpus, DataDir) and any(map(corpus.has, tables))
