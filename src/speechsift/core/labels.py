"""Checks the labels that a Python caller gives for each frame of each utterance."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from speechsift.errors import InputError, some


def by_utterance(given: Any, name: str) -> dict[Any, Any]:
    """A mapping's items, in order of id where the keys are ids; or a list's, by position."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        cause = f"{name} is of type {type(given).__name__}"
        raise InputError(cause, "Give a dict or a list with an item for each utterance")
    items = dict(given) if isinstance(given, Mapping) else dict(enumerate(given))
    if not items:
        raise InputError(f"{name} has no utterances", "Give at least one")
    are_ids = all(isinstance(key, str) for key in items)
    return {key: items[key] for key in sorted(items)} if are_ids else items


def same_utterances(items: dict[Any, Any], wanted: Mapping[Any, Any], name: str) -> list[Any]:
    """The item for each of the `wanted` utterances."""
    if missing := [repr(key) for key in wanted if key not in items]:
        cause = f"{name} has nothing for the utterances {some(missing)}"
        raise InputError(cause, "Give all inputs the same keys, or the same length")
    return [items[key] for key in wanted]


def label_rows(given: Any, name: str) -> dict[Any, np.ndarray]:
    """Each utterance's labels as an array. They are whole numbers throughout, or strings."""
    rows = {}
    for key, labels in by_utterance(given, name).items():
        try:
            row = np.asarray(labels)
            row = np.array(row.tolist()) if row.dtype == object else row  # as pandas holds strings
        except ValueError:
            row = np.empty(())
        if row.ndim != 1 or (len(row) and row.dtype.kind not in "iuU"):
            cause = f"{name}[{key!r}] is not a row of whole numbers or of strings"
            raise InputError(cause, "Give one label for each frame of each utterance")
        rows[key] = row if row.dtype.kind == "U" else row.astype(np.int64)
    if len({row.dtype.kind for row in rows.values() if len(row)}) > 1:
        raise InputError(f"{name} has both numbers and strings", "Give labels of one kind")
    return rows


def number_labels(rows: list[np.ndarray]) -> tuple[list[Any], list[np.ndarray]]:
    """The distinct labels, sorted, and each row as places among them."""
    distinct = sorted({label for row in rows for label in np.unique(row).tolist()})
    table = np.array(distinct)
    return distinct, [table.searchsorted(row) if len(row) else np.empty(0, int) for row in rows]
