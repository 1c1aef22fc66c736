"""Selection without files."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from speechsift.corpus.base import Corpus
from speechsift.formats.summary import Summary
from speechsift.runtime.command import in_memory
from speechsift.stages.selection.commands.select_utts import select_utts


@dataclass(frozen=True)
class Selection:
    """`nested` has the ids of the smaller subsets, where several budgets were given.

    `scores` and `weights` have what `scores/utt2score` and `scores/utt2weight` would.
    """

    ids: list[str] = field(repr=False)
    summary: Summary
    nested: list[list[str]] = field(repr=False)
    scores: dict[str, float] = field(repr=False)
    weights: dict[str, float] = field(repr=False)
    _pool: Corpus = field(repr=False)

    @cached_property
    def subset(self) -> Any:
        """The chosen part of a `CutSet`, a `Dataset` or a list, as that; else its utterances."""
        return self._pool.take(self.ids)


def select(pool: Any, target: Any = None, **options: Any) -> Selection:
    """Choose the subset of a pool that is closest to a target, and write nothing.

    Each is a `Corpus`, or anything that `Corpus.read` takes. The options are those of
    `select_utts`; `keep` and `exclude` may also be lists of ids.
    """
    corpus = Corpus.read(pool, options.get("data_format"), text_column=options.get("text_column"))
    if not isinstance(target, str | os.PathLike | None):  # a CutSet fails to compare with a keyword
        target = Corpus.read(target, text_column=options.get("text_column"))
    given = {} if target is None else {"target": target}
    with in_memory(select_utts, data=corpus, **given, **options) as (selected, summary):
        *nested, ids = (sorted(selected.ids(place)) for place in range(len(selected.choices)))
        scores, weights = (
            {} if values is None else dict(zip(corpus.ids, values.tolist(), strict=True))
            for values in (selected.matching.scores, selected.matching.weights)
        )
    return Selection(ids, summary, nested, scores, weights, corpus)
