import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from speechsift.stages.selection.method.cover import (
    Needs,
    best_coverage,
    least_cover,
    reading_order,
)
from speechsift.stages.selection.method.rules import SubsetRules
from tests.stages.selection.problems import allowed_subsets, is_allowed, make_problem, make_rules


def needs_of(problem, times, rules):
    return Needs.of(problem.rows, np.ones(len(problem.target.counts), bool), times, rules)


@pytest.mark.parametrize(("seed", "times", "orders"), [(0, 1, (2,)), (1, 3, (2,)), (2, 2, (1, 3))])
def test_a_cover_is_complete_and_brackets_the_integer_optimum(seed, times, orders):
    problem = make_problem(seed, 80, orders, num_units=6)
    rules, dense = SubsetRules.plain(problem.lengths, problem.lengths.sum()), problem.dense()
    needed = np.minimum(dense.sum(axis=0), times)
    constraint = LinearConstraint(dense.T, needed)
    best = round(milp(rules.costs, constraints=constraint, integrality=1, bounds=Bounds(0, 1)).fun)
    chosen, bound = least_cover(needs_of(problem, times, rules), rules, 1, np.random.default_rng(0))
    assert (chosen @ dense >= needed).all()
    assert 0.93 * best <= bound <= best <= rules.cost(chosen) <= 1.05 * best


@pytest.mark.parametrize("kind", ["units", "utts", "hours", "lists", "groups"])
@pytest.mark.parametrize("times", [1, 2])
def test_coverage_for_a_budget_equals_brute_force(kind, times):
    problem = make_problem(3, 12, num_units=7)
    rules = make_rules(problem, kind)._replace(floor=0)
    needs = needs_of(problem, times, rules)
    best = np.minimum(allowed_subsets(rules) @ problem.dense(), needs.counts).sum(axis=1).max()
    chosen, bound = best_coverage(needs, rules, 1, np.random.default_rng(0))
    assert is_allowed(rules, chosen)
    assert needs.met(chosen) == best <= bound <= 1.1 * best


def test_a_budget_that_is_more_than_enough_is_not_spent():
    problem = make_problem(0, 80)
    rules = make_rules(problem, "units")
    needs = needs_of(problem, 1, rules)
    chosen, bound = best_coverage(needs, rules, 1, np.random.default_rng(0))
    assert needs.met(chosen) == bound == needs.total
    assert rules.cost(chosen) < rules.ceiling / 3


def test_reading_order_puts_the_richest_rows_first():
    problem = make_problem(1, 40, num_units=7)
    needs = needs_of(problem, 1, make_rules(problem, "units"))
    order = reading_order(needs, problem.lengths, np.arange(40))
    assert sorted(order) == list(range(40))
    worths = (problem.dense() > 0).sum(axis=1) / problem.lengths
    assert worths[order[0]] == worths.max()
    assert needs.shares_met(order, [10]) > needs.shares_met(np.arange(40), [10])
