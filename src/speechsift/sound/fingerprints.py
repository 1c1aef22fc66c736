"""Finds the same audio again, under another name, gain, sample rate or codec.

As in Haitsma and Kalker's fingerprint (2002), a frame is 32 bits: whether the ratio of each two
neighbouring bands rises or falls. Gain and fixed filters cancel. The bands are narrow enough to
follow the voice's harmonics, so the same words said again give other bits.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft

from speechsift.core.compiled import compiled
from speechsift.core.resampling import resampled
from speechsift.text.ngrams import offsets

_RATE, _WINDOW, _HOP = 4000, 512, 64
_TAPER = np.hanning(_WINDOW).astype(np.float32)
_BAND_EDGES = np.round(np.geomspace(260, 1850, 34) * _WINDOW / _RATE).astype(int)
_LAG = 4  # frames between the two spectra that are compared
_FRAMES_AT_A_TIME = 4096
_QUIET = 10**-3.5  # of the loud frames' power: a codec keeps too little of what lies below
_STEADY = 0.2  # nats: where the bands change less than this, rounding would decide the bits
_LEAST_FRAMES = 8
_LEAST_PART = 40  # frames; a shorter word is found by chance somewhere in a long recording
_LEAST_SHARE = 0.7  # of the shorter one's frames, which the other must have too
_NEIGHBOURS = 24  # frames with the same key that each is tried against
_GLANCE = 12  # frames on each side of a key, by which most candidates are dismissed


class Copy(NamedTuple):
    """Two places in a list of fingerprints, the lower first."""

    first: int
    second: int
    share: float  # of the longer one's sound: near 1, or less if the other is a part of it


def fingerprint(samples: np.ndarray, rate: int) -> np.ndarray:
    """A 32-bit word every 16 ms, which is 0 in pauses. Digital silence has no words.

    A sound that is too short or steady for that gets a digest, which only equal samples share.
    """
    if not samples.any() or not np.isfinite(samples).all():
        return np.zeros(0, np.uint32)
    words = _words(resampled(samples / np.abs(samples).max(), rate, _RATE))
    if np.count_nonzero(words) >= _LEAST_FRAMES:
        return words
    digest = hashlib.shake_128(samples.astype(np.float32).tobytes()).digest(8 * _LEAST_FRAMES)
    return np.frombuffer(digest, np.uint32).copy()


def _words(samples: np.ndarray) -> np.ndarray:
    if len(samples) < _WINDOW + _LAG * _HOP:
        return np.zeros(0, np.uint32)
    frames = np.lib.stride_tricks.sliding_window_view(samples, _WINDOW)[::_HOP]
    parts = np.split(frames, range(_FRAMES_AT_A_TIME, len(frames), _FRAMES_AT_A_TIME))
    spectra = (np.abs(rfft(part * _TAPER)[:, : _BAND_EDGES[-1]]) ** 2 for part in parts)
    bands = np.concatenate([np.add.reduceat(x, _BAND_EDGES[:-1], axis=1) for x in spectra])
    power = bands.sum(axis=1)
    is_loud = power > _QUIET * np.sort(power)[len(power) * 19 // 20]
    ratios = np.diff(np.log(bands + 1e-5 * power[:, None] + 1e-20))
    changes = ratios[_LAG:] - ratios[:-_LAG]
    words = np.packbits(changes > 0, axis=1).view("<u4")[:, 0]
    return words * (is_loud[_LAG:] & is_loud[:-_LAG] & (np.abs(changes).mean(axis=1) > _STEADY))


def find_copies(prints: Sequence[np.ndarray]) -> list[Copy]:
    """The pairs of which one has all the other's sound, at any offset, in order.

    Of dozens of copies of one sound, not every pair is given, but enough to connect them.
    """
    words = np.concatenate([np.zeros(0, np.uint32), *prints])
    lengths = np.array([len(own) for own in prints], np.int64)
    sounding = np.array([np.count_nonzero(own) for own in prints], np.int64)
    owners = np.repeat(np.arange(len(prints), dtype=np.int32), lengths)
    places = np.flatnonzero(words)
    # Keys are as short as the corpus allows, since a copy must get one of them wholly right.
    bits = int(np.clip(np.log2(len(places) + 1), 12, 32))
    found: dict[tuple[int, int], float] = {}
    for shift in sorted({0, (32 - bits) // 2, 32 - bits}):
        keys = words[places] >> np.uint32(shift) & np.uint32(2**bits - 1)
        order = np.argsort(keys, kind="stable")
        matches = _matches(words, owners, offsets(lengths), sounding, keys[order], places[order])
        for first, second, frames in matches:
            share = frames / int(max(sounding[first], sounding[second]))
            found[first, second] = max(share, found.get((first, second), 0.0))
    return [Copy(*pair, share) for pair, share in sorted(found.items())]


@compiled
def _matches(
    words: np.ndarray,
    owners: np.ndarray,
    starts: np.ndarray,
    sounding: np.ndarray,
    keys: np.ndarray,
    places: np.ndarray,
) -> list[tuple[int, int, int]]:
    """Line up each two frames with the same key, and compare what lies around them."""
    matches = []
    tried = {(0, 0)}
    for at in range(len(keys)):
        for other in range(at + 1, min(at + 1 + _NEIGHBOURS, len(keys))):
            if keys[other] != keys[at]:
                break
            here, there = places[at], places[other]
            first, second = np.int64(owners[here]), np.int64(owners[there])
            if first == second:
                continue
            before = min(here - starts[first], there - starts[second])
            after = min(starts[first + 1] - here, starts[second + 1] - there)
            frames, wrong = _compare(words, here, there, min(before, _GLANCE), min(after, _GLANCE))
            if wrong > 0.3 * 32 * frames or (here - before, there - before) in tried:
                continue
            tried.add((here - before, there - before))
            frames, wrong = _compare(words, here, there, before, after)
            fewer, more = sorted([sounding[first], sounding[second]])
            needed = max(_LEAST_SHARE * fewer, min(_LEAST_SHARE * more, _LEAST_PART), _LEAST_FRAMES)
            # Unrelated frames differ in half their bits, but a few may agree by chance.
            if frames >= needed and wrong <= (0.32 - 0.55 / np.sqrt(frames)) * 32 * frames:
                matches.append((first, second, frames))
    return matches  # type: ignore[return-value]


@compiled
def _compare(words: np.ndarray, here: int, there: int, before: int, after: int) -> tuple[int, int]:
    """The frames in which both have sound, and the bits of those that differ."""
    frames = wrong = 0
    for step in range(-before, after):
        if words[here + step] and words[there + step]:
            bits = np.int64(words[here + step] ^ words[there + step])
            bits -= bits >> 1 & 0x55555555
            bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333)
            wrong += int(((bits + (bits >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24 & 0xFF)
            frames += 1
    return frames, wrong
