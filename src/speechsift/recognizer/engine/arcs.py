"""Makes transducers from lists and arrays of arcs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from speechsift.formats.vector_fst import Fst

Arc = tuple[int, int, int, int, float]  # source, target, input, output, cost


def from_arcs(arcs: Iterable[Arc], final_costs: Mapping[int, float], start: int = 0) -> Fst:
    table = np.array(list(arcs), np.float64).reshape(-1, 5)
    sources, targets, inputs, outputs = table[:, :4].astype(np.int32).T
    last = max(start, sources.max(initial=0), targets.max(initial=0), *final_costs)
    finals = np.full(last + 1, np.inf, np.float32)
    finals[list(final_costs)] = list(final_costs.values())
    return Fst(start, finals, sources, targets, inputs, outputs, table[:, 4].astype(np.float32))


def with_arcs(fst: Fst, *groups: tuple[Any, ...]) -> Fst:
    """The same start and final states with other arcs, which may name new states.

    Each group is (sources, targets, inputs, outputs, costs), of arrays or single values.
    """
    *labels, costs = map(
        np.concatenate, zip(*(np.broadcast_arrays(*g) for g in groups), strict=True)
    )
    sources, targets, inputs, outputs = (column.astype(np.int32) for column in labels)
    finals = np.full(max(len(fst.final_costs), 1 + targets.max(initial=0)), np.inf, np.float32)
    finals[: len(fst.final_costs)] = fst.final_costs
    return Fst(fst.start, finals, sources, targets, inputs, outputs, costs.astype(np.float32))
