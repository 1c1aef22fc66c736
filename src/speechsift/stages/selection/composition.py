"""What a subset is made of, by speaker and by each of the corpus's labels, beside the pool."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from speechsift.corpus.base import Corpus

SPEAKER = "speaker"
_LISTED, _PRINTED = 1000, 6
_UNLABELLED = "(none)"


def composition(corpus: Corpus, seconds: np.ndarray, chosen: np.ndarray) -> dict[str, Any]:
    """For each column, the hours of its values in the subset and the pool, most chosen first."""
    columns = {SPEAKER: corpus.speakers()} if corpus.gives("speaker") else {}
    labels = {name: _hours(values, seconds, chosen) for name, values in corpus.labels().items()}
    # A column with a value for nearly every utterance, such as a path, sorts them into no kinds.
    most = max(len(seconds) // 2, _PRINTED)
    kinds = {name: table for name, table in labels.items() if table["num_in_pool"] <= most}
    return {name: _hours(values, seconds, chosen) for name, values in columns.items()} | kinds


def _hours(values: Iterable[str | None], seconds: np.ndarray, chosen: np.ndarray) -> dict[str, Any]:
    numbers: dict[str | None, int] = {}
    labels = np.fromiter((numbers.setdefault(value, len(numbers)) for value in values), np.int64)
    pool, subset = (np.bincount(labels, own) / 3600 for own in (seconds, seconds * chosen))
    names, order = list(numbers), np.lexsort((-pool, -subset))[:_LISTED]
    return {
        "names": [names[number] or _UNLABELLED for number in order],
        "subset": subset[order],
        "pool": pool[order],
        "subset_hours": subset.sum(),
        "pool_hours": pool.sum(),
        "num_in_subset": len(np.unique(labels[chosen])),
        "num_in_pool": len(names),
    }


def composition_lines(tables: dict[str, Any]) -> list[str]:
    lines = []
    for name, table in tables.items():
        subset, pool = (table[side] / (table[f"{side}_hours"] or 1) for side in ("subset", "pool"))
        if name == SPEAKER:
            counts = f"{table['num_in_subset']:,} of {table['num_in_pool']:,}"
            lines.append(f"Speakers: {counts}; the largest has {subset[0]:.1%} of the subset")
        else:
            rows = zip(table["names"][:_PRINTED], subset, pool, strict=False)
            shares = ", ".join(f"{value} {own:.0%} ({whole:.0%})" for value, own, whole in rows)
            lines.append(f"By {name}, with the pool's share: {shares}")
    return lines
