"""Expands Kaldi's compressed matrices.

The header has the least value and the range. `CM2` and `CM3` divide that range evenly among codes
of two bytes or one. `CM` gives each column four quantiles, as such two-byte codes, and then a byte
for each value, column by column: the bytes 0, 64, 192 and 255 stand for the quantiles, and the rest
lie evenly between. The order of the operations sets the last bit, which results depend on.
"""

from __future__ import annotations

import struct

import numpy as np

# For each form, the bytes of a value and of a column's header.
COMPRESSED_FORMS = {"CM": (1, 8), "CM2": (2, 0), "CM3": (1, 0)}

_AT_QUANTILES = np.array([0, 64, 192, 255])
_SPANS = np.searchsorted(_AT_QUANTILES[1:], np.arange(256))
_STEPS = (np.arange(256) - _AT_QUANTILES[_SPANS]).astype(np.float32)
_STEP_SIZES = (1 / np.diff(_AT_QUANTILES))[_SPANS].astype(np.float32)


def expanded(form: str, header: bytes, data: bytes) -> np.ndarray:
    least, extent, rows, columns = struct.unpack("<ffii", header)

    def evenly(codes: np.ndarray) -> np.ndarray:
        return least + codes.astype(np.float32) * extent / np.iinfo(codes.dtype).max

    if form != "CM":
        return evenly(np.frombuffer(data, "<u2" if form == "CM2" else "u1")).reshape(rows, columns)
    quantiles = evenly(np.frombuffer(data, "<u2", 4 * columns)).reshape(columns, 4)
    codes = np.frombuffer(data, np.uint8, offset=8 * columns).reshape(columns, rows).T
    spans = _SPANS.take(codes) + 4 * np.arange(columns)
    lows, highs = quantiles.take(spans), quantiles.take(spans + 1)
    return np.ascontiguousarray(
        lows + (highs - lows) * _STEPS.take(codes) * _STEP_SIZES.take(codes)
    )
