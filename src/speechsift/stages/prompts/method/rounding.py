"""From a fractional cover to a whole one: fix where each item is covered, a share at a time."""

from __future__ import annotations

import numpy as np

from speechsift.core.compiled import compiled
from speechsift.stages.prompts.method.flow import CheapestFlow
from speechsift.stages.prompts.method.goal import CoverageGoal
from speechsift.stages.prompts.method.relaxation import FlowRelaxation

_SHARE_A_ROUND = 0.15
_NEARLY_WHOLE = 0.9
_MAX_POLISHES = 8


def claim_some(relaxation: FlowRelaxation, rng: np.random.Generator) -> bool:
    """Raise `least` where the flow is whole, and on a share of the largest fractions.

    Returns False, having done nothing, if `least` already covers everything.
    """
    goal, graph, least = relaxation.goal, relaxation.goal.graph, relaxation.least
    lacking = np.maximum(goal.demand - goal.tally(least), 0)
    spare = relaxation.flow - least
    edges = np.flatnonzero((goal.on_edges(lacking) > 0) & (spare > 0))
    edges = edges[np.argsort(-spare[edges] * rng.uniform(0.8, 1.0, len(edges)))]
    # A node takes no more claims than the flow through it rounds to, but may always take one.
    leaving, arriving = (
        np.maximum(np.bincount(end, spare, graph.num_nodes).round(), 1)
        for end in (graph.tail, graph.head)
    )
    ends = graph.tail, graph.head
    _claim(edges, spare, ends, goal.items, (leaving, arriving), np.append(lacking, 0), least)
    return bool(lacking.any())


def completed(goal: CoverageGoal, least: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Add what `least` lacks of each item at its edge of the highest score."""
    least = least.astype(np.int64)
    lacking = goal.demand - goal.tally(least)
    items = np.flatnonzero(lacking > 0)
    added = np.zeros_like(least)
    np.maximum.at(added, goal.best_places(score)[items], lacking[items])
    return least + added


def polished(
    goal: CoverageGoal, flow: np.ndarray, solver: CheapestFlow, rng: np.random.Generator
) -> np.ndarray:
    """Keep each item only where it comes cheapest in this cover, and solve again. Never worse."""
    for _ in range(_MAX_POLISHES):
        preference = solver.marginal_costs() + rng.random(len(flow))
        before, flow = flow, solver.solve(needed_uses(goal, flow, preference))
        if solver.cost @ flow == solver.cost @ before:
            break
    return flow


def needed_uses(goal: CoverageGoal, flow: np.ndarray, preference: np.ndarray) -> np.ndarray:
    """Just enough of a cover's uses of edges, taking those of low `preference` first."""
    item, edge = (column[flow[goal.places[1]] > 0] for column in goal.places)
    order = np.lexsort((preference[edge], item))
    item, edge = item[order], edge[order]
    earlier = np.cumsum(flow[edge]) - flow[edge]
    earlier -= earlier[np.searchsorted(item, item)]
    least = np.zeros_like(flow)
    np.maximum.at(least, edge, np.clip(goal.demand[item] - earlier, 0, flow[edge]))
    return least


@compiled
def _claim(
    edges: np.ndarray,
    spare: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    items: np.ndarray,
    room: tuple[np.ndarray, np.ndarray],
    lacking: np.ndarray,
    least: np.ndarray,
) -> None:
    (tail, head), (leaving, arriving) = ends, room
    total, guesses = 0.0, 0
    for count in lacking:
        total += count
    for edge in edges:
        needed = 0.0
        for item in items[edge]:
            needed = max(needed, lacking[item])
        uses = min(needed, np.floor(spare[edge] + 1 - _NEARLY_WHOLE))
        has_room = min(leaving[tail[edge]], arriving[head[edge]]) > 0
        if needed > 0 and uses == 0 and has_room and guesses < _SHARE_A_ROUND * total:
            uses, guesses = 1.0, guesses + 1
        least[edge] += uses
        leaving[tail[edge]] -= uses
        arriving[head[edge]] -= uses
        for item in items[edge]:
            gained = min(lacking[item], uses)
            lacking[item] -= gained
            total -= gained
