"""The draws themselves: without replacement, in one pass over a block's frames.

`mark` takes each frame's stratum, or -1 for a frame that is never marked.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.compiled import compiled

_GOLDEN_RATIO = (5**0.5 - 1) / 2


class UniformDraw(NamedTuple):
    """Marks `quotas[s]` of the `available[s]` frames of each stratum s.

    Each frame is taken with probability (still needed) / (still to come) of its stratum, which
    makes every subset of that size equally likely.
    """

    available: np.ndarray
    quotas: np.ndarray
    seed: tuple[int, int]

    def mark(self, strata: np.ndarray) -> np.ndarray:
        chosen = np.zeros(len(strata), np.bool_)
        uniform = np.random.default_rng(self.seed).random(len(strata))
        _select(strata, uniform, self.available.copy(), self.quotas.copy(), chosen)
        return chosen


class EvenDraw(NamedTuple):
    """Marks q of a stratum's n frames at even steps, and so in proportion over speakers and phones.

    Its frame i is taken if (phase + i·q) mod n ≥ n − q. Phases that are n / E apart give E draws
    that share no frame if E·q ≤ n, and that leave none out if E·q ≥ n.
    """

    available: np.ndarray
    quotas: np.ndarray
    phases: np.ndarray

    def mark(self, strata: np.ndarray) -> np.ndarray:
        chosen = np.zeros(len(strata), np.bool_)
        _step(strata, self.available, self.quotas, self.phases.copy(), chosen)
        return chosen

    def of_strata(self, strata: np.ndarray, passed: np.ndarray) -> EvenDraw:
        """The draw as it goes on in these strata, once `passed` frames of each have gone by."""
        available, quotas, phases = (column[strata] for column in self)
        moved = phases + passed.astype(object) * quotas  # the product can pass 64 bits
        return EvenDraw(available, quotas, (moved % np.maximum(available, 1)).astype(np.int64))


def even_draws(
    available: np.ndarray, quotas: np.ndarray, count: int, rng: np.random.Generator
) -> list[EvenDraw]:
    """Draws that take turns. Neighbouring frames are near twins, so they go to draws far apart."""
    sizes = np.maximum(available, 1)
    first = rng.integers(sizes)
    turns = np.argsort(np.argsort(np.arange(count) * _GOLDEN_RATIO % 1))
    return [EvenDraw(available, quotas, (first + turn * sizes // count) % sizes) for turn in turns]


@compiled
def _select(
    strata: np.ndarray,
    uniform: np.ndarray,
    to_come: np.ndarray,
    needed: np.ndarray,
    chosen: np.ndarray,
) -> None:
    for frame in range(len(strata)):
        stratum = strata[frame]
        if stratum >= 0:
            taken = uniform[frame] * to_come[stratum] < needed[stratum]
            chosen[frame] = taken
            needed[stratum] -= taken
            to_come[stratum] -= 1


@compiled
def _step(
    strata: np.ndarray,
    available: np.ndarray,
    quotas: np.ndarray,
    phases: np.ndarray,
    chosen: np.ndarray,
) -> None:
    for frame in range(len(strata)):
        stratum = strata[frame]
        if stratum >= 0:
            phases[stratum] += quotas[stratum]
            if phases[stratum] >= available[stratum]:
                phases[stratum] -= available[stratum]
                chosen[frame] = True
