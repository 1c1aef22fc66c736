"""Sets of phones that sound alike, found from the data, and the split that each would make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from speechsift.stages.triphones.method.densities import Density
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import ContextStatistics, outer_states

# A total map grows with the square of this.
MAX_CONTEXTS = 64


@dataclass(frozen=True, eq=False)
class Questions:
    """For variant, left and right: a matrix of questions × values, true where the answer is yes."""

    sets: tuple[np.ndarray, np.ndarray, np.ndarray]

    @property
    def grid(self) -> list[int]:
        return [sets.shape[1] for sets in self.sets]

    def answers(self, triphones: tuple[np.ndarray, ...]) -> np.ndarray:
        """All questions × these triphones."""
        return np.concatenate(
            [s[:, values] for s, values in zip(self.sets, triphones, strict=True)]
        )

    def on_grid(self, question: int) -> np.ndarray:
        """One question's answers, shaped to broadcast over variants × left × right."""
        axis = 0
        while question >= len(self.sets[axis]):
            question, axis = question - len(self.sets[axis]), axis + 1
        return np.expand_dims(self.sets[axis][question], [a for a in range(3) if a != axis])


def make_questions(stats: ContextStatistics, phones: PhoneSet, density: Density) -> list[Questions]:
    """The questions of each root.

    Those about neighbours are the clusters of three hierarchies, from the first, middle and last
    monophone states. The lang dir's extra questions are added wherever they tell values apart.
    """
    size = phones.num_contexts
    extra = np.zeros((len(phones.extra_questions), len(phones.root_of)), bool)
    for row, members in zip(extra, phones.extra_questions, strict=True):
        row[members] = True
    whole_contexts = [extra[:, 1:][:, phones.context_of[1:] == c].all(1) for c in range(size)]
    clusters = [
        labels == label
        for moments in outer_states(stats, phones)
        for label, labels in _agglomerate(moments, density)
    ]
    sides = _distinct(
        np.vstack([np.eye(size, dtype=bool), *clusters, np.transpose(whole_contexts)])
    )
    variants = (
        np.vstack([np.eye(len(r.phones), dtype=bool), extra[:, r.phones]]) for r in phones.roots
    )
    return [Questions((_distinct(sets), sides, sides)) for sets in variants]


def limit_contexts(stats: ContextStatistics, phones: PhoneSet, density: Density) -> PhoneSet:
    """Let the most alike of very many phones count as one context. As centres they stay apart."""
    if phones.num_contexts <= MAX_CONTEXTS:
        return phones
    steps = _agglomerate(np.stack(outer_states(stats, phones), 1), density)
    labels = next(labels for _, labels in steps if len(set(labels)) == MAX_CONTEXTS)
    return replace(phones, contexts=np.unique(labels, return_inverse=True)[1])


def best_split(
    answers: np.ndarray, moments: np.ndarray, visits: np.ndarray, density: Density, min_visits: int
) -> tuple[float, int]:
    """(gain, question) of the best split of some cells; the gain is -inf if none is allowed."""
    weights = answers.astype(np.float64)
    yes_visits = weights @ visits
    allowed = np.flatnonzero(np.minimum(yes_visits, visits.sum() - yes_visits) >= min_visits)
    if not len(allowed):
        return -np.inf, 0
    yes, total = weights[allowed] @ moments, moments.sum(0)
    gains = density.score(yes) + density.score(total - yes) - density.score(total)
    return float(gains.max()), int(allowed[gains.argmax()])


def _agglomerate(moments: np.ndarray, density: Density) -> Iterator[tuple[int, np.ndarray]]:
    """Join the two clusters that lose the least score, until one is left.

    Each step gives the new cluster's label, and the labels of all rows.
    """
    size = len(moments)
    moments, labels = moments.reshape(size, -1, moments.shape[-1]).copy(), np.arange(size)
    scores = density.score(moments).sum(1)

    def losses_with(row: int) -> np.ndarray:
        losses = scores + scores[row] - density.score(moments + moments[row]).sum(1)
        rows = np.arange(size)
        return np.where((labels == rows) & (rows != row), losses, np.inf)

    losses = np.array([losses_with(row) for row in range(size)])
    for _ in range(size - 1):
        kept, gone = divmod(int(losses.argmin()), size)
        labels = np.where(labels == gone, kept, labels)
        moments[kept] += moments[gone]
        scores[kept] = density.score(moments[kept]).sum()
        losses[gone] = losses[:, gone] = np.inf
        losses[kept] = losses[:, kept] = losses_with(kept)
        yield kept, labels


def _distinct(sets: np.ndarray) -> np.ndarray:
    return np.unique(sets[sets.any(1) & ~sets.all(1)], axis=0)
