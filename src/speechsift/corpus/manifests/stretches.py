"""Writes a subset of a manifest in which stretches of some utterances stand in their place."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import cast

from speechsift.corpus.base import Stretch
from speechsift.corpus.manifests.base import Manifest, output_name
from speechsift.formats.json_records import JsonLines
from speechsift.formats.text import write_lines


def can_narrow(manifest: Manifest, pieces: Mapping[str, Stretch]) -> bool:
    if not isinstance(manifest.records, JsonLines):
        return False
    one_of = {piece.utt: piece for piece in pieces.values()}
    records = zip(manifest.in_file_order(), manifest.records, strict=True)
    return all(manifest.narrowed(x, utt, one_of[utt]) for utt, (_, x) in records if utt in one_of)


def write_narrowed(
    manifest: Manifest, whole: Collection[str], pieces: Mapping[str, Stretch], folder: Path
) -> None:
    """The lines of whole utterances stay as they were typed."""
    of_parent = defaultdict(list)
    for name, piece in pieces.items():
        of_parent[piece.utt].append((name, piece))
    kept = {*whole, *of_parent}
    manifest.write_ids([*whole, *pieces], folder)
    manifest.write_subset(kept, folder)
    subset = JsonLines(folder / output_name(cast(JsonLines, manifest.records)))

    def lines() -> Iterator[str]:
        utts = filter(kept.__contains__, manifest.in_file_order())
        for utt, (number, line) in zip(utts, subset.typed(), strict=True):
            if utt not in of_parent:
                yield line
            for name, piece in of_parent.get(utt, ()):
                record = manifest.narrowed(subset.parse(number, line), name, piece)
                yield json.dumps(record, ensure_ascii=False)

    write_lines(subset.path, list(lines()))  # read whole, since it is written over
