"""What the training of an MLP is given, and when it stops. Needs no torch."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speechsift.core.network_inputs import normalise_utterance

# An epoch that gains less dev cross-entropy than this share has stalled.
_MIN_GAIN = 0.01
_STALLS_TO_STOP = 2


@dataclass(frozen=True)
class Settings:
    context: int
    hidden_size: int
    num_layers: int
    learning_rate: float
    input_noise: float
    batch_size: int
    max_epochs: int
    device: str
    num_threads: int
    seed: int


@dataclass(frozen=True, eq=False)
class Examples:
    """Example i is the window of `frames` that begins at `starts[i]`. Nothing is stored spliced.

    With `epochs`, it belongs to epoch `epochs[i]` alone, counted from 0.
    """

    frames: np.ndarray
    starts: np.ndarray
    labels: np.ndarray
    epochs: np.ndarray | None = None

    @classmethod
    def of(
        cls, utterances: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]], context: int
    ) -> Examples:
        """From each utterance's features, the label of each frame, and the frames to take."""
        frames, starts, labels, size = [], [], [], 0
        for features, states, chosen in utterances:
            frames.append(np.pad(normalise_utterance(features), ((context,), (0,)), "edge"))
            starts.append(size + chosen)
            labels.append(states[chosen])
            size += len(frames[-1])
        return cls(np.concatenate(frames), np.concatenate(starts), np.concatenate(labels))


class Epoch(NamedTuple):
    rows: np.ndarray  # of the examples
    rates: np.ndarray  # the learning rate of each step
    steps_before: int


def next_epoch(settings: Settings, examples: Examples, dev_losses: Sequence[float]) -> Epoch | None:
    """None once training should end.

    Examples that belong to epochs fix the length of training, so the rate falls evenly to zero.
    """
    done = len(dev_losses)
    if examples.epochs is None:
        if (rate := next_learning_rate(settings, dev_losses)) is None:
            return None
        count = -(-len(examples.labels) // settings.batch_size)
        return Epoch(np.arange(len(examples.labels)), np.full(count, rate), done * count)
    steps = np.cumsum([0, *-(-np.bincount(examples.epochs) // settings.batch_size)])
    if done + 1 == len(steps):
        return None
    rates = settings.learning_rate * (1 - np.arange(steps[done], steps[done + 1]) / steps[-1])
    return Epoch(np.flatnonzero(examples.epochs == done), rates, int(steps[done]))


def count_stalls(dev_losses: Sequence[float]) -> int:
    """The epochs that did not beat the best before them by enough."""
    best = np.minimum.accumulate(dev_losses)
    return int(np.sum(best[1:] > (1 - _MIN_GAIN) * best[:-1]))


def next_learning_rate(settings: Settings, dev_losses: Sequence[float]) -> float | None:
    """Halved after an epoch that stalls; None once training should end."""
    stalls = count_stalls(dev_losses)
    if stalls >= _STALLS_TO_STOP or len(dev_losses) >= settings.max_epochs:
        return None
    return settings.learning_rate / 2**stalls
