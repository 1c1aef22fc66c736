"""Whole-triphone mapping (Imseng et al. 2012, section 2).

The triphones that occur at least λ times are selected. Every other goes to the selected one with
its centre and the least AD(last states of the left phones) + AD(first states of the right phones).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import ContextStatistics
from speechsift.stages.triphones.method.tying import Tying, TyingSize

DEFAULT_MIN_COUNT = 119  # the λ of Imseng et al.


@dataclass(frozen=True, eq=False)
class TriphoneMap:
    """By root with context: for each left × right, the selected triphone's left and right."""

    phones: PhoneSet
    min_count: int
    targets: dict[int, tuple[np.ndarray, np.ndarray]]

    def tying(self) -> Tying:
        size = self.phones.num_contexts
        return self._tie(
            {root: left * size + right for root, (left, right) in self.targets.items()}
        )

    def biphone_tying(self) -> Tying:
        """The middle step of SPAS: the selected triphones without their right context."""
        return self._tie({root: left for root, (left, _) in self.targets.items()})

    def _tie(self, models: dict[int, np.ndarray]) -> Tying:
        states = (state for state in self.phones.states() if state[0] in models)
        return Tying.from_labels(self.phones, {state: models[state[0]] for state in states})


def count_triphones(stats: ContextStatistics, phones: PhoneSet) -> dict[int, np.ndarray]:
    """By root with context, the occurrences of each left × right: the visits to its first state."""
    counts = {}
    for number, root in enumerate(phones.roots):
        if root.has_context:
            first = stats.of_state(number, 0)
            counts[number] = np.zeros(phones.grid(number)[1:], np.int64)
            np.add.at(counts[number], first.triphones[1:], first.visits)
    return counts


def _min_count_for(counts: dict[int, np.ndarray], phones: PhoneSet, num_states: int) -> int:
    """The least λ that gives at most this many states."""
    # Each root has one model whatever λ is, so its commonest triphone costs nothing.
    further = [
        (count, phones.roots[root].num_classes)
        for root, table in counts.items()
        for count in np.sort(table[table > 0])[:-1].tolist()
    ]
    room = num_states - phones.num_monophone_states
    for count, states in sorted(further, reverse=True):
        if (room := room - states) < 0:
            return count + 1
    return 1


def map_whole_triphones(
    stats: ContextStatistics, phones: PhoneSet, size: TyingSize, distances: Sequence[np.ndarray]
) -> TriphoneMap:
    """Equations 1 and 2, given AD between left neighbours and between right ones.

    A phone with no triphone as frequent as λ keeps its commonest.
    """
    counts, (left_distances, right_distances) = count_triphones(stats, phones), distances
    min_count = size.min_count or DEFAULT_MIN_COUNT
    if size.num_states:
        min_count = _min_count_for(counts, phones, size.num_states)
    targets = {}
    for root, table in counts.items():
        by_count = np.argsort(-table.ravel(), kind="stable")  # so that ties go to the commoner
        selected = by_count[: max(1, int((table >= min_count).sum()))]
        left, right = np.unravel_index(selected, table.shape)
        nearest = np.array(
            [(row[left] + right_distances[:, right]).argmin(1) for row in left_distances]
        )
        nearest[left, right] = range(len(selected))
        targets[root] = left[nearest], right[nearest]
    return TriphoneMap(phones, min_count, targets)


def outer_pdf_shares(
    transitions: TransitionModel, frames: np.ndarray, phones: PhoneSet
) -> tuple[np.ndarray, np.ndarray]:
    """Contexts × pdfs of a model: what makes up the first monophone state, and the last.

    `frames` counts each transition id. A state without frames weighs its pdfs about equally.
    """
    roots = phones.root_of[transitions.phone]
    last_classes = np.array([root.num_classes - 1 for root in phones.roots])[roots]

    def shares(ids: np.ndarray) -> np.ndarray:
        table = np.zeros((phones.num_contexts, transitions.num_pdfs))
        np.add.at(table, (phones.contexts[roots[ids]], transitions.pdf[ids]), frames[ids] + 1e-3)
        return np.where(table.any(1, keepdims=True), table, 1)

    return shares(transitions.pdf_class == 0), shares(transitions.pdf_class == last_classes)
