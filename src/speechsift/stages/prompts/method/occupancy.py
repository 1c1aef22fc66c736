"""What r uniform draws with repeats give from n sentences (Brown et al. 1991, III-B and IV-A).

Their alternating sums (3.1, 3.2) lose all precision in floating point. The same chances
come from p(r + 1, k) = p(r, k) k / n + p(r, k − 1) (1 − (k − 1) / n), for k distinct sentences.
"""

from __future__ import annotations

import math

import numpy as np

from speechsift.core.compiled import compiled

_NEGLIGIBLE = 1e-30


def expected_distinct(draws: int, sentences: int) -> float:
    """n (1 − (1 − 1/n)^r): equation 3.3."""
    if sentences == 1 or draws / sentences < 1e-16:
        return float(min(draws, sentences))
    return -sentences * math.expm1(draws * math.log1p(-1 / sentences))


def duplicate_chance(draws: int, sentences: int) -> float:
    """1 − Π (1 − i/n) for i < r, which equals equation 4.1."""
    if draws > sentences:
        return 1.0
    return abs(math.expm1(np.log1p(-np.arange(draws) * (1 / sentences)).sum()))


def distinct_chances(draws: int, sentences: int) -> np.ndarray:
    """The chance of exactly k distinct sentences, from k = 0: equation 3.2 with m = n − k."""
    chances = np.zeros(min(draws, sentences) + 1)
    _draw(chances, 1 / sentences, draws, 2.0)
    return chances


def draws_needed(distinct: int, sentences: int, confidence: float) -> int:
    """The fewest draws that give at least `distinct` sentences with this chance."""
    return _draw(np.zeros(distinct + 1), 1 / sentences, 2**62, confidence - 1e-12)


@compiled
def _draw(chances: np.ndarray, share: float, max_draws: int, confidence: float) -> int:
    """Draw until the last count, which stands for that many or more, is likely enough."""
    last, low, high, draws = len(chances) - 1, 0, 0, 0
    chances[0] = 1.0
    while draws < max_draws and low < last and (chances[last] < confidence or not draws):
        for count in range(min(high, last - 1), low - 1, -1):
            chances[count + 1] += chances[count] * (1 - count * share)
            chances[count] *= count * share
        high, draws = min(high + 1, last), draws + 1
        while chances[low] < _NEGLIGIBLE:
            low += 1
        while chances[high] < _NEGLIGIBLE:
            high -= 1
    return draws
