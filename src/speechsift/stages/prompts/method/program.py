"""The integer program of a cover, solved by HiGHS one objective after another.

Only the uses of an edge that are claimed for its items need be whole numbers: the cheapest flow
over whole claims is whole. With one copy, that leaves the solver only yes-or-no choices.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, hstack, identity

from speechsift.stages.prompts.method.flow import CheapestFlow
from speechsift.stages.prompts.method.goal import CoverageGoal
from speechsift.stages.prompts.method.relaxation import rounded_up

# The solver is tried where edges × the gap to close are few enough for the time limit.
_EDGES_A_SECOND = 500
_WIDE_GAP = 10
_BRANCHES_A_SECOND = 10
_INFEASIBLE = 2


class SearchClock:
    """A time limit that remembers whether it cut any work short."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.was_hit = False
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def is_up(self, share: float = 1.0) -> bool:
        """Whether this share of the time has gone, so that the work in hand must stop."""
        is_up = self.left <= (1 - share) * self.seconds
        self.was_hit = self.was_hit or is_up
        return is_up


@dataclass
class FlowObjective:
    """Minimise cost·flow − worth·(items covered), which is known to be at least `bound`."""

    name: str
    cost: np.ndarray
    worth: np.ndarray
    bound: int = 0

    def value(self, goal: CoverageGoal, flow: np.ndarray) -> int:
        return int(self.cost @ flow - self.worth @ np.minimum(goal.tally(flow), goal.demand))


def solve_in_order(
    goal: CoverageGoal,
    objectives: list[FlowObjective],
    flow: np.ndarray,
    solver: CheapestFlow,
    clock: SearchClock,
    max_sentences: int | None = None,
) -> np.ndarray:
    """Improve on `flow`, and raise the objectives' bounds, each given the values of those before.

    Without `max_sentences`, every item must be covered.
    """
    settled: list[tuple[FlowObjective, int]] = []
    for aim in objectives:
        gap = aim.value(goal, flow) - aim.bound
        is_small = goal.graph.num_edges * min(gap, _WIDE_GAP) <= _EDGES_A_SECOND * clock.seconds
        if gap and is_small and not clock.is_up():
            ceilings = [*settled, (aim, aim.value(goal, flow) - 1)]
            claims, proven = _minimize(goal, ceilings, max_sentences, clock)
            flow = flow if claims is None else solver.solve(claims)
            aim.bound = int(max(aim.bound, min(proven, aim.value(goal, flow))))
        if aim.value(goal, flow) > aim.bound:
            break
        settled.append((aim, aim.bound))
    return flow


def _minimize(
    goal: CoverageGoal,
    ceilings: list[tuple[FlowObjective, int]],
    max_sentences: int | None,
    clock: SearchClock,
) -> tuple[np.ndarray | None, float]:
    """Minimise the last objective, with each at most its ceiling: the claims, and a lower bound.

    The bound is infinite if there is no such solution.
    """
    from scipy.optimize import milp

    size, (last, ceiling) = goal.graph.num_edges, ceilings[-1]
    rules = [
        (np.concatenate([aim.cost, aim.cost, -aim.worth]).astype(float), -np.inf, most)
        for aim, most in ceilings
    ]
    most_claimed = np.append(goal.demand, 0)[goal.items].max(axis=1)
    lowest = np.append(np.zeros(2 * size), goal.demand * (max_sentences is None))
    result = milp(
        rules[-1][0],
        integrality=np.arange(len(lowest)) < size,
        bounds=(lowest, np.concatenate([most_claimed, np.full(size, np.inf), goal.demand])),
        constraints=[*_constraints(goal, max_sentences), *rules],
        options={
            "time_limit": max(clock.left, 0.01),
            "node_limit": min(int(_BRANCHES_A_SECOND * clock.seconds) + 1, 2**30),
            "mip_rel_gap": 0.9 / max(abs(ceiling), abs(last.bound), 1),
        },
    )
    clock.is_up()
    if result.status == _INFEASIBLE:
        return None, np.inf
    bound = result.get("mip_dual_bound")
    proven = rounded_up(bound - 1e-4) if bound is not None and np.isfinite(bound) else -np.inf
    return None if result.x is None else result.x[:size].round().astype(np.int64), proven


def _constraints(goal: CoverageGoal, max_sentences: int | None) -> list[tuple[Any, Any, Any]]:
    """The variables: each edge's claimed uses, its other uses, and each item's copies."""
    graph, num_items = goal.graph, len(goal.demand)
    edges, ones = np.arange(graph.num_edges), np.ones(graph.num_edges)
    shape = graph.num_nodes, graph.num_edges
    arriving, leaving = (
        csr_matrix((ones, (end, edges)), shape) for end in (graph.head, graph.tail)
    )
    balance = (leaving - arriving)[:-1]
    gives = csr_matrix((np.ones(len(goal.places[0])), goal.places), (num_items, graph.num_edges))
    flows = hstack([balance, balance, csr_matrix((graph.num_nodes - 1, num_items))], format="csr")
    return [
        (flows[:1], 0, max_sentences or np.inf),
        (flows[1:], 0, 0),
        (hstack([gives, csr_matrix(gives.shape), -identity(num_items)]), 0, np.inf),
    ]
