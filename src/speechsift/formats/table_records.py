"""The rows of a CSV or TSV file as records."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, compress
from pathlib import Path

from speechsift.formats import delimited
from speechsift.formats.columns import column_key
from speechsift.formats.records import Fields, PathFields
from speechsift.formats.text import write_lines


class TableRecords:
    def __init__(self, table: delimited.DelimitedTable) -> None:
        self.table, self.path, self.suffix = table, table.path, table.suffix
        # Of the columns with one name, the first keeps it.
        self._names = [
            f"{name}.{place}" if name in table.names[:place] else name
            for place, name in enumerate(table.names)
        ]

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        return ((row.line, dict(zip(self._names, row.cells, strict=True))) for row in self.table)

    def write(self, target: Path, kept: bytes, paths: PathFields) -> None:
        keys = enumerate(map(column_key, self._names))
        columns = {place: key for place, key in keys if re.fullmatch(paths.names, key)}

        def edited(row: delimited.Record) -> str:
            for place, key in columns.items():
                if (new := paths.moved(key, row.cells[place])) != row.cells[place]:
                    row = row._replace(typed=self.table.with_cell(row, place, new))
            return row.typed

        write_lines(target, chain(self.table.heading, map(edited, compress(self.table, kept))))
