"""Word-internal triphones that back off to monophones, written as a tree."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from speechsift.core.hmm.topology import Topology
from speechsift.core.hmm.tree import EDGE, NOWHERE, Tree, context_windows, tree_from_map

_OUTSIDE = -1  # in place of a neighbour beyond the word
Triphone = tuple[int, int, int]


def backoff_tree(
    utterances: Iterable[np.ndarray],
    topology: Topology,
    phone_sets: Sequence[Sequence[int]],
    positions: Mapping[int, str],
    context_independent: Collection[int],
) -> Tree:
    """Give its own states to each word-internal triphone in these sequences of phones.

    Any other has the states of its centre phone (Imseng et al. 2012, section 4.2.1). The variants
    in one of `phone_sets` count as one phone, and their `positions` say where words end.
    """
    groups = np.full(max(topology.phones) + 1, NOWHERE)
    groups[EDGE] = 0
    for group, phones in enumerate(phone_sets, 1):
        groups[list(phones)] = group

    def looks_at(phone: int) -> tuple[bool, bool]:
        position = None if phone in context_independent else positions.get(phone)
        return position in ("internal", "end"), position in ("begin", "internal")

    def within_word(left: int, centre: int, right: int) -> Triphone:
        to_left, to_right = looks_at(centre)
        neighbours = (
            groups[left] if to_left else _OUTSIDE,
            groups[right] if to_right else _OUTSIDE,
        )
        return groups[centre], *neighbours

    windows = {tuple(row) for phones in utterances for row in context_windows(phones).tolist()}
    seen = sorted({within_word(*window) for window in windows})
    tables: dict[int, np.ndarray] = {}
    num_pdfs = 0
    for group, phones in enumerate(phone_sets, 1):
        size = max(map(topology.num_pdf_classes, phones))
        for phone in phones:
            tables[phone] = np.empty((size, len(phone_sets) + 1, len(phone_sets) + 1), np.int32)
        contexts = [(left, right) for centre, left, right in seen if centre == group]
        # The monophone comes first and fills every context. Each triphone then takes its own.
        for left, right in dict.fromkeys([(_OUTSIDE, _OUTSIDE), *contexts]):
            sides = (left != _OUTSIDE, right != _OUTSIDE)
            rows, columns = (
                slice(None) if n == _OUTSIDE else slice(n, n + 1) for n in (left, right)
            )
            for phone in phones:
                if not any(sides) or looks_at(phone) == sides:
                    tables[phone][:, rows, columns] = num_pdfs + np.arange(size)[:, None, None]
            num_pdfs += size
    return tree_from_map(tables, groups)
