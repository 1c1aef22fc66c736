"""OpenFst's binary vector and const FSTs.

They are read here because OpenFst ends the process on a damaged file, and allocates whatever
a header claims. Every count is checked against the bytes that are there before it is used.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.errors import InputError, some
from speechsift.formats.grammar import builder as shared
from speechsift.formats.text import open_binary

MAX_BYTES = 512 << 20
_FST_MAGIC = struct.pack("<i", 2125659606)
_SYMBOLS_MAGIC = 2125658996
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS, _IS_ALIGNED = 1, 2, 4
_VERSIONS = {"vector": (2,), "const": (1, 2)}
ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f4"), ("target", "<i4")])
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("count", "<u4"), ("rest", "V8")])


@dataclass(frozen=True)
class BinaryFst:
    """`symbols` is the table of output labels that the file holds, if any."""

    start: int
    final_cost: np.ndarray
    source: np.ndarray
    arcs: np.ndarray
    symbols: dict[int, str] | None


class _Cursor:
    def __init__(self, data: bytearray, path: Path) -> None:
        self.data = memoryview(data)
        self.path = path
        self.position = len(_FST_MAGIC)

    def damaged(self, what: str) -> InputError:
        cause = f"the FST is cut short or damaged: {what}"
        return InputError(cause, "Copy or make the file again", self.path)

    def expect(self, count: int, size: int, what: str) -> None:
        if not 0 <= count * size <= len(self.data) - self.position:
            raise self.damaged(f"it claims {count:,} {what}, which it cannot hold")

    def take(self, count: int, size: int, what: str) -> memoryview:
        self.expect(count, size, what)
        self.position += count * size
        return self.data[self.position - count * size : self.position]

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout), 1, "more bytes"))

    def string(self) -> str:
        raw = bytes(self.take(self.numbers("<i")[0], 1, "letters in a name"))
        try:
            return raw.decode()
        except UnicodeDecodeError:
            cause = "a name inside the FST is not UTF-8"
            remedy = "Remove its symbol tables with fstsymbols, and give one with --words"
            raise InputError(cause, remedy, self.path) from None


def is_binary_fst(path: Path) -> bool:
    with open_binary(path) as file:
        return file.read(len(_FST_MAGIC)) == _FST_MAGIC


def read_binary_fst(path: Path) -> BinaryFst:
    cursor = _Cursor(_read_bytes(path), path)
    kind, arc_type = cursor.string(), cursor.string()
    version, flags, _, start, num_states, num_arcs = cursor.numbers("<iiQqqq")
    if version not in _VERSIONS.get(kind, ()) or arc_type not in ("standard", "log"):
        cause = (
            f"cannot read an FST of type {some([repr(kind), repr(arc_type)])}, version {version}"
        )
        remedy = "Give a vector or const FST with standard or log arcs, or what fstprint prints"
        raise InputError(cause, remedy, path)
    tables = [
        _symbols(cursor) for flag in (_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS) if flags & flag
    ]
    if kind == "vector":
        final_cost, counts, arcs = _vector_body(cursor, num_states)
    else:
        aligned = bool(flags & _IS_ALIGNED) or version == 1
        final_cost, counts, arcs = _const_body(cursor, num_states, num_arcs, aligned)
    if len(arcs) > shared.MAX_ARCS:
        raise shared.too_large(path, shared.MAX_ARCS)
    if not 0 <= start < len(final_cost):
        raise InputError("the FST has no start state", "Make it again", path)
    if ((arcs["target"] < 0) | (arcs["target"] >= len(final_cost))).any():
        raise cursor.damaged("an arc leads to a state that does not exist")
    if not ((arcs["cost"] > -np.inf).all() and (final_cost > -np.inf).all()):
        raise cursor.damaged("a weight is not a number")
    source = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return BinaryFst(start, final_cost.astype(float), source, arcs, tables[-1] if tables else None)


def _read_bytes(path: Path) -> bytearray:
    data = bytearray()
    with open_binary(path) as file:
        while block := file.read(1 << 20):
            data += block
            if len(data) > MAX_BYTES:
                cause = f"the FST is larger than the limit of {MAX_BYTES >> 20} MiB"
                raise InputError(cause, "Use a part of it, or prune it", path)
    return data


def _symbols(cursor: _Cursor) -> dict[int, str]:
    if cursor.numbers("<i")[0] != _SYMBOLS_MAGIC:
        raise cursor.damaged("a symbol table is missing")
    cursor.string()
    _, count = cursor.numbers("<qq")
    cursor.expect(count, 12, "symbols")
    pairs = ((cursor.string(), cursor.numbers("<q")[0]) for _ in range(count))
    return {number: symbol for symbol, number in pairs}


def _vector_body(cursor: _Cursor, num_states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An FST that was written to a pipe may give its number of states as -1."""
    if num_states != -1:
        cursor.expect(num_states, 12, "states")
    finals: list[float] = []
    counts, arcs = [], bytearray()
    while len(finals) < num_states or (num_states == -1 and cursor.position < len(cursor.data)):
        if len(finals) > shared.MAX_ARCS:
            raise shared.too_large(cursor.path, shared.MAX_ARCS)
        final, count = cursor.numbers("<fq")
        arcs += cursor.take(count, ARC.itemsize, "arcs")
        finals.append(final)
        counts.append(count)
    return np.array(finals), np.array(counts, np.int64), np.frombuffer(arcs, ARC)


def _const_body(
    cursor: _Cursor, num_states: int, num_arcs: int, aligned: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def table(count: int, record: np.dtype, what: str) -> np.ndarray:
        cursor.take(-cursor.position % 16 if aligned else 0, 1, "more bytes")
        return np.frombuffer(cursor.take(count, record.itemsize, what), record)

    states, arcs = table(num_states, _CONST_STATE, "states"), table(num_arcs, ARC, "arcs")
    counts = states["count"].astype(np.int64)
    if counts.sum() != num_arcs or (states["first"] != np.cumsum(counts) - counts).any():
        raise cursor.damaged("its states and its arcs disagree")
    return states["final"], counts, arcs
