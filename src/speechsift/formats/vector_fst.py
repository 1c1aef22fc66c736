"""OpenFst's binary files as arrays: vector FSTs, read and written, and const FSTs, read.

OpenFst ends the process on a damaged file, and allocates whatever a header claims. Here every
count is checked against the bytes that are there, and kaldifst sees only what has been checked.
"""

from __future__ import annotations

import struct
import tempfile
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.errors import InputError, SpeechsiftError, some
from speechsift.formats.text import open_binary

MAX_BYTES = 512 << 20
MAX_STATES = 10_000_000
_MAGIC = struct.pack("<i", 2125659606)
_TYPES = b"\x06\0\0\0vector\x08\0\0\0standard"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_SYMBOLS_MAGIC = 2125658996
_VERSIONS = {"vector": (2,), "const": (1, 2)}
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS, _IS_ALIGNED = 1, 2, 4
_EXPANDED_AND_MUTABLE = 3

Symbols = dict[int, bytes]
_Body = tuple[np.ndarray, np.ndarray, np.ndarray]  # final costs, arcs a state, four words an arc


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


def is_binary_fst(path: str | Path) -> bool:
    with open_binary(path) as file:
        return file.read(len(_MAGIC)) == _MAGIC


def read_vector_fst(path: str | Path) -> Fst:
    return read_with_symbols(path)[0]


def read_with_symbols(path: str | Path) -> tuple[Fst, Symbols | None]:
    """The FST, and its own table of output labels (or else of input labels), if it has one."""
    data = bytearray()
    with open_binary(path) as file:
        while block := file.read(1 << 20):
            data += block
            if len(data) > MAX_BYTES:
                raise _too_large(f"{MAX_BYTES >> 20} MiB", path)
    return _parse(_Cursor(data, path))


def from_bytes(data: bytes) -> Fst:
    return _parse(_Cursor(data, None))[0]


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


def to_library(fst: Fst) -> Any:
    """As a `kaldifst.StdVectorFst`, which takes arcs in bulk only from a file."""
    import kaldifst

    with tempfile.NamedTemporaryFile() as file:
        file.write(to_bytes(fst))
        file.flush()
        return kaldifst.StdVectorFst.read(file.name)


def from_library(fst: Any) -> Fst:
    with tempfile.NamedTemporaryFile() as file:
        if not fst.write(file.name):
            raise SpeechsiftError(f"Cannot write {file.name}. Free some space, or set TMPDIR.")
        return from_bytes(Path(file.name).read_bytes())


def _arc_places(heads: np.ndarray, size: int) -> np.ndarray:
    """Each state is three words, its final cost and a 64-bit count, then four words an arc."""
    places = np.ones(size, bool)
    places[heads] = places[heads + 1] = places[heads + 2] = False
    return places


class _Cursor:
    def __init__(self, data: bytes | bytearray, path: str | Path | None) -> None:
        self.rest = memoryview(data)
        self.position = 0
        self.path = path

    def damaged(self, what: str) -> InputError:
        cause = f"the FST is cut short or damaged: {what}"
        return InputError(cause, "Copy or make the file again", self.path)

    def expect(self, count: int, size: int, what: str) -> None:
        if not 0 <= count * size <= len(self.rest):
            raise self.damaged(f"it claims {count:,} {what}, which it cannot hold")

    def take(self, count: int, size: int, what: str) -> memoryview:
        self.expect(count, size, what)
        taken, self.rest = self.rest[: count * size], self.rest[count * size :]
        self.position += len(taken)
        return taken

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout), 1, "more bytes"))

    def string(self) -> bytes:
        return bytes(self.take(self.numbers("<i")[0], 1, "letters in a name"))


