"""A small frame classifier, trained in numpy since the stage must run without torch.

Being trained to tell states apart, it shows a wrong word far more clearly than the GMM that gave
it its first labels.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from speechsift.core.compiled import compiled

OFFSETS = np.array([-11, -8, -6, -4, -2, -1, 0, 1, 2, 4, 6, 8, 11])
_HIDDEN = (256, 192, 192, 128)
_BATCH = 256
_RATE = 3e-3
_WARM_UP = 50
_STRIDE = 2  # neighbouring frames say nearly the same, so they share their scores


@dataclass(frozen=True)
class FrameClassifier:
    """Weights (inputs × outputs) and biases in turn, with rectifiers between the layers."""

    parameters: list[np.ndarray]
    log_priors: np.ndarray

    @classmethod
    def untrained(cls, dim: int, classes: int, random: np.random.Generator) -> FrameClassifier:
        parameters = []
        for inputs, outputs in pairwise((dim * len(OFFSETS), *_HIDDEN, classes)):
            parameters += [random.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)]
        return cls([part.astype(np.float32) for part in parameters], np.zeros(classes, np.float32))

    def scores(self, features: np.ndarray) -> np.ndarray:
        """log P(state | frames) / P(state), but for a constant in each frame."""
        centres = np.arange(0, len(features), _STRIDE)
        scores = self.activations(_windows(features, centres, 0, len(features)))[-1]
        scores -= self.log_priors
        return scores.repeat(_STRIDE, 0)[: len(features)]

    def activations(self, inputs: np.ndarray) -> list[np.ndarray]:
        layers = [inputs]
        for weights, biases in zip(self.parameters[::2], self.parameters[1::2], strict=True):
            if len(layers) > 1:
                np.maximum(layers[-1], 0, out=layers[-1])
            layers.append(layers[-1] @ weights)
            layers[-1] += biases
        return layers

    def gradients(self, inputs: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
        """Of the mean cross-entropy, in the order of `parameters`."""
        *layers, error = self.activations(inputs)
        error -= error.max(1, keepdims=True)
        np.exp(np.maximum(error, -30, out=error), out=error)  # subnormal numbers are slow
        error /= error.sum(1, keepdims=True) * len(labels)
        error[np.arange(len(labels)), labels] -= 1 / len(labels)
        gradients: list[np.ndarray] = []
        for below, weights in zip(layers[::-1], self.parameters[-2::-2], strict=True):
            gradients[:0] = below.T @ error, error.sum(0)
            if below is not inputs:
                error = error @ weights.T
                error *= below > 0
        return gradients


def trained(
    start: FrameClassifier,
    frames: np.ndarray,
    starts: np.ndarray,
    labels: np.ndarray,
    examples: int,
    random: np.random.Generator,
) -> FrameClassifier:
    """Adam, with a rate that falls to nothing. `starts` cuts the frames into utterances, and a
    frame whose label is negative is not learnt from."""
    rows = np.flatnonzero(labels >= 0)
    counts = np.bincount(labels[rows], minlength=len(start.log_priors)) + _BATCH // 8
    priors = np.log(counts / counts.sum()).astype(np.float32)
    network = FrameClassifier([part.copy() for part in start.parameters], priors)
    moments = [np.zeros((2, part.size), np.float32) for part in network.parameters]
    steps = -(-examples // _BATCH)
    order = np.concatenate(
        [random.permutation(rows) for _ in range(1 + steps * _BATCH // len(rows))]
    )
    for step, batch in enumerate(order[: steps * _BATCH].reshape(steps, _BATCH), 1):
        utts = np.searchsorted(starts, batch, "right")[:, None]
        inputs = _windows(frames, batch, starts[utts - 1], starts[utts])
        rate = _RATE * min(step / _WARM_UP, 1) * (1 - (step - 1) / steps)
        rate *= (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
        gradients = network.gradients(inputs, labels[batch])
        for part, gradient, own in zip(network.parameters, gradients, moments, strict=True):
            _adam(part.ravel(), gradient.ravel(), own[0], own[1], np.float32(rate))
    return network


def _windows(
    frames: np.ndarray, centres: np.ndarray, first: np.ndarray | int, end: np.ndarray | int
) -> np.ndarray:
    rows = np.clip(centres[:, None] + OFFSETS, first, end - 1)
    return frames.take(rows, 0).reshape(len(centres), -1)


@compiled(fastmath=True, error_model="numpy")
def _adam(
    values: np.ndarray, gradient: np.ndarray, mean: np.ndarray, square: np.ndarray, rate: np.float32
) -> None:
    tiny = np.float32(1e-16)  # keeps the moments of a dead unit from becoming subnormal
    for at in range(len(values)):
        mean[at] += np.float32(0.1) * (gradient[at] + tiny - mean[at])
        square[at] += np.float32(0.001) * (gradient[at] * gradient[at] + tiny - square[at])
        values[at] -= rate * mean[at] / np.sqrt(square[at] + tiny)
