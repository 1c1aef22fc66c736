"""The integer program of a cover, solved by HiGHS one objective after another."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, hstack, identity

from speechsift.prompts.goal import Goal
from speechsift.prompts.relaxation import rounded_up

# A longer time limit admits a larger program, and a longer search of it.
_EDGES_A_SECOND = 500
_BRANCHES_A_SECOND = 10


class Clock:
    """A time limit that remembers whether it cut any work short."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.was_hit = False
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def is_up(self) -> bool:
        self.was_hit = self.was_hit or self.left <= 0
        return self.was_hit


@dataclass
class Objective:
    """Minimise cost·flow − worth·(items covered), which is known to be at least `bound`."""

    name: str
    cost: np.ndarray
    worth: np.ndarray
    bound: int = 0

    def value(self, goal: Goal, flow: np.ndarray) -> int:
        return int(self.cost @ flow - self.worth @ np.minimum(goal.tally(flow), goal.demand))


def solve_in_order(
    goal: Goal,
    objectives: list[Objective],
    flow: np.ndarray,
    clock: Clock,
    max_sentences: int | None = None,
) -> np.ndarray:
    """Improve on `flow`, and raise the objectives' bounds, each given the values of those before.

    Without `max_sentences`, every item must be covered.
    """
    is_large = goal.graph.num_edges > _EDGES_A_SECOND * clock.seconds
    if is_large or all(aim.value(goal, flow) <= aim.bound for aim in objectives):
        return flow
    from scipy.optimize import milp

    rules = _constraints(goal, max_sentences)
    size = goal.graph.num_edges
    lowest = np.append(np.zeros(size), goal.demand * (max_sentences is None))
    highest = np.append(np.full(size, np.inf), goal.demand)
    for aim in objectives:
        weights = np.append(aim.cost, -aim.worth).astype(float)
        if (value := aim.value(goal, flow)) > aim.bound and not clock.is_up():
            result = milp(
                weights,
                integrality=np.arange(len(weights)) < size,
                bounds=(lowest, highest),
                constraints=[*rules, (weights, -np.inf, value - 1)],
                options={
                    "time_limit": max(clock.left, 0.01),
                    "node_limit": min(int(_BRANCHES_A_SECOND * clock.seconds) + 1, 2**30),
                    "mip_rel_gap": 0,
                },
            )
            clock.is_up()
            flow = flow if result.x is None else result.x[:size].round().astype(np.int64)
            aim.bound = max(aim.bound, min(_proven(result), aim.value(goal, flow)))
        rules.append((weights, -np.inf, aim.value(goal, flow)))
    return flow


def _proven(result: Any) -> Any:
    """The solver's lower bound, which is infinite if nothing beats the solution that we had."""
    if result.status == 2:
        return np.inf
    bound = result.get("mip_dual_bound")
    return rounded_up(bound - 1e-4) if bound is not None and np.isfinite(bound) else -np.inf


def _constraints(goal: Goal, max_sentences: int | None) -> list[tuple[Any, Any, Any]]:
    """The variables are each edge's flow, then how many wanted copies of each item it gives."""
    graph, num_items = goal.graph, len(goal.demand)
    edges, ones = np.arange(graph.num_edges), np.ones(graph.num_edges)
    shape = graph.num_nodes, graph.num_edges + num_items
    arriving, leaving = (
        csr_matrix((ones, (end, edges)), shape) for end in (graph.head, graph.tail)
    )
    gives = csr_matrix((np.ones(len(goal.places[0])), goal.places), (num_items, graph.num_edges))
    return [
        ((arriving - leaving)[1:-1], 0, 0),
        (hstack([gives, -identity(num_items)]), 0, np.inf),
        (leaving[:1], 0, max_sentences or np.inf),
    ]
