"""The trained multilayer perceptron, and its use in a hybrid system. Needs no torch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from speechsift.core.network_inputs import normalise_utterance, windows

# Where tuning starts, and what weighs the transitions in alignment.
HYBRID_LM_WEIGHT = 3.0
HYBRID_ALIGN_WEIGHT = 3.0
_FRAMES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Mlp:
    """Layers of (outputs × inputs weights, biases), with rectifiers between and a softmax last."""

    layers: list[tuple[np.ndarray, np.ndarray]]
    context: int

    @property
    def dim(self) -> int:
        """Of one frame of features."""
        return self.layers[0][0].shape[1] // (2 * self.context + 1)

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """log P(state | window) for each frame of one whole utterance."""
        frames = normalise_utterance(features)
        parts = np.array_split(np.arange(len(frames)), 1 + len(frames) // _FRAMES_AT_ONCE)
        return np.concatenate([self._forward(windows(frames, at, self.context)) for at in parts])

    def _forward(self, values: np.ndarray) -> np.ndarray:
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights.T + biases, 0)
        weights, biases = self.layers[-1]
        values = values @ weights.T + biases
        values -= values.max(1, keepdims=True)
        return values - np.log(np.exp(values).sum(1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Hybrid:
    """Scaled likelihoods: p(x | q) / p(x) = P(q | x) / P(q).

    García-Moral et al. (2011), equation 2.
    """

    mlp: Mlp
    log_priors: np.ndarray

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        scores = self.mlp.log_posteriors(features) - self.log_priors
        return scores if pdfs is None else scores.take(pdfs, 1)


def log_priors(counts: np.ndarray, trained: np.ndarray) -> np.ndarray:
    """log P(q) from frame counts, with one added to each.

    A state without `trained` frames gets a prior of 1, since its posterior is noise that a small
    prior would blow up.
    """
    priors = (counts + 1) / (counts.sum() + len(counts))
    return np.log(np.where(trained > 0, priors, 1)).astype(np.float32)
