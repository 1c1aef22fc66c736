"""The smallest script that covers everything, with a proof of how small one can be.

Brown, McGee, Rabiner and Wilpon (1991) leave this open as too costly. A script is a flow through
the pair graph. Where each item lies on one edge, the smallest is a minimum-cost flow with lower
bounds. Otherwise it is an integer program, whose relaxation gives a bound and guides the rounding.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.core.acceptor import EPSILON
from speechsift.core.progress import track
from speechsift.stages.prompts.method.flow import CheapestFlow
from speechsift.stages.prompts.method.goal import CoverageGoal
from speechsift.stages.prompts.method.program import FlowObjective, SearchClock, solve_in_order
from speechsift.stages.prompts.method.relaxation import (
    FlowRelaxation,
    best_gain,
    evened,
    least_cost,
    rounded_up,
)
from speechsift.stages.prompts.method.rounding import claim_some, completed, needed_uses, polished

_MAX_ROUNDS = 20
_MAX_CLAIMS = 100
_STEPS_A_CLAIM = 50
_EDGES_TO_REDO = 250_000
_SHARES_TO_REDO = (0.1, 0.25, 0.5)


class Criterion(NamedTuple):
    """`bound` is the best that is possible, given the values of the aims before this one."""

    name: str
    value: int
    bound: int

    @property
    def is_met(self) -> bool:
        return self.value == self.bound


class ScriptPlan(NamedTuple):
    """A script as the number of times that it takes each edge, and how good that is."""

    flow: np.ndarray
    aims: list[Criterion]

    @classmethod
    def of(
        cls, goal: CoverageGoal, flow: np.ndarray, objectives: list[FlowObjective]
    ) -> ScriptPlan:
        aims = [
            Criterion(aim.name, abs(aim.value(goal, flow)), abs(aim.bound)) for aim in objectives
        ]
        return cls(flow, aims)


def smallest_cover(
    goal: CoverageGoal,
    clock: SearchClock,
    seed: int,
    words_first: bool = False,
    rival: np.ndarray | None = None,
) -> ScriptPlan:
    """The fewest sentences and then the fewest words, or the other way round.

    It is never worse than the flow `rival`, if that is a cover.
    """
    search = _CoverSearch(goal, clock, seed, words_first)
    if not search.is_done():
        search.relax_and_round()
    if rival is not None and (goal.tally(rival) >= goal.demand).all():
        search.keep_best(rival)
        search.is_done()
    objectives = [search.first, search.second]
    flow = solve_in_order(goal, objectives, search.flow, search.solver, clock)
    return ScriptPlan.of(goal, flow, objectives)


class _CoverSearch:
    """Holds the best cover so far in `flow`, and the bounds so far in the two objectives."""

    def __init__(
        self, goal: CoverageGoal, clock: SearchClock, seed: int, words_first: bool
    ) -> None:
        self.goal, self.clock, self.rng = goal, clock, np.random.default_rng(seed)
        is_end, no_worth = (goal.graph.label == EPSILON).astype(int), np.zeros_like(goal.demand)
        aims = (
            FlowObjective("sentences", is_end, no_worth),
            FlowObjective("words", 1 - is_end, no_worth),
        )
        self.first, self.second = aims[::-1] if words_first else aims
        self.solver = CheapestFlow(goal.graph, words_first)
        item, edge = goal.places
        is_alone = np.bincount(item)[item] == 1
        self._forced = np.zeros(goal.graph.num_edges, np.int64)
        np.maximum.at(self._forced, edge[is_alone], goal.demand[item[is_alone]])
        flow = self.solver.solve(self._forced)
        self.first.bound = int(self.first.cost @ flow)
        # (w, b, most) says that w · first + second ≥ b in every cover whose first is at most that.
        self._laws: list[tuple[float, float, float]] = [
            (0, self.second.cost @ flow, self.first.bound)
        ]
        # second ≥ ratio · first, by the length of the longest sentence or of the shortest.
        graph = goal.graph
        self._ratio = 1 / graph.max_words if words_first else -best_gain(graph, is_end - 1.0)
        self._bounded_at = 0
        score = self.rng.random(len(flow)) - self.solver.marginal_costs()
        self.flow = self.solver.solve(completed(goal, self._forced, score))

    def is_done(self) -> bool:
        """Bring the second bound up to date with the cover in hand; tell whether both are met."""
        value = int(self.first.cost @ self.flow)
        bounds = [rounded_up(bound - w * value) for w, bound, most in self._laws if value <= most]
        self.second.bound = max([1, rounded_up(self._ratio * self.first.bound), *bounds])
        return value == self.first.bound and self.second.cost @ self.flow == self.second.bound

    def relax_and_round(self) -> None:
        goal, first = self.goal, self.first
        alone = FlowRelaxation(goal, first.cost, self.flow)
        first.bound = max(first.bound, self._lower_bound(alone, 0.3))
        # The relaxation could not tell the second aim apart under a weight that always wins.
        weight = 4 if first.name == "words" else 2 * goal.graph.max_words
        blend = FlowRelaxation(goal, weight * first.cost + self.second.cost, alone.flow)
        self._laws.append((weight, self._lower_bound(blend, 0.5), np.inf))
        self._round(blend)
        self._bound_words(blend.flow)
        edges = goal.graph.num_edges
        # The smallest graphs are left to the integer program, and the largest cannot afford it.
        for _ in track(range(min(edges // 50, 50, _EDGES_TO_REDO // edges)), "Rounding again"):
            if self.is_done() or self.clock.is_up():
                break
            self._round_part_again(blend)
        self._bound_words(blend.flow)
        self.is_done()

    def _round_part_again(self, relaxation: FlowRelaxation) -> None:
        preference, lot = self.rng.random((2, len(self.flow)))
        is_kept = lot > self.rng.choice(_SHARES_TO_REDO)
        claims = needed_uses(self.goal, self.flow, preference) * is_kept
        relaxation.least = np.maximum(claims, self._forced).astype(float)
        relaxation.run_round()
        self._round(relaxation)

    def _lower_bound(self, relaxation: FlowRelaxation, share_of_time: float) -> int:
        """Run the relaxation until the bound is as good as its value allows."""
        bound, best = 0, relaxation.cost @ self.flow
        for _ in track(range(_MAX_ROUNDS), "Bounding"):
            if bound >= best or self.clock.is_up(share_of_time):
                break
            relaxation.run_round()
            prices = relaxation.prices
            if not relaxation.cost[self.goal.graph.label != EPSILON].any():  # only sentences cost
                prices = evened(self.goal, prices)
            found = least_cost(self.goal, relaxation.cost, prices)
            bound = max(bound, rounded_up(found))
            if abs(relaxation.cost @ relaxation.flow - found) < 1e-5 * found:
                break
        return bound

    def _bound_words(self, start: np.ndarray) -> None:
        """At prices p, words ≥ demand·p − sentences · the most that one earns above its words."""
        goal, count = self.goal, int(self.first.cost @ self.flow)
        if self.first.name != "sentences" or count == self._bounded_at:
            return
        self._bounded_at = count
        relaxation = FlowRelaxation(goal, self.second.cost, start, num_sentences=count)
        for _ in range(_MAX_ROUNDS // 2):
            if self.is_done() or self.clock.is_up():
                break
            relaxation.run_round()
            best = best_gain(goal.graph, goal.on_edges(relaxation.prices) - relaxation.cost)
            self._laws.append((best, goal.demand @ relaxation.prices, np.inf))

    def _round(self, relaxation: FlowRelaxation) -> None:
        """Round the relaxation to a cover, and keep that unless it is worse."""
        for _ in track(range(_MAX_CLAIMS), "Rounding"):
            if self.is_done():
                return
            if self.clock.is_up() or not claim_some(relaxation, self.rng):
                break
            relaxation.run_round(_STEPS_A_CLAIM)
        least = np.maximum(relaxation.least, self._forced)
        rounded = self.solver.solve(completed(self.goal, least, relaxation.flow))
        if not self.clock.is_up():
            rounded = polished(self.goal, rounded, self.solver, self.rng)
        self.keep_best(rounded)

    def keep_best(self, cover: np.ndarray) -> None:
        aims = self.first, self.second
        self.flow = min(cover, self.flow, key=lambda flow: [aim.cost @ flow for aim in aims])
