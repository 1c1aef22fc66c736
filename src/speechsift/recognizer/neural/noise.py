"""Additive noise for test sets. Needs torch and torchaudio."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from speechsift.core.extras import require

if TYPE_CHECKING:
    import torch
    import torchaudio
else:
    torch, torchaudio = require("torch"), require("torchaudio")

_INT16_MAX = 32767


def mix(speech: np.ndarray, noise: np.ndarray, snr: float) -> np.ndarray:
    """speech + a·noise in 16 bits, with a such that 10 log10(‖speech‖² / ‖a·noise‖²) = `snr`.

    A sum that would clip is scaled down whole, which keeps the ratio.
    """
    torch.set_num_threads(1)  # sums keep their order
    signals = (torch.tensor(signal, dtype=torch.float64) for signal in (speech, noise, snr))
    mixed = torchaudio.functional.add_noise(*signals).numpy()
    return np.rint(mixed * min(1, _INT16_MAX / np.abs(mixed).max())).astype(np.int16)


def resampled(samples: np.ndarray, rate: int, new_rate: int) -> np.ndarray:
    torch.set_num_threads(1)
    return torchaudio.functional.resample(torch.tensor(samples), rate, new_rate).numpy()


def excerpt(noise: np.ndarray, length: int, rng: np.random.Generator) -> np.ndarray:
    """A stretch from a random place, going round where the noise ends."""
    return noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")


def babble(utterances: Iterable[np.ndarray], length: int, num_talkers: int) -> np.ndarray:
    """The sum of `num_talkers` streams of speech, with every utterance equally loud."""
    speech, wanted = [], length * num_talkers
    for samples in utterances:
        if samples.any():
            speech.append(samples / np.sqrt(np.square(samples, dtype=np.float64).mean()))
            wanted -= len(samples)
        if wanted <= 0:
            break
    joined = np.concatenate([np.zeros(0), *speech])
    length = min(length, len(joined))
    starts = np.arange(num_talkers) * len(joined) // num_talkers
    streams = (joined.take(start + np.arange(length), mode="wrap") for start in starts)
    return sum(streams, np.zeros(length)).astype(np.float32)
