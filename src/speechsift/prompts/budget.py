"""The best script of a given number of sentences: the most words, then the most units."""

from __future__ import annotations

import numpy as np

from speechsift.progress import track
from speechsift.prompts.cover import Plan, smallest_cover
from speechsift.prompts.exchange import Exchange
from speechsift.prompts.goal import every_word
from speechsift.prompts.graph import PairGraph
from speechsift.prompts.program import Clock, Objective, solve_in_order
from speechsift.prompts.relaxation import Relaxation, best_path, rounded_up

_ROUNDS = 12


def best_within(
    graph: PairGraph, copies: int, count: int, clock: Clock, seed: int, words_first: bool = False
) -> Plan:
    """At most `count` sentences. Copies of a unit count up to `copies`."""
    goal = every_word(graph, copies)
    no_cost = np.zeros(graph.num_edges, np.int64)
    words, units = (
        Objective(name, no_cost, kind.astype(np.int64), -int(goal.demand[kind].sum()))
        for name, kind in (("vocabulary", goal.is_word), ("units", ~goal.is_word))
    )
    search = Exchange(goal, count, seed)
    relaxation = Relaxation(goal, no_cost, no_cost, search.worth, count)
    ceiling = _ceiling(relaxation, search.worth, count, clock)
    if ceiling == search.worth @ goal.demand:
        cover = smallest_cover(goal, clock, seed, words_first)
        if cover.flow[: graph.first[1]].sum() <= count:
            return cover
    words.bound = max(words.bound, -(ceiling // search.word_worth))
    search.follow(relaxation.flow)
    search.improve(ceiling, clock)
    if words.value(goal, search.flow()) > words.bound == -goal.is_word.sum():
        # Changing one sentence at a time may miss a way to fit in every word.
        flow = smallest_cover(every_word(graph, 0), clock, seed).flow
        if flow[: graph.first[1]].sum() <= count:
            search.follow(flow)
            search.improve(ceiling, clock)
    flow = solve_in_order(goal, [words], search.flow(), clock, count)
    units.bound = max(units.bound, -ceiling - search.word_worth * words.value(goal, flow))
    flow = solve_in_order(goal, [words, units], flow, clock, count)
    if not np.array_equal(flow, search.flow()):
        search.follow(flow)
        search.improve(ceiling, clock)
    return Plan.of(goal, search.flow(), [words, units])


def _ceiling(relaxation: Relaxation, worth: np.ndarray, count: int, clock: Clock) -> int:
    """At prices p, no script is worth more than demand·(worth − p) + count · the best path."""
    goal = relaxation.goal

    def at(prices: np.ndarray) -> int:
        earned = goal.on_edges(prices)
        found = goal.demand @ (worth - prices) + count * earned[best_path(goal.graph, earned)].sum()
        return -rounded_up(-found)

    ceiling = min(at(0.0 * worth), at(1.0 * ~goal.is_word))
    for _ in track(range(_ROUNDS), "Bounding"):
        if count >= goal.demand.sum() or clock.is_up():
            break
        relaxation.run_round()
        ceiling = min(ceiling, at(relaxation.prices))
    return ceiling
