"""Places utterances in a space where those of like voice, room and microphone lie together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from speechsift.sound.sound_set import SoundSet
from speechsift.text.ngrams import Rows

_SAMPLE = 8192  # utterances from which the axes are learnt, and that are placed at a time
_COMPARED = 2048
_AXES = 32
_MOST_UNITS = 1024  # a larger inventory is folded onto so many
_UNITS_WEIGHT, _TEXT_WEIGHT = 0.6, 1.0  # beside 1 for the traits
_OUTLIER = 6.0  # standard deviations
_TINY = 1e-6

View = Callable[[SoundSet, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Axes:
    """The principal axes of one view of the utterances."""

    view: View
    mean: np.ndarray
    scale: np.ndarray
    basis: np.ndarray

    @staticmethod
    def learn(view: View, sample: np.ndarray, *, standardize: bool) -> _Axes:
        mean = sample.mean(axis=0)
        scale = sample.std(axis=0) + _TINY if standardize else np.ones_like(mean)
        centred = (sample - mean) / scale
        variances, basis = np.linalg.eigh((centred.T @ centred).astype(float))
        # Half-way to white, so that the strongest trait does not decide alone.
        damping = (np.abs(variances) + 1e-3 * variances[-1] + _TINY) ** (-0.25 * standardize)
        return _Axes(view, mean, scale, (basis * damping)[:, -_AXES:].astype(np.float32))

    def place(self, sound: SoundSet, utts: np.ndarray) -> np.ndarray:
        return on_sphere(self.centred(sound, utts).clip(-_OUTLIER, _OUTLIER) @ self.basis)

    def centred(self, sound: SoundSet, utts: np.ndarray) -> np.ndarray:
        return (self.view(sound, utts) - self.mean) / self.scale


class VoiceSpace:
    """The principal axes of a pool's traits, and of its root shares of the units and n-grams."""

    def __init__(self, pool: SoundSet, rng: np.random.Generator) -> None:
        utts = np.sort(_sample(pool, _SAMPLE, rng))
        self._axes: list[tuple[_Axes, float]] = []
        if pool.traits.shape[1]:
            self._axes.append((_Axes.learn(_traits, _traits(pool, utts), standardize=True), 1.0))
        views = [(_unit_shares, _UNITS_WEIGHT)] * bool(pool.num_units)
        for view, weight in views + [(_ngram_shares, _TEXT_WEIGHT)] * bool(pool.ngrams):
            self._axes.append((_Axes.learn(view, view(pool, utts), standardize=False), weight))

    def place(self, sound: SoundSet, speakers: np.ndarray | None) -> np.ndarray:
        """A point of length 1 for each utterance, half-way to its speaker's if they are numbered.

        A short utterance says little of its voice, and the speaker's others say more.
        """
        dim = sum(axes.basis.shape[1] for axes, _ in self._axes)
        points = np.empty((len(sound), dim), np.float32)
        for first in range(0, len(sound), _SAMPLE):
            utts = np.arange(first, min(first + _SAMPLE, len(sound)))
            points[utts] = np.hstack([w * axes.place(sound, utts) for axes, w in self._axes])
        if speakers is not None:
            seconds = np.bincount(speakers, sound.seconds) + _TINY
            for column in points.T:
                column += (np.bincount(speakers, column * sound.seconds) / seconds)[speakers]
        return on_sphere(points)

    def strangeness(
        self, pool: SoundSet, speakers: np.ndarray | None, other: SoundSet, rng: np.random.Generator
    ) -> float:
        """How far the other set is from the pool, where 1 is as far as a speaker of the pool.

        It is a ratio of medians, of an utterance's distance to its nearest by other speakers.
        """
        axes = self._axes[0][0]
        known, asked = _sample(pool, _COMPARED, rng), _sample(other, _COMPARED // 4, rng)
        points = axes.centred(pool, known)

        def distances(own: np.ndarray) -> np.ndarray:
            lengths = np.square(own).sum(axis=1)[:, None] + np.square(points).sum(axis=1)
            return np.sqrt(np.maximum(lengths - 2 * own @ points.T, 0))

        usual, owners = distances(points[::4]), known if speakers is None else speakers[known]
        usual[owners[::4, None] == owners] = np.inf
        # With no speakers named, the nearest would be the speaker's own, so look further.
        rank = len(known) // (7 if speakers is None else 100)
        inside, outside = (
            np.median(np.partition(table, rank)[:, rank])
            for table in (usual, distances(axes.centred(other, asked)))
        )
        return float(outside / (inside + _TINY))


def on_sphere(points: np.ndarray) -> np.ndarray:
    """Scale each row to length 1, in place."""
    points /= np.sqrt(np.einsum("ij,ij->i", points, points))[:, None] + _TINY
    return points


def _sample(sound: SoundSet, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(np.flatnonzero(sound.seconds))[:count]


def _traits(sound: SoundSet, utts: np.ndarray) -> np.ndarray:
    return sound.traits[utts].astype(np.float32)


def _unit_shares(sound: SoundSet, utts: np.ndarray) -> np.ndarray:
    return _root_shares(sound.take(utts), min(sound.num_units, _MOST_UNITS))


def _ngram_shares(sound: SoundSet, utts: np.ndarray) -> np.ndarray:
    assert sound.ngrams
    return _root_shares(sound.ngrams(utts), _MOST_UNITS)


def _root_shares(rows: Rows, width: int) -> np.ndarray:
    firsts = np.repeat(np.arange(rows.num_rows) * width, np.diff(rows.starts[:: rows.num_orders]))
    counts = np.zeros(rows.num_rows * width, np.float32)
    np.add.at(counts, firsts + rows.columns % width, rows.counts.astype(np.float32))
    shares = counts.reshape(-1, width)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
    return np.sqrt(shares, out=shares)
