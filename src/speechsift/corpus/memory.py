"""Utterances that a Python caller holds. lhotse, datasets and pandas are known without import."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.corpus.base import Corpus, Utterance
from speechsift.corpus.manifests.files import is_audio
from speechsift.corpus.manifests.flat import FlatManifest
from speechsift.corpus.manifests.huggingface import WITHOUT_TIMES
from speechsift.corpus.manifests.lhotse import LhotseCuts
from speechsift.errors import UsageError
from speechsift.formats.arrow_records import ROWS_IN_BATCH, arrow_rows
from speechsift.formats.records import Fields

_NO_FILES = "A corpus in memory has no files to write a subset of; use its take method."


class HeldRecords:
    """In place of its line, a record has its index."""

    def __init__(self, name: str, rows: Callable[[], Iterable[Fields]]) -> None:
        self.path, self._rows = Path(f"the {name} given"), rows

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        return enumerate(self._rows())


class HeldRows(FlatManifest):
    """`pick` takes the indexes of rows, and gives those as the kind of object that came in."""

    form = "memory"

    def __init__(
        self, records: HeldRecords, pick: Callable[[list[int]], Any], text_column: str | None
    ) -> None:
        super().__init__(records, text_column)
        self._pick = pick

    def take(self, ids: Collection[str]) -> Any:
        return self._pick(np.flatnonzero(np.frombuffer(self.kept(ids), bool)).tolist())

    def write_records(self, kept: bytes, folder: Path) -> None:
        raise UsageError(_NO_FILES)


class HeldCuts(LhotseCuts):
    """A lazy `CutSet` is gone through once, since another pass may shuffle or mix it anew."""

    def __init__(self, cuts: Iterable[Any], text_column: str | None) -> None:
        self._cuts = list(cuts)
        super().__init__(
            HeldRecords("cuts", lambda: (cut.to_dict() for cut in self._cuts)), text_column
        )

    def records_to_index(self) -> Iterator[tuple[int, Fields]]:
        for row, cut in enumerate(self._cuts):  # `to_dict` would take twenty times as long
            fields = {"id": cut.id, "duration": cut.duration, "recording": cut.has_recording}
            fields["custom"] = vars(cut).get("custom")
            yield row, fields | {"supervisions": list(map(vars, cut.supervisions))}

    def take(self, ids: Collection[str]) -> Any:
        return sys.modules["lhotse"].CutSet.from_cuts(compress(self._cuts, self.kept(ids)))

    def write_records(self, kept: bytes, folder: Path) -> None:
        raise UsageError(_NO_FILES)


def open_object(source: Any, text_column: str | None = None) -> Corpus:
    if _is_a(source, "lhotse", "CutSet"):
        return HeldCuts(source, text_column)
    if _is_a(source, "datasets", "Dataset"):
        table = source.with_format("arrow")  # which decodes no audio
        records = HeldRecords("dataset", lambda: arrow_rows(table.iter(ROWS_IN_BATCH)))
        corpus = HeldRows(records, source.select, text_column)
        corpus.ids_may_repeat, corpus.own_names = True, WITHOUT_TIMES
        return corpus
    if _is_a(source, "pandas", "DataFrame"):
        has_ids = source.index.name is not None and source.index.name not in source.columns
        records = HeldRecords(
            "table", lambda: source.reset_index(drop=not has_ids).to_dict("records")
        )
        return HeldRows(records, source.iloc.__getitem__, text_column)
    if isinstance(source, Mapping | bytes) or not isinstance(source, Iterable):
        raise UsageError(
            f"A {type(source).__name__} is not a corpus. Give a path, a CutSet, one split of a "
            "dataset, or a list of dicts."
        )
    items = list(source)
    if items and _is_a(items[0], "lhotse.cut", "Cut"):
        return HeldCuts(items, text_column)
    records = HeldRecords("utterances", lambda: map(_fields, items))
    return HeldRows(records, lambda rows: [items[row] for row in rows], text_column)


def _is_a(value: Any, module: str, name: str) -> bool:
    """The caller who has such an object has imported its library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _fields(item: Any) -> Fields:
    if isinstance(item, Utterance):
        return item._asdict()
    if isinstance(item, os.PathLike) or (isinstance(item, str) and is_audio(item)):
        return {"audio": os.fspath(item)}
    if isinstance(item, str):
        return {"text": item}
    if not isinstance(item, Mapping):
        raise UsageError(f"An utterance is a dict or a string, not a {type(item).__name__}.")
    return {str(key): value for key, value in item.items()}
