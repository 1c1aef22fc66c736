import numpy as np
import pytest

from speechsift.stages.selection.method import sharded
from speechsift.stages.selection.method.bound import lower_bound
from speechsift.stages.selection.method.objective import (
    changes,
    divergence_objective,
    flip,
    subset_of,
    value,
)
from speechsift.stages.selection.method.relaxation import SIZE, SubsetRelaxation
from speechsift.stages.selection.method.rules import SubsetRules, random_subset
from speechsift.stages.selection.method.search import lowest, search
from tests.stages.selection.problems import KINDS, is_allowed, make_problem, make_rules

DIRECTIONS = ["symmetric", "forward", "reverse"]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_running_sums_follow_the_definition(direction):
    problem = make_problem(0, 20, orders=(1, 3))
    objective = divergence_objective(problem.rows, problem.target, direction)
    rules = make_rules(problem, "units")
    subset = subset_of(objective, rules, rules.kept)
    for row in np.random.default_rng(0).integers(20, size=40):
        expected = value(objective, subset) + changes(objective, subset, np.array([row]))[0]
        flip(objective, rules, subset, row)
        assert value(objective, subset) == pytest.approx(expected)
        assert expected == pytest.approx(problem.divergence(subset.chosen, direction))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_search_finds_the_optimum_and_the_bound_stays_below_it(direction, kind):
    for seed in range(3):
        problem = make_problem(seed, 11, orders=[(2,), (3,), (1, 2)][seed])
        rules = make_rules(problem, kind)
        objective = divergence_objective(problem.rows, problem.target, direction)
        found = search(objective, rules, 1, np.random.default_rng(seed))
        best = problem.least_divergence(rules, direction)
        assert is_allowed(rules, found.chosen)
        assert problem.divergence(found.chosen, direction) == pytest.approx(best, rel=0.01)
        bound = lower_bound(problem.rows, problem.target, direction, rules, found.chosen, 1)
        assert 0.5 * best < bound <= best


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_bound_holds_from_a_poor_start_at_any_effort(direction):
    for seed, effort in enumerate([0.01, 0.1, 1, 5]):
        problem = make_problem(seed, 10, longest=60)
        rules = make_rules(problem, "hours")
        start = random_subset(rules, np.random.default_rng(seed))
        bound = lower_bound(problem.rows, problem.target, direction, rules, start, effort)
        assert 0 <= bound <= problem.least_divergence(rules, direction)


@pytest.mark.parametrize("kind", KINDS)
def test_a_larger_search_ends_near_its_bound(kind):
    problem = make_problem(1, 600, orders=(3,), num_units=9, longest=30)
    rules = make_rules(problem, kind)
    objective = divergence_objective(problem.rows, problem.target, "symmetric")
    found = search(objective, rules, 1, np.random.default_rng(0))
    bound = lower_bound(problem.rows, problem.target, "symmetric", rules, found.chosen, 2)
    assert is_allowed(rules, found.chosen)
    assert 0.95 * found.value < bound <= found.value < 0.8 * found.trace[0]


def test_a_bound_that_proves_nothing_is_given_up_early(monkeypatch):
    sizes, improve = [], SubsetRelaxation.improve

    def noted(relaxation):
        sizes.append(relaxation.sides.high[SIZE])
        return improve(relaxation)

    monkeypatch.setattr(SubsetRelaxation, "improve", noted)
    problem = make_problem(0, 5000, orders=(1,), num_units=8, longest=30)
    rules = SubsetRules.plain(problem.lengths, int(problem.lengths.sum()) // 2)
    chosen = random_subset(rules, np.random.default_rng(0))
    assert lower_bound(problem.rows, problem.target, "symmetric", rules, chosen, 1) == 0
    assert min(sizes) > rules.ceiling / 100


def test_search_exchanges_within_groups_when_all_are_full():
    problem = make_problem(2, 600, orders=(3,), num_units=9, longest=30)
    rules = SubsetRules.plain(np.ones(600), 60, 60).limiting(0, np.arange(600) % 30, 2)
    objective = divergence_objective(problem.rows, problem.target, "symmetric")
    found = search(objective, rules, 1, np.random.default_rng(0))
    bound = lower_bound(problem.rows, problem.target, "symmetric", rules, found.chosen, 2)
    assert is_allowed(rules, found.chosen)
    assert found.value < 1.1 * bound


def test_a_core_of_a_tenth_comes_within_3_percent_of_the_whole(monkeypatch):
    monkeypatch.setattr(sharded, "_LEAST_ROOM", 0)
    problem = make_problem(3, 6000, orders=(3,), num_units=12, longest=30)
    rules, rng = SubsetRules.plain(np.ones(6000), 200, 200), np.random.default_rng(0)
    whole = search(divergence_objective(problem.rows, problem.target, "symmetric"), rules, 1, rng)
    found = sharded.sharded_search(problem.rows, problem.target, "symmetric", rules, 10, 1, rng)
    assert is_allowed(rules, found.chosen)
    assert problem.divergence(found.chosen) < 1.03 * whole.value


def test_lowest_gives_ties_to_the_first():
    scores = np.array([3.0, 1, 2, 1, 2, 2])
    assert [lowest(scores, n).tolist() for n in (0, 3, 9)] == [[], [1, 2, 3], list(range(6))]
