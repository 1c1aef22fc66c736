"""The smallest script that covers everything, with a proof of how small one can be.

Brown, McGee, Rabiner and Wilpon (1991) leave this open as too costly. A script is a flow through
the pair graph. Where each item lies on one edge, the smallest is a minimum-cost flow with lower
bounds. Otherwise it is an integer program, whose relaxation gives a bound and guides the rounding.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speechsift.acceptor import EPSILON
from speechsift.progress import track
from speechsift.prompts.flow import CheapestFlow
from speechsift.prompts.goal import Goal
from speechsift.prompts.program import Clock, Objective, solve_in_order
from speechsift.prompts.relaxation import Relaxation, least_cost, rounded_up
from speechsift.prompts.rounding import claim_some, completed, polished

_MAX_ROUNDS = 20
_MAX_CLAIMS = 100
_STEPS_A_CLAIM = 50


class Aim(NamedTuple):
    """`bound` is the best that is possible, given the values of the aims before this one."""

    name: str
    value: int
    bound: int

    @property
    def is_met(self) -> bool:
        return self.value == self.bound


class Plan(NamedTuple):
    """A script as the number of times that it takes each edge, and how good that is."""

    flow: np.ndarray
    aims: list[Aim]

    @classmethod
    def of(cls, goal: Goal, flow: np.ndarray, objectives: list[Objective]) -> Plan:
        aims = [Aim(aim.name, abs(aim.value(goal, flow)), abs(aim.bound)) for aim in objectives]
        return cls(flow, aims)


def smallest_cover(goal: Goal, clock: Clock, seed: int, words_first: bool = False) -> Plan:
    """The fewest sentences and then the fewest words, or the other way round."""
    is_end = (goal.graph.label == EPSILON).astype(np.int64)
    costs = {"sentences": is_end, "words": 1 - is_end}
    names = sorted(costs, reverse=words_first)
    first, second = (Objective(name, costs[name], np.zeros_like(goal.demand)) for name in names)
    search = _Search(goal, first, second, clock, seed)
    if not search.is_done():
        search.relax_and_round(words_first)
    flow = solve_in_order(goal, [first, second], search.flow, clock)
    return Plan.of(goal, flow, [first, second])


class _Search:
    """Holds the best cover so far in `flow`, and the bounds so far in the two objectives."""

    def __init__(
        self, goal: Goal, first: Objective, second: Objective, clock: Clock, seed: int
    ) -> None:
        self.goal, self.first, self.second, self.clock = goal, first, second, clock
        self.rng = np.random.default_rng(seed)
        # No cycle of changes has more edges than there are nodes, so the first aim always wins.
        weight = goal.graph.num_nodes + 1
        self.solver = CheapestFlow(goal.graph, weight * first.cost + second.cost)
        item, edge = goal.places
        is_alone = np.bincount(item)[item] == 1
        self.forced = np.zeros(goal.graph.num_edges, np.int64)
        np.maximum.at(self.forced, edge[is_alone], goal.demand[item[is_alone]])
        self.flow = self.solver.solve(self.forced)
        first.bound = int(first.cost @ self.flow)
        # (w, b) says that w · first + second ≥ b. This one holds only while `first` is no larger.
        self._blends = [(0, int(second.cost @ self.flow), first.bound)]
        score = self.rng.random(len(self.flow)) - self.solver.marginal_costs()
        self.flow = self._whole_cover(self.forced, score)

    def is_done(self) -> bool:
        """Update the second bound to the cover in hand, and tell whether both are met."""
        value = int(self.first.cost @ self.flow)
        bounds = [bound - w * value for w, bound, most in self._blends if value <= most]
        self.second.bound = max([1, *bounds])
        return value == self.first.bound and self.second.cost @ self.flow == self.second.bound

    def relax_and_round(self, words_first: bool) -> None:
        goal, first = self.goal, self.first
        alone = Relaxation(goal, first.cost, self.flow)
        first.bound = max(first.bound, self._lower_bound(alone))
        weight = 4 if words_first else 2 * goal.graph.max_words
        blend = Relaxation(goal, weight * first.cost + self.second.cost, alone.flow)
        self._blends.append((weight, self._lower_bound(blend), np.inf))
        for _ in track(range(_MAX_CLAIMS), "Rounding"):
            if self.is_done() or self.clock.is_up() or not claim_some(blend, self.rng):
                break
            blend.run_round(_STEPS_A_CLAIM)
        if not self.is_done():
            rounded = self._whole_cover(np.maximum(blend.least, self.forced), blend.flow)
            self.flow = min(self.flow, rounded, key=self.solver.cost.__matmul__)
            self.is_done()

    def _lower_bound(self, relaxation: Relaxation) -> int:
        """Run the relaxation until the bound is as good as its value allows."""
        bound, best = 0, relaxation.cost @ self.flow
        for _ in track(range(_MAX_ROUNDS), "Bounding"):
            if bound >= best or self.clock.is_up():
                break
            relaxation.run_round()
            found = least_cost(self.goal, relaxation.cost, relaxation.prices)
            bound = max(bound, rounded_up(found))
            if abs(relaxation.cost @ relaxation.flow - found) < 1e-5 * found:
                break
        return bound

    def _whole_cover(self, least: np.ndarray, score: np.ndarray) -> np.ndarray:
        flow = self.solver.solve(completed(self.goal, least, score))
        return flow if self.clock.is_up() else polished(self.goal, flow, self.solver, self.rng)
