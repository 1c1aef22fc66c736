"""A triphone map as text: `triphone_map.txt`, `contexts.txt` and HTK's `tiedlist`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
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

    names = [name.replace("%", "%%") for name in contexts]

    @cache
    def around_centres(num_classes: int) -> list[str]:
        """All lines of a centre with a place for each pdf, cut where its name goes."""
        lines = (f"{left} \t {right}{' %d' * num_classes}" for left in names for right in names)
        return "\n".join(lines).split("\t")

    def blocks() -> Iterator[str]:
        for centre, table in pdfs.items():
            lines = centre.replace("%", "%%").join(around_centres(len(table)))
            yield lines % tuple(table.transpose(1, 2, 0).ravel().tolist())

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
        yield from (_for_htk(logical) for logical, physical in pairs() if logical == physical)
        yield from (" ".join(map(_for_htk, pair)) for pair in pairs() if pair[0] != pair[1])

    write_lines(path, lines())


def _for_htk(name: str) -> str:
    """To HTK a backslash is an escape and a first quote opens a string; X-SAMPA has both."""
    name = name.replace("\\", "\\\\")
    return f"\\{name}" if name[0] in "\"'" else name
