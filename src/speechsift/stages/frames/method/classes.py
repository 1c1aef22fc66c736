"""From what an alignment says of a frame to its class.

A frame's *unit* is its transition id or, where only phones are aligned, its third of a phone.
Unit 0 is a frame without a label.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.formats.lexicon import base_phone

ClassKind = Literal["phone-state", "phone", "pdf"]
_PARTS = 3


@dataclass(frozen=True)
class FrameUnits:
    """Each unit's phone, HMM state and pdf. Entry 0 means nothing."""

    phones: list[str]
    states: np.ndarray
    pdfs: np.ndarray | None = None


@dataclass(frozen=True)
class FrameClasses:
    names: list[str]
    of_unit: np.ndarray  # -1 for the units that are never chosen
    is_silence: np.ndarray  # for each unit


def make_classes(units: FrameUnits, kind: ClassKind, silence: Collection[str]) -> FrameClasses:
    """Number the classes in the order of the phones; pdfs keep their own numbers."""
    phones = [base_phone(phone) for phone in units.phones[1:]]
    if kind == "pdf" and units.pdfs is not None:
        of_unit = units.pdfs[1:].tolist()
        names = [str(pdf) for pdf in range(max(of_unit) + 1)]
    else:
        rank = {phone: index for index, phone in enumerate(dict.fromkeys(phones))}
        states = units.states[1:] * (kind != "phone")
        keys = list(zip(phones, states.tolist(), strict=True))
        ordered = sorted(set(keys), key=lambda key: (rank[key[0]], key[1]))
        number = {key: index for index, key in enumerate(ordered)}
        of_unit = [number[key] for key in keys]
        names = [phone if kind == "phone" else f"{phone}_{state}" for phone, state in ordered]
    silent = {name.casefold() for name in silence}
    is_silence = [True, *(phone.casefold() in silent for phone in phones)]
    return FrameClasses(names, np.array([-1, *of_unit], np.int32), np.array(is_silence))


def phone_thirds(phones: Sequence[str]) -> FrameUnits:
    """The units of an alignment that has no states."""
    names = ["", *(phone for phone in phones for _ in range(_PARTS))]
    return FrameUnits(names, (np.arange(len(names)) - 1) % _PARTS)


@compiled
def cut_into_thirds(phones: np.ndarray, num_frames: int, gap: int) -> np.ndarray:
    """Each frame's unit, from rows (start, end, phone) in order that do not overlap.

    A frame belongs to the third in which its centre lies. `gap` is the phone between the rows;
    phone -1 has no units.
    """
    units = np.zeros(num_frames, np.int32)
    start = 0
    for stretch in range(2 * len(phones) + 1):
        row, is_phone = divmod(stretch, 2)
        end = phones[row, is_phone] if row < len(phones) else num_frames
        phone = phones[row, 2] if is_phone else gap
        if phone >= 0:
            for frame in range(start, min(end, num_frames)):
                third = _PARTS * (2 * (frame - start) + 1) // (2 * (end - start))
                units[frame] = 1 + _PARTS * phone + third
        start = end
    return units


def inside_speech(is_silence: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Mark the frames from each utterance's first frame of speech to its last."""
    speech = np.flatnonzero(~is_silence)
    bounds = np.searchsorted(speech, offsets)
    spoken = bounds[1:] > bounds[:-1]
    steps = np.zeros(len(is_silence) + 1, np.int8)
    steps[speech[bounds[:-1][spoken]]] += 1
    steps[speech[bounds[1:][spoken] - 1] + 1] -= 1
    return np.cumsum(steps[:-1], dtype=np.int8) > 0
