"""K-means, by matrix products small enough to stay in the cache."""

from __future__ import annotations

import numpy as np

from speechsift.core.compiled import compiled

POINTS_PER_CENTRE = 512  # more are not looked at
# Points for each centre, and passes over them: the early moves need few points to be right.
_SCHEDULE = ((32, 6), (128, 5), (POINTS_PER_CENTRE, 3))
# Going past the mean about halves the passes that Lloyd's method needs.
_OVERSHOOT = 1.7
_SCORES_IN_CACHE = 1 << 16


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The number of each point's nearest centre: the one with the largest x·c - |c|² / 2."""
    weights = np.vstack([centres.T, -0.5 * np.square(centres).sum(axis=1)]).astype(np.float32)
    step = max(_SCORES_IN_CACHE // len(centres), 64)
    padded = np.ones((step, len(weights)), np.float32)
    scores, found = np.empty((step, len(centres)), np.float32), np.empty(len(points), np.intp)
    for first in range(0, len(points), step):
        size = min(step, len(points) - first)
        padded[:size, :-1] = points[first : first + step]
        np.matmul(padded, weights, out=scores)  # whole, so that rounding is the same for any size
        scores[:size].argmax(axis=1, out=found[first : first + step])
    return found


def learn_centres(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` centres, or as many as there are points."""
    drawn = rng.choice(len(points), min(len(points), count * POINTS_PER_CENTRE), replace=False)
    sample = points[drawn].astype(np.float32, copy=False)
    centres = sample[:count].copy()
    for size, passes in _SCHEDULE:
        part = sample[: size * count]
        for left in reversed(range(passes)):
            sums, sizes = np.zeros(centres.shape), np.zeros(len(centres))
            _accumulate(part, nearest(part, centres), sums, sizes)
            used = sizes > 0
            moves = sums[used] / sizes[used, None] - centres[used]
            centres[used] += (_OVERSHOOT if left else 1) * moves
            if left:
                centres[~used] = part[rng.integers(len(part), size=(~used).sum())]
    return centres


@compiled
def _accumulate(points: np.ndarray, found: np.ndarray, sums: np.ndarray, sizes: np.ndarray) -> None:
    for point, centre in enumerate(found):
        sizes[centre] += 1
        for dim in range(points.shape[1]):
            sums[centre, dim] += points[point, dim]
