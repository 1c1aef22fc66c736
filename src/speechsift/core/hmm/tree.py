"""Kaldi's context dependency: which pdf a phone state has among its neighbours."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from speechsift.core.hmm.topology import Topology

# What a node asks about: a place in the window of phones, or the pdf class.
LEFT, CENTRE, RIGHT = 0, 1, 2
PDF_CLASS = -1
LEAF = -2
NOWHERE = -1  # in place of a node or a pdf: the tree has no answer
EDGE = 0  # the context beyond either end of an utterance

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes in flat arrays, each after its children, so that the root is the last.

    Node n looks up the value of `keys[n]` among `values[starts[n]:starts[n + 1]]`, and goes to the
    node beside it in `targets`, or else to `defaults[n]`. A leaf has its pdf in `defaults`.
    """

    context_width: int
    central_position: int
    keys: np.ndarray
    defaults: np.ndarray
    starts: np.ndarray
    values: np.ndarray
    targets: np.ndarray

    @property
    def root(self) -> int:
        return len(self.keys) - 1

    @cached_property
    def num_pdfs(self) -> int:
        return 1 + int(self.defaults[self.keys == LEAF].max(initial=-1))

    def branches(self, node: int) -> tuple[list[int], list[int]]:
        """A node's values, and the node that each leads to."""
        span = slice(self.starts[node], self.starts[node + 1])
        return self.values[span].tolist(), self.targets[span].tolist()

    def lookup(self, windows: ArrayLike, pdf_classes: ArrayLike) -> np.ndarray:
        """The pdf, or NOWHERE, for each row of `context_width` phones. Ask for many at once."""
        phones = np.asarray(windows, np.int64).reshape(-1, self.context_width)
        # The class is the last column, which its key of -1 selects.
        events = np.column_stack([phones, np.broadcast_to(pdf_classes, len(phones))])
        pdfs = np.full(len(events), NOWHERE, np.int32)
        rows, nodes = np.arange(len(events)), np.full(len(events), self.root)
        codes, targets = self._index
        while len(rows):
            done = self.keys[nodes] == LEAF
            pdfs[rows[done]] = self.defaults[nodes[done]]
            rows, nodes = rows[~done], nodes[~done]
            asked = nodes.astype(np.int64) << 32 | events[rows, self.keys[nodes]]
            found = np.searchsorted(codes, asked)
            nodes = np.where(codes[found] == asked, targets[found], self.defaults[nodes])
            rows, nodes = rows[nodes != NOWHERE], nodes[nodes != NOWHERE]
        return pdfs

    def windows(self, phones: ArrayLike) -> np.ndarray:
        """The window of each phone of an utterance."""
        return context_windows(phones, self.context_width, self.central_position)

    def possible_pdfs(self, topology: Topology) -> dict[tuple[int, int], list[int]]:
        """The pdfs that each (phone, pdf class) has in some context."""
        found: dict[tuple[int, int], set[int]] = {
            (phone, pdf_class): set()
            for phone in topology.phones
            for pdf_class in range(topology.num_pdf_classes(phone))
        }
        for pdf, states in self._leaves(list(found)):
            for state in states:
                found[state].add(pdf)
        return {state: sorted(pdfs) for state, pdfs in found.items()}

    def _leaves(self, states: list[tuple[int, int]]) -> Iterator[tuple[int, list[tuple[int, int]]]]:
        """Each leaf's pdf, with those of the (phone, pdf class) pairs that can reach it."""
        pending = [(self.root, states)]
        while pending:
            node, states = pending.pop()
            key, default = int(self.keys[node]), int(self.defaults[node])
            if key == LEAF:
                yield default, states
                continue
            table = dict(zip(*self.branches(node), strict=True))
            reached: dict[int, list[tuple[int, int]]] = {}
            if key in (self.central_position, PDF_CLASS):
                for state in states:
                    reached.setdefault(table.get(state[key == PDF_CLASS], default), []).append(
                        state
                    )
            else:
                reached = dict.fromkeys((*table.values(), default), states)
            pending += [branch for branch in reached.items() if branch[0] != NOWHERE]

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """Every (node, value) as one sorted number, ending in one that nothing exceeds."""
        nodes = np.repeat(np.arange(len(self.keys), dtype=np.int64), np.diff(self.starts))
        codes = np.append(nodes << 32 | self.values, np.iinfo(np.int64).max)
        return codes, np.append(self.targets, NOWHERE)


