"""Additive noise for test sets."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

_INT16_MAX = 32767


def mix(speech: np.ndarray, noise: np.ndarray, snr: float) -> np.ndarray:
    """speech + a·noise in 16 bits, with a such that 10 log10(‖speech‖² / ‖a·noise‖²) = `snr`.

    A sum that would clip is scaled down whole, which keeps the ratio.
    """
    speech, noise = speech.astype(np.float64), noise.astype(np.float64)
    scale = np.sqrt(np.square(speech).sum() / np.square(noise).sum()) * 10 ** (-snr / 20)
    mixed = speech + scale * noise
    return np.rint(mixed * min(1, _INT16_MAX / np.abs(mixed).max())).astype(np.int16)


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
