"""OpenFst's binary vector format with standard arcs, as arrays.

The library's own reader trusts the sizes in a file and prints its errors, so files come through
here, and kaldifst sees only what has been checked.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.text import open_binary

_MAGIC = struct.pack("<i", 2125659606)
_TYPES = b"\x06\0\0\0vector\x08\0\0\0standard"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_EXPANDED_AND_MUTABLE = 3


@dataclass(frozen=True)
class Fst:
    """A transducer with one entry an arc. Label 0 is epsilon; an infinite cost is not final."""

    start: int
    final_costs: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    costs: np.ndarray


def read_vector_fst(path: str | Path) -> Fst:
    with open_binary(path) as file:
        data = file.read()
    try:
        return from_bytes(data)
    except (ValueError, IndexError, struct.error):
        cause = "is damaged, or is not an OpenFst vector FST with standard arcs"
        raise InputError(cause, "Make it again, or use fstconvert", path) from None


def from_bytes(data: bytes) -> Fst:
    if not data.startswith(_MAGIC + _TYPES):
        raise ValueError("another type of file")
    at = len(_MAGIC + _TYPES)
    _, flags, _, start, num_states, _ = _HEADER.unpack_from(data, at)
    at += _HEADER.size
    for _ in range((flags & 3).bit_count()):
        at = _after_symbols(data, at)
    words = np.frombuffer(data, "<i4", offset=at)
    heads, head, counts = [], 0, memoryview(data)[at:].cast("I")
    while head < len(words):
        heads.append(head)
        head += 3 + 4 * counts[head + 1]
    if head != len(words) or num_states not in (-1, len(heads)) or not -1 <= start < len(heads):
        raise ValueError("sizes disagree")
    places = np.array(heads, np.int64)
    arcs = words[_arc_places(places, len(words))].reshape(-1, 4)
    fst = Fst(
        start,
        words[places].view("<f4"),
        np.repeat(np.arange(len(heads), dtype=np.int32), words[places + 1]),
        arcs[:, 3],
        arcs[:, 0],
        arcs[:, 1],
        arcs[:, 2].view("<f4"),
    )
    sound = (arcs[:, [0, 1, 3]] >= 0).all() and (fst.targets < len(heads)).all()
    if not (sound and (fst.costs > -np.inf).all() and (fst.final_costs > -np.inf).all()):
        raise ValueError("a label, state or cost is out of range")
    return fst


def to_bytes(fst: Fst) -> bytes:
    states = len(fst.final_costs)
    counts = np.bincount(fst.sources, minlength=states)
    heads = 3 * np.arange(states) + 4 * (np.cumsum(counts) - counts)
    words = np.zeros(3 * states + 4 * len(fst.sources), "<i4")
    words[heads], words[heads + 1] = fst.final_costs.astype("<f4").view("<i4"), counts
    columns = (fst.inputs, fst.outputs, fst.costs.astype("<f4").view("<i4"), fst.targets)
    arcs = np.stack(columns, 1)[np.argsort(fst.sources, kind="stable")]
    words[_arc_places(heads, len(words))] = arcs.ravel()
    header = _HEADER.pack(2, 0, _EXPANDED_AND_MUTABLE, fst.start, states, 0)
    return _MAGIC + _TYPES + header + words.tobytes()


def _arc_places(heads: np.ndarray, size: int) -> np.ndarray:
    """Each state is three words, its final cost and a 64-bit count, then four words an arc."""
    places = np.ones(size, bool)
    places[heads] = places[heads + 1] = places[heads + 2] = False
    return places


def _after_symbols(data: bytes, at: int) -> int:
    """Skip an embedded symbol table: a magic number, a name, two counts, and (symbol, key)s."""
    at += 8 + struct.unpack_from("<I", data, at + 4)[0] + 16
    for _ in range(struct.unpack_from("<Q", data, at - 8)[0]):
        at += 4 + struct.unpack_from("<I", data, at)[0] + 8
    return at
