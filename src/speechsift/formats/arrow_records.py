"""Records in Arrow's tables: a Parquet file, or what a `datasets.Dataset` holds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.records import Fields, PathFields

PARQUET_MARK = b"PAR1"
ROWS_IN_BATCH = 1000


class ParquetFile:
    suffix = ".parquet"

    def __init__(self, path: Path) -> None:
        self.path = path

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        with self._opened() as file:
            yield from enumerate(arrow_rows(file.iter_batches(ROWS_IN_BATCH)), 1)

    def write(self, target: Path, kept: bytes, paths: PathFields) -> None:
        mask, done = np.frombuffer(kept, bool), 0
        target.parent.mkdir(parents=True, exist_ok=True)
        with self._opened() as file:
            import pyarrow as pa

            with open(target, "wb") as out, pa.parquet.ParquetWriter(out, file.schema_arrow) as to:
                for batch in file.iter_batches(ROWS_IN_BATCH):
                    part, done = batch.filter(mask[done : done + len(batch)]), done + len(batch)
                    named = zip(part.schema.names, part.columns, strict=True)
                    columns = [_with_paths_moved(name, column, paths) for name, column in named]
                    if len(part):
                        to.write_batch(pa.RecordBatch.from_arrays(columns, schema=part.schema))

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            import pyarrow.parquet
        except ImportError:
            remedy = "Install it with: pip install pyarrow"
            raise InputError("is Parquet, which needs pyarrow", remedy, self.path) from None
        try:
            with open(self.path, "rb") as file:
                yield pyarrow.parquet.ParquetFile(file)
        except pyarrow.ArrowException as error:
            cause = f"is not readable Parquet ({str(error).splitlines()[0]})"
            raise InputError(cause, "Copy or make the file again", self.path) from None


def arrow_rows(batches: Iterable[Any]) -> Iterator[Fields]:
    """The bytes of embedded audio stay Arrow's scalars, so that only their user copies them."""
    for batch in batches:
        for values in zip(*map(_values, batch.columns), strict=True):
            yield dict(zip(batch.schema.names, values, strict=True))


def _values(column: Any) -> list[Any]:
    if not _is_embedded(column):
        return column.to_pylist()
    return [{"path": x["path"].as_py(), "bytes": x["bytes"]} if x.is_valid else {} for x in column]


def _is_embedded(column: Any) -> bool:
    kind = column.type
    return {kind.field(index).name for index in range(kind.num_fields)} == {"bytes", "path"}


def _with_paths_moved(name: str, column: Any, paths: PathFields) -> Any:
    import pyarrow as pa

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        if isinstance(value, dict) and value.get("path") and not value.get("bytes"):
            return {**value, "path": paths.moved("path", value["path"])}
        return paths.moved(name, value) if isinstance(value, str) else value

    if not re.fullmatch(paths.names, name, re.IGNORECASE):
        return column
    return pa.array(moved(column.to_pylist()), column.type)
