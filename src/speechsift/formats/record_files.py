"""Opens a file of records with named fields: JSON, Parquet, or a table with a header."""

from __future__ import annotations

import re
from pathlib import Path

from speechsift.errors import InputError, some
from speechsift.formats.arrow_records import PARQUET_MARK, ParquetFile
from speechsift.formats.delimited import DelimitedTable
from speechsift.formats.json_records import open_json, starts_as_records
from speechsift.formats.records import RecordFile
from speechsift.formats.structured import binary_head, text_head
from speechsift.formats.table_records import TableRecords

_USUAL_NAME = re.compile(r".*\.(jsonl?|list|manifest|[ct]sv|parquet)(\.gz)?", re.IGNORECASE)
_LINES_ABOVE = 3  # such as a comment, or a script's message


def is_usual_name(path: Path) -> bool:
    return bool(_USUAL_NAME.fullmatch(path.name))


def open_records(path: Path, text_column: str | None = None) -> RecordFile | None:
    if not (head := text_head(path)) or head.startswith(PARQUET_MARK.decode()):
        return ParquetFile(path) if binary_head(path).startswith(PARQUET_MARK) else None
    if starts_as_records(head):
        return open_json(path)
    *above, rest = head.split("\n", _LINES_ABOVE)
    for count in range(1, len(above) + 1):
        if starts_as_records("\n".join([*above[count:], rest[:1000]])):
            cause = f"has '{some([above[0]])}' above its JSON records"
            raise InputError(cause, "Remove what is not JSON", path, 1)
    table = DelimitedTable.find(path, text_column)
    return TableRecords(table) if table else None
