"""Finds the part of a pool that a small target is a sample of.

A target is a few speakers of its domain. A subset that copies them has too few voices, and fills
what they lack with foreign speech. So the pool is clustered into voices, each voice is linked to
its nearest, and the target spreads along the links. It crosses a domain, and hardly leaves it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from speechsift.core.kmeans import learn_centres, nearest
from speechsift.sound.voices import on_sphere
from speechsift.stages.selection.method.search import lowest

_LINKS, _FEWEST_LINKS = 16, 8
_VOICES_PER_LINK = 6  # at least, or the walk would cross the whole of a tiny pool
_STEPS = 5
_UTTS_PER_VOICE, _FEWEST_UTTS_PER_VOICE = 16, 4
_FEWEST_VOICES, _USUAL_VOICES, _MOST_VOICES = 64, 256, 2048
_SAMPLE_PER_VOICE = 48
_OWN_SHARE = 0.25
_PLATEAU, _STEEPNESS = 0.7, 8
_TRACE, _TRACE_DECAY = 0.01, 4


@dataclass(frozen=True)
class Voices:
    centres: np.ndarray
    of_utts: np.ndarray
    seconds: np.ndarray  # that each has on offer

    @staticmethod
    def learn(
        points: np.ndarray, seconds: np.ndarray, share: float, rng: np.random.Generator
    ) -> Voices:
        """So many that one voice's links reach about the `share` of the pool that is wanted."""
        offered = rng.permutation(np.flatnonzero(seconds))
        usual = int(np.clip(len(offered) // _UTTS_PER_VOICE, _FEWEST_VOICES, _USUAL_VOICES))
        finest = min(len(offered) // _FEWEST_UTTS_PER_VOICE, _MOST_VOICES)
        count = max(usual, min(_LINKS * int(1 / share), finest))
        centres = learn_centres(points[offered[: count * _SAMPLE_PER_VOICE]], count, rng)
        centres = centres[np.unique(nearest(points, centres)[offered])]
        of_utts = nearest(points, centres)
        return Voices(centres, of_utts, np.bincount(of_utts, seconds, len(centres)))

    def weights(self, points: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """How much more of each voice the domain of these target utterances has than the pool.

        K(t, v) is the density at voice v of a random walk from the target's voice t, and r(v) is
        its mean over the target. The share of t goes to the voices in proportion to their length
        times min(1, a / (0.7 max a))⁸, where a = K^¼ r^¾. Thus a mixed target keeps its
        proportions, a stray utterance leans to the rest, and near voices count alike.
        Every voice gets a trace by its cosine, which guides a budget that outgrows the domain.
        """
        shares = np.bincount(nearest(points, self.centres), seconds, len(self.centres))
        sources = np.flatnonzero(shares)
        shares = shares[sources] / shares.sum()
        directions = on_sphere(self.centres.copy())
        cosines = directions @ directions.T
        density = _walked(cosines, sources)
        affinity = density**_OWN_SHARE * (shares @ density) ** (1 - _OWN_SHARE)
        peaks = _PLATEAU * affinity.max(axis=1, keepdims=True)
        nearness = np.minimum(affinity / peaks, 1) ** _STEEPNESS
        weights = (shares / (nearness @ self.seconds)) @ nearness * self.seconds.sum()
        weights += _TRACE * shares @ np.exp(_TRACE_DECAY * (cosines[sources] - 1))
        return weights * self.seconds.sum() / (weights @ self.seconds)


def _walked(cosines: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Sources × voices: the chance of being at a voice after a few steps, over its links."""
    from scipy.sparse import csr_array

    count = len(cosines)
    each = int(np.clip(count * _LINKS // _USUAL_VOICES, _FEWEST_LINKS, _LINKS))
    each = min(each, max(count // _VOICES_PER_LINK, 1))
    ends = np.ravel([lowest(-row, each) for row in cosines])
    starts = np.arange(count + 1) * each
    links = csr_array((np.ones(len(ends), np.float32), ends, starts), (count, count))
    links = links + links.T
    degrees = links.sum(axis=1)
    density = np.zeros((count, len(sources)), np.float32)
    density[sources, np.arange(len(sources))] = 1 / degrees[sources]
    for _ in range(_STEPS):
        density = links @ density / degrees[:, None]
    return density.T
