import math

import numpy as np
import pytest

from speechsift.stages.selection.method.objective import divergence_objective
from speechsift.stages.selection.method.swap import swap
from tests.stages.selection.problems import (
    is_allowed,
    make_problem,
    make_rules,
    naive_divergence,
    ngrams,
)


def naive_swap(problem, costs, budget, direction, alpha):
    """Section 4 of Gouvêa and Davel (2011), with every divergence computed afresh."""

    def criterion(members):
        utts = [problem.pool[row] for row in members]
        kl = naive_divergence(utts, problem.pool, problem.sample, 2, direction)
        return kl + alpha * math.log(len(ngrams(utts, 2)))

    size = max(n for n in range(len(costs) + 1) if sum(costs[:n]) <= budget)
    members = list(range(size))
    for row in range(size, len(costs)):
        best = members
        for place in range(size):
            trial = [*members[:place], row, *members[place + 1 :]]
            if sum(costs[trial]) <= budget and criterion(trial) < criterion(best) - 1e-12:
                best = trial
        members = best
    return sorted(members)


@pytest.mark.parametrize("kind", ["utts", "units", "hours"])
@pytest.mark.parametrize("direction", ["symmetric", "forward", "reverse"])
@pytest.mark.parametrize("alpha", [0.0, -0.5, 0.3])
def test_swap_equals_the_naive_algorithm(kind, direction, alpha):
    problem = make_problem(4, 22, num_units=6)
    rules = make_rules(problem, kind)
    chosen, _ = swap(divergence_objective(problem.rows, problem.target, direction, alpha), rules)
    expected = naive_swap(problem, rules.costs, rules.ceiling, direction, alpha)
    assert np.flatnonzero(chosen).tolist() == expected != list(range(len(expected)))


def test_a_negative_alpha_rewards_coverage():
    problem = make_problem(5, 60, num_units=8)
    present = []
    for alpha in (0.0, -1.0):
        objective = divergence_objective(problem.rows, problem.target, "symmetric", alpha)
        chosen, _ = swap(objective, make_rules(problem, "utts"))
        present.append(len(ngrams(problem.utts(chosen), 2)))
    assert present[1] > present[0]


@pytest.mark.parametrize("kind", ["lists", "groups"])
def test_swap_keeps_to_the_constraints(kind):
    problem = make_problem(6, 40)
    rules = make_rules(problem, kind)
    chosen, trace = swap(divergence_objective(problem.rows, problem.target, "symmetric"), rules)
    assert is_allowed(rules, chosen)
    assert trace[0] > trace[-1] == pytest.approx(problem.divergence(chosen))
