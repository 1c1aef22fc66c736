"""A manifest that may be a CSV or TSV file, and is then also a list of sentences."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import compress
from pathlib import Path

from speechsift.corpus.manifests.flat import FlatManifest
from speechsift.formats.records import one_line
from speechsift.formats.table_records import TableRecords
from speechsift.formats.text import write_lines


class TableManifest(FlatManifest):
    """Given as a file, a table also gets a sentence list's outputs.

    Those are `sentences.tsv` or `.csv` with the rows as typed, and a `utt_list` of the cells that
    are a sentence list's ids.
    """

    form = "table"
    is_given_as_file = False

    def aliases(self) -> Mapping[str, str]:
        return {cell: utt for utt, cell in self._cells.items()}

    def listed(self, ids: Iterable[str]) -> list[str]:
        cells = self._cells if self.is_given_as_file else {}
        return [cells.get(utt, utt) for utt in ids]

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        super().write_subset(ids, folder)
        if self.is_given_as_file and isinstance(self.records, TableRecords):
            table = self.records.table
            rows = (row.typed for row in compress(table, self.kept(ids)))
            write_lines(folder / f"sentences{table.suffix}", [*table.heading, *rows])

    @cached_property
    def _cells(self) -> dict[str, str]:
        """What a list of sentences would call each utterance, where that is not its id."""
        if not isinstance(self.records, TableRecords):
            return {}
        table = self.records.table
        cells = [one_line(table.cell(row, "id")) or str(row.line) for row in table]
        pairs = zip(self.stream_ids(), map(cells.__getitem__, self._index.rows), strict=True)
        found = {utt: cell for utt, cell in pairs if utt != cell}
        # No name may stand for two utterances, as the line 2 and the file 2.wav would.
        is_clear = len(set(cells)) == len(cells) and found.keys().isdisjoint(found.values())
        return found if is_clear else {}