def _parse(cursor: _Cursor) -> tuple[Fst, Symbols | None]:
    if cursor.rest[: len(_MAGIC)] != _MAGIC:
        raise InputError("is not a binary FST", "Make one with fstcompile", cursor.path)
    cursor.numbers("<i")
    kind, arc_type = (cursor.string().decode(errors="replace") for _ in range(2))
    version, flags, _, start, num_states, num_arcs = cursor.numbers(_HEADER.format)
    if version not in _VERSIONS.get(kind, ()) or arc_type not in ("standard", "log"):
        cause = f"cannot read an FST of type {some(map(repr, (kind, arc_type)))}, version {version}"
        remedy = "Give a vector or const FST with standard or log arcs"
        raise InputError(cause, remedy, cursor.path)
    tables = [
        _symbols(cursor) for flag in (_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS) if flags & flag
    ]
    if kind == "vector":
        finals, counts, arcs = _vector_body(cursor, num_states)
    else:
        aligned = bool(flags & _IS_ALIGNED) or version == 1
        finals, counts, arcs = _const_body(cursor, num_states, num_arcs, aligned)
    sources = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    inputs, outputs, costs, targets = arcs.T
    fst = Fst(start, finals.view("<f4"), sources, targets, inputs, outputs, costs.view("<f4"))
    if not -1 <= start < len(finals) or ((targets < 0) | (targets >= len(finals))).any():
        raise cursor.damaged("it names a state that does not exist")
    if (arcs[:, :2] < 0).any():
        raise cursor.damaged("a label is negative")
    if not ((fst.costs > -np.inf).all() and (fst.final_costs > -np.inf).all()):
        raise cursor.damaged("a weight is not a number")
    return fst, tables[-1] if tables else None


def _symbols(cursor: _Cursor) -> Symbols:
    if cursor.numbers("<i")[0] != _SYMBOLS_MAGIC:
        raise cursor.damaged("a symbol table is missing")
    cursor.string()
    _, count = cursor.numbers("<qq")
    cursor.expect(count, 12, "symbols")
    if count > MAX_STATES:
        raise _too_large(f"{MAX_STATES:,} symbols", cursor.path)
    pairs = ((cursor.string(), cursor.numbers("<q")[0]) for _ in range(count))
    return {number: symbol for symbol, number in pairs}


def _vector_body(cursor: _Cursor, num_states: int) -> _Body:
    """An FST that was written to a pipe may give its number of states as -1."""
    if num_states != -1:
        cursor.expect(num_states, 12, "states")
    body = cursor.take(-(-len(cursor.rest) // 4), 4, "more words")
    words, counts = np.frombuffer(body, "<i4"), body.cast("I")
    heads, head = array("q"), 0
    while head + 2 < len(counts) and not counts[head + 2]:
        if max(len(heads) + 1, num_states) > MAX_STATES:
            raise _too_large(f"{MAX_STATES:,} states", cursor.path)
        heads.append(head)
        head += 3 + 4 * counts[head + 1]
    if head != len(words) or num_states not in (-1, len(heads)):
        raise cursor.damaged("its states and its arcs disagree")
    places = np.array(heads, np.int64)
    return words[places], words[places + 1], words[_arc_places(places, head)].reshape(-1, 4)


def _const_body(cursor: _Cursor, num_states: int, num_arcs: int, aligned: bool) -> _Body:
    def table(count: int, width: int, what: str) -> np.ndarray:
        cursor.take(-cursor.position % 16 if aligned else 0, 1, "more bytes")
        return np.frombuffer(cursor.take(count, 4 * width, what), "<i4").reshape(-1, width)

    states, arcs = table(num_states, 5, "states"), table(num_arcs, 4, "arcs")
    finals, first, counts = states.T[:3]
    if (counts < 0).any() or counts.sum() != num_arcs or (first != counts.cumsum() - counts).any():
        raise cursor.damaged("its states and its arcs disagree")
    return finals, counts, arcs


def _too_large(limit: str, path: str | Path | None) -> InputError:
    return InputError(f"the FST is past the limit of {limit}", "Use a part, or prune it", path)
