"""The baseline: decision-tree state clustering (Young, Odell and Woodland 1994)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from speechsift.stages.triphones.method.questions import Questions, best_split
from speechsift.stages.triphones.method.tying import MonophoneState, StateSplit


def tree_splits(state: MonophoneState) -> Iterator[StateSplit]:
    """Split one monophone state again and again, at the leaf and question that gain the most."""
    stats, questions = state.stats, state.questions
    answers = questions.answers(stats.triphones)
    leaves = np.zeros(len(stats.cells), int)

    def best_for(leaf: int) -> tuple[float, int]:
        rows = leaves == leaf
        moments, visits = stats.moments[rows], stats.visits[rows]
        return best_split(answers[:, rows], moments, visits, state.density, state.min_visits)

    candidates = [best_for(0)]
    asked: tuple[tuple[int, int], ...] = ()
    while (best := max(candidates))[0] > 0:
        leaf, (gain, question) = candidates.index(best), best
        asked += ((leaf, question),)
        yield StateSplit(gain, partial(_leaves_on_grid, asked, questions))
        leaves[(leaves == leaf) & answers[question]] = len(asked)
        candidates[leaf] = best_for(leaf)
        candidates.append(best_for(len(asked)))


def _leaves_on_grid(asked: Sequence[tuple[int, int]], questions: Questions) -> np.ndarray:
    leaves = np.zeros((1, 1, 1), int)
    for new, (leaf, question) in enumerate(asked, 1):
        leaves = np.where((leaves == leaf) & questions.on_grid(question), new, leaves)
    return leaves
