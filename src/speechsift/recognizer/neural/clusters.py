"""Posteriors over clusters of an encoder's states, which fit any language and need no transcripts.

The standardised dimensions are cut into equal parts, each with its own k-means centres, as in
product quantisation. A part's posteriors are softmax(cos(x, centre) / T), and the parts weigh the
same, so a KL-HMM's cost is the mean of theirs. One codebook of as many classes recognises no
better, and has so few frames in each that a flat start learns its first alignment by heart.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from speechsift.core.kmeans import learn_centres
from speechsift.formats.neural_models import StoredClusters

NUM_PARTS = 4
FRAMES_PER_CENTRE = 20  # at least; less speech gets fewer centres
_TEMPERATURE = 0.06


def learn_clusters(
    states: np.ndarray, count: int, encoder: str, layers: int, rng: np.random.Generator
) -> StoredClusters:
    """`count` centres for each part of these frames, or as many as they allow."""
    count = min(count, len(states) // FRAMES_PER_CENTRE)
    mean, scale = states.mean(0, dtype=float), states.std(0, dtype=float) + 1e-6
    mean, scale = mean.astype(np.float32), scale.astype(np.float32)
    parts = _directions((states - mean) / scale, NUM_PARTS)
    centres = np.hstack([learn_centres(part, count, rng) for part in parts])
    return StoredClusters(encoder, layers, mean, scale, centres, NUM_PARTS, _TEMPERATURE)


def cluster_posteriors(model: StoredClusters, states: np.ndarray) -> np.ndarray:
    frames = _directions((states - model.mean) / model.scale, model.num_parts)
    centres = _directions(model.centres, model.num_parts)
    cosines = np.stack([x @ c.T for x, c in zip(frames, centres, strict=True)], axis=1)
    posteriors = special.softmax(cosines / model.temperature, axis=2) / model.num_parts
    return posteriors.reshape(len(states), -1)


def _directions(rows: np.ndarray, num_parts: int) -> list[np.ndarray]:
    parts = np.array_split(rows, num_parts, axis=1)
    return [part / np.linalg.norm(part, axis=1, keepdims=True).clip(1e-12) for part in parts]
