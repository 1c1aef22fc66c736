"""Asks the processor for a row before it is needed.

A sweep visits scattered rows, and would otherwise spend most of its time waiting for memory.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from speechsift.text.ngrams import Rows, inner_kernel

_AHEAD = 4  # rows
_ENTRIES_IN_LINE = 16  # of the cache
_LINES = 3


def _hint(_: Any, array: Any, index: Any) -> Any:
    """A hint, which does no harm past the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read, keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, read, keep, is_data])

    return types.void(array, index), generate


_prefetch: Any = intrinsic(_hint)


@inner_kernel
def prefetch_rows(matrix: Rows, costs: np.ndarray, rows: np.ndarray, index: int) -> None:
    """Call this while visiting `rows[index]`."""
    if index + 2 * _AHEAD < len(rows):
        _prefetch(matrix.starts, rows[index + 2 * _AHEAD] * matrix.num_orders)
        _prefetch(costs, rows[index + 2 * _AHEAD])
        first = matrix.starts[rows[index + _AHEAD] * matrix.num_orders]
        for line in range(_LINES):
            _prefetch(matrix.columns, first + line * _ENTRIES_IN_LINE)
            _prefetch(matrix.counts, first + line * _ENTRIES_IN_LINE)
