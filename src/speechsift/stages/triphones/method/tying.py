"""A total map from triphone states to pdfs, and how states are shared out to make one."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speechsift.core.hmm.tree import Tree, tree_from_map
from speechsift.stages.triphones.method.densities import Density
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.questions import Questions, make_questions
from speechsift.stages.triphones.method.statistics import ContextStatistics, pool

DEFAULT_MIN_VISITS = 10


@dataclass(frozen=True, eq=False)
class Tying:
    phones: PhoneSet
    pdfs: list[np.ndarray]  # by root: pdf class × variant × left × right

    @classmethod
    def from_labels(cls, phones: PhoneSet, labels: Mapping[tuple[int, int], np.ndarray]) -> Tying:
        """Number the labels on each monophone state's grid. A state that has none stays whole."""
        pdfs = [
            np.empty((r.num_classes, *phones.grid(i)), np.int32) for i, r in enumerate(phones.roots)
        ]
        count = 0
        for root, pdf_class in phones.states():
            grid = labels.get((root, pdf_class), np.zeros(1, int))
            used = np.cumsum(np.bincount(grid.ravel()) > 0)
            pdfs[root][pdf_class] = count - 1 + used[grid]
            count += used[-1]
        return cls(phones, pdfs)

    @property
    def num_pdfs(self) -> int:
        return 1 + int(self.pdfs[-1].max())

    def labels(self, root: int, pdf_class: int) -> np.ndarray:
        """A monophone state's grid, with its pdfs counted from 0."""
        grid = self.pdfs[root][pdf_class]
        return grid - grid.min()

    def of_cells(self, stats: ContextStatistics) -> np.ndarray:
        """The pdf of each row of the statistics."""
        ends = np.searchsorted(stats.cells[:, 0], range(1, len(self.pdfs)))
        by_root = zip(self.pdfs, np.split(stats.cells[:, 1:], ends), strict=True)
        return np.concatenate([pdfs[tuple(cells.T)] for pdfs, cells in by_root])

    def log_likelihood(
        self, fitted: ContextStatistics, scored: ContextStatistics, density: Density
    ) -> float:
        """Per frame of `scored`, when each state has one density, estimated from `fitted`."""
        total = fitted.moments.sum(0)
        # One average frame more, for the states that have few frames or none.
        states = pool(self.of_cells(fitted), fitted.moments, self.num_pdfs) + total / total[0]
        frames = pool(self.of_cells(scored), scored.moments, self.num_pdfs)
        return float((density.coefficients(states) * frames).sum() / frames[:, 0].sum())

    def by_phone(self) -> dict[int, np.ndarray]:
        """For each centre phone: pdf class × left × right."""
        return {
            phone: pdfs[:, variant]
            for root, pdfs in zip(self.phones.roots, self.pdfs, strict=True)
            for variant, phone in enumerate(root.phones)
        }

    def to_tree(self) -> Tree:
        return tree_from_map(self.by_phone(), self.phones.context_of)


class TyingSize(NamedTuple):
    """When to stop splitting. With neither, it is where a split no longer pays for itself."""

    num_states: int | None = None
    min_count: int | None = None

    @property
    def min_visits(self) -> int:
        return self.min_count or DEFAULT_MIN_VISITS


class StateSplit(NamedTuple):
    """One more state for a monophone state: what it gains, and how to label the grid then."""

    gain: float
    labels: Callable[[], np.ndarray]


@dataclass(frozen=True)
class MonophoneState:
    """What there is to split."""

    stats: ContextStatistics
    questions: Questions
    density: Density
    min_visits: int


Splitter = Callable[[MonophoneState], Iterator[StateSplit]]


def grow(
    splitter: Splitter,
    stats: ContextStatistics,
    phones: PhoneSet,
    density: Density,
    size: TyingSize,
) -> Tying:
    """Give each further state to the monophone state whose next split gains the most.

    Without a size, the minimum description length decides (Shinoda and Watanabe 1997): a split
    must gain log(frames of its monophone state) times what a random split would.
    """
    questions = make_questions(stats, phones, density)
    offers: list[tuple[float, tuple[int, int], StateSplit, Iterator[StateSplit], float]] = []

    def offer_next(state: tuple[int, int], splits: Iterator[StateSplit], price: float) -> None:
        if (split := next(splits, None)) and split.gain > price:
            heapq.heappush(offers, (-split.gain, state, split, splits, price))

    for root, pdf_class in phones.states():
        own = stats.of_state(root, pdf_class)
        if phones.roots[root].has_context and len(own.cells) > 1:
            total = own.moments.sum(0)
            price = 0 if any(size) else density.chance_gain(total) * np.log(total[0])
            whole = MonophoneState(own, questions[root], density, size.min_visits)
            offer_next((root, pdf_class), splitter(whole), price)
    taken, count = {}, phones.num_monophone_states
    while offers and count != size.num_states:
        _, state, split, splits, price = heapq.heappop(offers)
        taken[state], count = split, count + 1
        offer_next(state, splits, price)
    return Tying.from_labels(phones, {state: split.labels() for state, split in taken.items()})
