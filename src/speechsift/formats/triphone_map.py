"""A triphone map as text: `triphone_map.txt`, `contexts.txt` and HTK's `tiedlist`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from speechsift.formats.lexicon import base_phone
from speechsift.formats.text import write_lines


def group_names(groups: Sequence[Sequence[str]]) -> list[str]:
    """Name each group of phones by its first, without the word position if that stays unique."""
    short = [base_phone(group[0]) for group in groups]
    return short if len(set(short)) == len(short) else [group[0] for group in groups]


def write_contexts(path: Path, names: Sequence[str], groups: Sequence[Sequence[str]]) -> None:
    """Each context's name, then the phones that it stands for."""
    write_lines(path, (" ".join([name, *group]) for name, group in zip(names, groups, strict=True)))


def write_triphone_map(path: Path, pdfs: Mapping[str, np.ndarray], contexts: Sequence[str]) -> None:
    """Lines of `left centre right pdf...`, from each centre's pdf class × left × right."""

    def blocks() -> Iterator[str]:
        for centre, table in pdfs.items():
            for left, row in zip(contexts, table.transpose(1, 2, 0).tolist(), strict=True):
                line = " ".join(["%s"] * (3 + len(table)))
                cells = zip(contexts, row, strict=True)
                yield "\n".join(line % (left, centre, right, *states) for right, states in cells)

    write_lines(path, blocks())


def write_tiedlist(
    path: Path,
    targets: Mapping[str, tuple[np.ndarray, np.ndarray] | None],
    contexts: Mapping[str, int],
) -> None:
    """Lines of `logical physical`, after those of the physical models, which stand alone.

    `targets[centre]` gives the physical left and right context for each pair of contexts, or is
    None for a phone without context. The first name of a context in `contexts` is its physical one.
    """
    physical_names = {number: name for name, number in reversed(list(contexts.items()))}

    def pairs() -> Iterator[tuple[str, str]]:
        for centre, target in targets.items():
            if target is None:
                yield centre, centre
                continue
            lefts, rights = (
                [[physical_names[c] for c in row] for row in side.tolist()] for side in target
            )
            for left, i in contexts.items():
                for right, j in contexts.items():
                    yield f"{left}-{centre}+{right}", f"{lefts[i][j]}-{centre}+{rights[i][j]}"

    def lines() -> Iterator[str]:
        yield from (logical for logical, physical in pairs() if logical == physical)
        yield from (f"{logical} {physical}" for logical, physical in pairs() if logical != physical)

    write_lines(path, lines())
