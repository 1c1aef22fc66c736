"""The best script of a given number of sentences: the most words, then the most units."""

from __future__ import annotations

import numpy as np

from speechsift.core.progress import track
from speechsift.stages.prompts.method.cover import ScriptPlan, smallest_cover
from speechsift.stages.prompts.method.exchange import PathExchange
from speechsift.stages.prompts.method.flow import CheapestFlow
from speechsift.stages.prompts.method.goal import CoverageGoal, every_word
from speechsift.stages.prompts.method.graph import PairGraph
from speechsift.stages.prompts.method.program import FlowObjective, SearchClock, solve_in_order
from speechsift.stages.prompts.method.relaxation import FlowRelaxation, best_gain, rounded_up

_ROUNDS = 12


def best_within(
    graph: PairGraph,
    copies: int,
    count: int,
    clock: SearchClock,
    seed: int,
    words_first: bool = False,
    rival: np.ndarray | None = None,
) -> ScriptPlan:
    """At most `count` sentences, or a smallest cover if one fits. A unit counts `copies` times.

    It is never worse than `rival`, a flow of at most `count` sentences.
    """
    goal = every_word(graph, copies)
    search = _BudgetSearch(goal, count, clock, seed)
    if cover := search.cover_that_fits(words_first, rival):
        return cover
    words, units = _most("vocabulary", goal, goal.is_word), _most("units", goal, ~goal.is_word)
    flow = search.improved(search.fractional)
    if words.value(goal, flow) > words.bound:
        wordy, words.bound = _most_words(graph, count, clock, seed)
        if words.value(goal, wordy) < words.value(goal, flow):
            flow = search.improved(wordy)
    if rival is not None:
        theirs, ours = ([aim.value(goal, f) for aim in (words, units)] for f in (rival, flow))
        flow = search.improved(rival) if theirs < ours else flow
    left_for_units = search.ceiling + search.exchange.word_worth * words.value(goal, flow)
    in_longest = count * round(best_gain(graph, goal.on_edges(1.0 * ~goal.is_word)))
    units.bound = max(units.bound, -left_for_units, -in_longest)
    if words.value(goal, flow) == words.bound:
        exact = solve_in_order(goal, [words, units], flow, CheapestFlow(graph), clock, count)
        flow = flow if exact is flow else search.improved(exact)
    return ScriptPlan.of(goal, flow, [words, units])


def _most(name: str, goal: CoverageGoal, counted: np.ndarray) -> FlowObjective:
    no_cost = np.zeros(goal.graph.num_edges, np.int64)
    return FlowObjective(name, no_cost, counted.astype(np.int64), -int(goal.demand[counted].sum()))


def _most_words(
    graph: PairGraph, count: int, clock: SearchClock, seed: int
) -> tuple[np.ndarray, int]:
    """The flow with the largest vocabulary that is found, and the bound of that objective."""
    goal = every_word(graph, 0)
    search, words = _BudgetSearch(goal, count, clock, seed), _most("vocabulary", goal, goal.is_word)
    if cover := search.cover_that_fits(words_first=False):
        return cover.flow, words.bound
    words.bound = -(search.ceiling // search.exchange.word_worth)
    flow = search.improved(search.fractional)
    return solve_in_order(goal, [words], flow, CheapestFlow(graph), clock, count), words.bound


class _BudgetSearch:
    """No script is worth more than `ceiling`; `fractional` is the relaxation's flow."""

    def __init__(self, goal: CoverageGoal, count: int, clock: SearchClock, seed: int) -> None:
        self.goal, self.count, self.clock, self.seed = goal, count, clock, seed
        self.exchange = PathExchange(goal, count, seed)
        no_cost = np.zeros(goal.graph.num_edges)
        relaxation = FlowRelaxation(goal, no_cost, no_cost, self.exchange.worth, count)
        self.ceiling = min(map(self._ceiling_at, (relaxation.prices, 1.0 * ~goal.is_word)))
        for _ in track(range(_ROUNDS), "Bounding"):
            if count >= goal.demand.sum() or clock.is_up(share=0.4):
                break
            # Prices rise to a word's worth only where the vocabulary does not fit.
            relaxation.price_scale = max(1.0, relaxation.prices.max() / 4)
            relaxation.run_round()
            self.ceiling = min(self.ceiling, self._ceiling_at(relaxation.prices))
        self.fractional = relaxation.flow

    def _ceiling_at(self, prices: np.ndarray) -> int:
        """demand·(worth − prices) + count · the most that one sentence earns at these prices."""
        goal = self.goal
        best = best_gain(goal.graph, goal.on_edges(prices))
        return -rounded_up(-(goal.demand @ (self.exchange.worth - prices) + self.count * best))

    def cover_that_fits(
        self, words_first: bool, rival: np.ndarray | None = None
    ) -> ScriptPlan | None:
        if self.ceiling < self.exchange.worth @ self.goal.demand:
            return None
        cover = smallest_cover(self.goal, self.clock, self.seed, words_first, rival)
        return cover if cover.flow[: self.goal.graph.first[1]].sum() <= self.count else None

    def improved(self, flow: np.ndarray) -> np.ndarray:
        self.exchange.follow(flow)
        self.exchange.improve(self.ceiling, self.clock)
        return self.exchange.flow()
