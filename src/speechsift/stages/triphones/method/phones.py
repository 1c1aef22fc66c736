"""The phone set as tying sees it: roots of variants at the centre, and contexts at the sides."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from speechsift.core.hmm.topology import Topology
from speechsift.core.hmm.tree import EDGE, NOWHERE


@dataclass(frozen=True)
class PhoneRoot:
    """The variants of one phone (word position, stress, tone), which may share states."""

    phones: tuple[int, ...]
    num_classes: int
    has_context: bool


@dataclass(frozen=True, eq=False)
class PhoneSet:
    """As a neighbour, a phone counts as its root's entry in `contexts`."""

    roots: list[PhoneRoot]
    contexts: np.ndarray
    silence_root: int  # stands in for the edge of an utterance
    extra_questions: list[list[int]]  # sets of phones, such as all that begin a word

    @classmethod
    def from_sets(
        cls,
        sets: Sequence[Sequence[int]],
        topology: Topology,
        *,
        without_context: Collection[int],
        silence: int | None,
        extra_questions: list[list[int]],
    ) -> PhoneSet:
        """A set is divided where its phones differ in their HMM's size or in having context."""
        members: dict[tuple[int, int, bool], list[int]] = {}
        for number, phones in enumerate(sets):
            for phone in phones:
                kind = (number, topology.num_pdf_classes(phone), phone not in without_context)
                members.setdefault(kind, []).append(phone)
        roots = [PhoneRoot(tuple(phones), *kind[1:]) for kind, phones in members.items()]
        silence_root = next((i for i, root in enumerate(roots) if silence in root.phones), 0)
        return cls(roots, np.arange(len(roots)), silence_root, extra_questions)

    @property
    def num_contexts(self) -> int:
        return 1 + int(self.contexts.max())

    @property
    def num_monophone_states(self) -> int:
        return sum(root.num_classes for root in self.roots)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The bounds of (root, pdf class, variant, left context, right context)."""
        classes = max(root.num_classes for root in self.roots)
        variants = max(len(root.phones) for root in self.roots)
        return len(self.roots), classes, variants, self.num_contexts, self.num_contexts

    @cached_property
    def root_of(self) -> np.ndarray:
        """By phone id; NOWHERE for an id that is not in use."""
        roots = np.full(1 + max(max(root.phones) for root in self.roots), NOWHERE)
        roots[EDGE] = self.silence_root
        for number, root in enumerate(self.roots):
            roots[list(root.phones)] = number
        return roots

    @cached_property
    def variant_of(self) -> np.ndarray:
        variants = np.zeros_like(self.root_of)
        for root in self.roots:
            variants[list(root.phones)] = range(len(root.phones))
        return variants

    @cached_property
    def context_of(self) -> np.ndarray:
        return np.where(self.root_of == NOWHERE, NOWHERE, self.contexts[self.root_of])

    def states(self) -> Iterator[tuple[int, int]]:
        """Each monophone state, as (root, pdf class)."""
        for number, root in enumerate(self.roots):
            yield from ((number, pdf_class) for pdf_class in range(root.num_classes))

    def grid(self, root: int) -> tuple[int, int, int]:
        """The shape of all triphones of a root: variants × left × right."""
        return len(self.roots[root].phones), self.num_contexts, self.num_contexts