def context_windows(phones: ArrayLike, width: int = 3, centre: int = 1) -> np.ndarray:
    """A row of `width` phones around each phone of an utterance, with EDGE beyond its ends."""
    inner = np.asarray(phones, np.int32)
    padded = np.full(len(inner) + width - 1, EDGE, np.int32)
    padded[centre : centre + len(inner)] = inner
    return padded[np.arange(len(inner))[:, None] + np.arange(width)]


class TreeBuilder:
    """Makes a tree from its leaves upward. Each method returns its node; the last is the root."""

    def __init__(self) -> None:
        self._keys: list[int] = []
        self._defaults: list[int] = []
        self._starts = [0]
        self._values: list[int] = []
        self._targets: list[int] = []

    def leaf(self, pdf: int) -> int:
        return self._add(LEAF, pdf, [], [])

    def split(self, key: int, yes_values: Iterable[int], yes: int, no: int) -> int:
        values = sorted(set(yes_values))
        return self._add(key, no, values, [yes] * len(values))

    def table(self, key: int, children: Sequence[int]) -> int:
        return self._add(key, NOWHERE, range(len(children)), children)

    def choice(self, key: int, options: Sequence[tuple[Sequence[int], int]]) -> int:
        """Choose among (values, node) options in few questions. The last is the default."""
        if len(options) == 1:
            return options[0][1]
        yes, no = options[: len(options) // 2], options[len(options) // 2 :]
        values = (value for group, _ in yes for value in group)
        return self.split(key, values, self.choice(key, yes), self.choice(key, no))

    def build(self, context_width: int, central_position: int) -> Tree:
        columns = (self._keys, self._defaults, self._starts, self._values, self._targets)
        return Tree(context_width, central_position, *(np.array(c, np.int32) for c in columns))

    def _add(self, key: int, default: int, values: Iterable[int], targets: Iterable[int]) -> int:
        self._keys.append(key)
        self._defaults.append(default)
        self._values += values
        self._targets += targets
        self._starts.append(len(self._values))
        return len(self._keys) - 1


def monophone_tree(topology: Topology, phone_sets: Iterable[Sequence[int]] | None = None) -> Tree:
    """A pdf for each class of each set of phones, in order; by default each phone is a set."""
    builder, options, num_pdfs = TreeBuilder(), [], 0
    for phones in phone_sets or [[phone] for phone in topology.phones]:
        pdfs = range(num_pdfs, num_pdfs + max(map(topology.num_pdf_classes, phones)))
        options.append((phones, builder.table(PDF_CLASS, [builder.leaf(pdf) for pdf in pdfs])))
        num_pdfs = pdfs.stop
    builder.choice(0, options)
    return builder.build(1, 0)


def tree_from_map(pdfs: Mapping[int, np.ndarray], context_groups: np.ndarray) -> Tree:
    """Write a total map as a triphone tree, asking once about whatever is treated alike.

    `pdfs[phone][pdf_class, i, j]` is the pdf between a phone of group i and one of group j, and
    `context_groups[phone]` is a phone's group as a neighbour, or NOWHERE for an id not in use.
    The centre comes first, because Kaldi's statistics of silence have no context to ask about.
    """
    builder = TreeBuilder()
    members = [
        np.flatnonzero(context_groups == g).tolist() for g in range(context_groups.max() + 1)
    ]

    @cache  # the variants of a phone have many rows in common
    def by_right(row: tuple[int, ...]) -> int:
        # In a chain each phone is named once, and those of the commonest pdf not at all.
        *others, (_, commonest) = _merge_equal(zip(members, row, strict=True))
        node = builder.leaf(commonest)
        for phones, pdf in others:
            node = builder.split(RIGHT, phones, builder.leaf(pdf), node)
        return node

    def by_left(table: np.ndarray) -> int:
        rows = _merge_equal(zip(members, map(tuple, table.tolist()), strict=True))
        return builder.choice(LEFT, [(phones, by_right(row)) for phones, row in rows])

    centres = _merge_equal(([phone], tables.tobytes()) for phone, tables in sorted(pdfs.items()))
    options = [
        (phones, builder.table(PDF_CLASS, [by_left(table) for table in pdfs[phones[0]]]))
        for phones, _ in centres
    ]
    builder.choice(CENTRE, options)
    return builder.build(3, CENTRE)


def _merge_equal(items: Iterable[tuple[list[int], Value]]) -> list[tuple[list[int], Value]]:
    """Join the phones of equal values; the largest group comes last."""
    merged: dict[Value, list[int]] = defaultdict(list)
    for phones, value in items:
        merged[value] += phones
    return sorted(((phones, value) for value, phones in merged.items()), key=lambda x: len(x[0]))
