"""The decision tree and the state map, on frames whose true states are known."""

import numpy as np
import pytest
from scipy.stats import norm

from speechsift.stages.triphones.method.decision_tree import tree_splits
from speechsift.stages.triphones.method.densities import Categorical
from speechsift.stages.triphones.method.effects import VISIT_VARIANCE, fit_effects
from speechsift.stages.triphones.method.questions import make_questions
from speechsift.stages.triphones.method.state_map import state_map_splits
from speechsift.stages.triphones.method.tying import MonophoneState, TyingSize, grow

both_methods = pytest.mark.parametrize("splitter", [tree_splits, state_map_splits])


def effects_of(state):
    return fit_effects(state.stats, state.questions.grid, state.density.standardize)


def random_cells(phones, count, rng):
    """Visits to the middle state of root 1."""
    triphones = rng.integers(0, phones.grid(1), (count, 3))
    return np.column_stack([np.ones((count, 2), int), triphones])


def same_partition(ours, truth):
    ours, truth = np.broadcast_arrays(ours, truth)
    pairs = set(zip(ours.flat, truth.flat, strict=True))
    return len(pairs) == len(set(ours.flat)) == len(set(truth.flat))


@both_methods
@pytest.mark.parametrize("axis", [0, 1, 2], ids=["variant", "left", "right"])
def test_mdl_finds_the_one_true_split_and_unseen_contexts_follow_it(
    make_phones, observe, splitter, axis
):
    phones, rng = make_phones(7, 3), np.random.default_rng(0)
    cells = random_cells(phones, 3000, rng)
    cells = cells[cells[:, 3] != cells[:, 4]]
    frames = rng.normal(size=(len(cells), 6)) + 1.5 * (cells[:, [2 + axis]] == 2)
    stats, density = observe(phones, cells, frames)
    tying = grow(splitter, stats, phones, density, TyingSize())
    assert tying.num_pdfs == phones.num_monophone_states + 1
    assert same_partition(tying.pdfs[1][1], np.indices(phones.grid(1))[axis] == 2)


@both_methods
def test_posteriors_are_split_too(make_phones, observe, splitter):
    phones, rng = make_phones(5), np.random.default_rng(0)
    cells = random_cells(phones, 1000, rng)
    frames = [rng.dirichlet([9, 2, 2] if left == 3 else [2, 2, 9]) for left in cells[:, 3]]
    stats, density = observe(phones, cells, frames, Categorical)
    tying = grow(splitter, stats, phones, density, TyingSize(phones.num_monophone_states + 1))
    assert same_partition(tying.pdfs[1][1], np.indices(phones.grid(1))[1] == 3)


@pytest.fixture
def additive(make_phones, observe):
    """Frames that are a left effect plus a right effect plus noise, and more of them held out."""
    phones, rng = make_phones(19), np.random.default_rng(0)
    cells, (left, right) = random_cells(phones, 22_000, rng), rng.normal(0, 0.4, (2, 20, 3))
    frames = left[cells[:, 3]] + right[cells[:, 4]] + rng.normal(size=(len(cells), 3))
    stats, density = observe(phones, cells[:2000], frames[:2000])
    questions = make_questions(stats, phones, density)[1]
    state = MonophoneState(stats, questions, density, 10)
    return (
        phones,
        state,
        cells[:2000],
        frames[:2000],
        observe(phones, cells[2000:], frames[2000:])[0],
    )


@both_methods
def test_sizes_are_kept(additive, splitter):
    phones, state, *_ = additive
    exact = grow(splitter, state.stats, phones, state.density, TyingSize(num_states=70))
    assert np.array_equal(np.unique(np.concatenate(exact.pdfs)), range(70))
    counted = grow(splitter, state.stats, phones, state.density, TyingSize(min_count=150))
    visits = np.bincount(counted.of_cells(state.stats), state.stats.visits)
    assert np.count_nonzero(visits) > 3
    assert visits[visits > 0].min() >= 150


def test_the_trees_first_split_is_the_best_by_brute_force(additive):
    _, state, cells, frames, _ = additive

    def likelihood(rows):
        return norm(frames[rows].mean(0), frames[rows].std(0)).logpdf(frames[rows]).sum()

    answers = [members[cells[:, side]] for side in (3, 4) for members in state.questions.sets[1]]
    best = max(likelihood(yes) + likelihood(~yes) for yes in answers)
    assert next(tree_splits(state)).gain == pytest.approx(best - likelihood(slice(None)))


def test_the_state_map_fits_new_frames_better_than_a_tree_of_its_size(additive):
    phones, state, *_, held_out = additive

    def likelihood(splitter):
        tying = grow(splitter, state.stats, phones, state.density, TyingSize(66))
        return tying.log_likelihood(state.stats, held_out, state.density)

    assert likelihood(state_map_splits) > likelihood(tree_splits) + 0.01


def test_effects_equal_gaussian_process_regression(additive):
    _, state, *_ = additive
    stats, effects = state.stats, effects_of(state)
    same = [*(values[:, None] == values for values in stats.triphones), np.eye(len(stats.cells))]
    kernel = np.tensordot(effects.variances, same, 1)
    mean = stats.damped.sum(0) / stats.damped[:, 0].sum()
    residuals = stats.damped / stats.damped[:, :1] - mean
    expected = mean + kernel @ np.linalg.solve(
        kernel + np.diag(VISIT_VARIANCE / stats.visits), residuals
    )
    assert effects.seen == pytest.approx(expected)


def test_the_variance_of_each_effect_is_learnt(make_phones, observe):
    phones, rng = make_phones(19), np.random.default_rng(0)
    cells = random_cells(phones, 40_000, rng)
    left, own = rng.normal(0, 0.2**0.5, (20, 30)), rng.normal(0, 0.1**0.5, (20, 20, 30))
    frames = (
        left[cells[:, 3]] + own[cells[:, 3], cells[:, 4]] + rng.normal(0, 0.7**0.5, (40_000, 30))
    )
    stats, density = observe(phones, cells, frames)
    state = MonophoneState(stats, make_questions(stats, phones, density)[1], density, 10)
    assert effects_of(state).variances[1:] == pytest.approx([0.2, 0, 0.1], abs=0.02)
