from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from speechsift.hmm.gmm import DiagGmms
from speechsift.triphones import distances
from speechsift.triphones.densities import Categorical, Gaussian
from speechsift.triphones.triphone_map import map_whole_triphones, min_count_for


def test_htk_distance_by_hand():
    moments = np.array([[1, 0, 0, 1, 4], [1, 2, 6, 4 + 4, 36 + 9]], float)
    found = distances.htk_distances(moments, Gaussian(np.zeros(2)))
    expected = np.sqrt((2**2 / (1 * 2) + 6**2 / (2 * 3)) / 2)
    assert found == pytest.approx(np.array([[0, expected], [expected, 0]]))


def test_categorical_distance_by_hand():
    moments = Categorical.terms(np.array([[0.5, 0.5], [0.9, 0.1]]))
    found = distances.categorical_distances(moments, Categorical(1))
    assert found[0, 1] == found[1, 0] == pytest.approx(0.4 * np.log(9))


MIXTURES = DiagGmms(
    offsets=np.array([0, 2, 3]),
    weights=np.array([0.3, 0.7, 1]),
    means=np.array([[-2.0], [1], [0.5]]),
    variances=np.array([[0.5], [1], [4]]),
)


def test_monte_carlo_distance_approaches_the_integral():
    x, step = np.linspace(-15, 15, 30_000, retstep=True)
    f, g = 0.3 * norm.pdf(x, -2, 0.5**0.5) + 0.7 * norm.pdf(x, 1, 1), norm.pdf(x, 0.5, 2)
    found = distances.monte_carlo_distances(MIXTURES, 50_500, np.random.default_rng(0))
    assert found[0, 1] == pytest.approx(((f - g) * np.log(f / g)).sum() * step, rel=0.04)
    assert found[0, 0] == 0


def test_a_blend_is_the_weighted_sum_of_its_pdfs():
    x, shares = np.linspace(-3, 3, 7)[:, None], np.array([[3.0, 1], [0, 2]])
    expected = np.exp(MIXTURES.log_likelihoods(x)) @ (shares.T / shares.sum(1))
    assert np.exp(distances.blend(MIXTURES, shares).log_likelihoods(x)) == pytest.approx(expected)


@pytest.fixture
def problem(make_phones):
    rng = np.random.default_rng(0)
    counts = {root: rng.integers(0, 60 // root, (5, 5)) for root in (1, 2, 3)}
    sides = [np.abs(points[:, None] - points) for points in rng.normal(size=(2, 5))]
    return counts | {4: np.zeros((5, 5), int)}, make_phones(4), sides


def test_each_triphone_goes_to_the_nearest_selected_one(problem):
    counts, phones, (lefts, rights) = problem
    targets = map_whole_triphones(counts, phones, 25, lefts, rights).targets
    contexts = list(product(range(5), repeat=2))
    for root, table in counts.items():
        selected = [pair for pair in contexts if table[pair] >= 25]
        selected = selected or [max(contexts, key=table.__getitem__)]
        for left, right in contexts:
            costs = {pair: lefts[left, pair[0]] + rights[right, pair[1]] for pair in selected}
            assert tuple(side[left, right] for side in targets[root]) == min(costs, key=costs.get)


@pytest.mark.parametrize("num_states", [15, 20, 60, 150, 10_000])
def test_the_threshold_is_the_least_that_fits(problem, num_states):
    counts, phones, sides = problem
    sizes = {
        n: map_whole_triphones(counts, phones, n, *sides).tying().num_pdfs for n in range(1, 62)
    }
    least = min(n for n, size in sizes.items() if size <= num_states)
    assert min_count_for(counts, phones, num_states) == least


def test_biphones_are_the_selected_triphones_without_their_right(problem):
    counts, phones, sides = problem
    mapped = map_whole_triphones(counts, phones, 45, *sides)
    triphones, biphones = (t.pdfs[1][0, 0] for t in (mapped.tying(), mapped.biphone_tying()))
    assert len(set(zip(triphones.flat, biphones.flat, strict=True))) == (counts[1] >= 45).sum()
    assert len(set(biphones.flat)) == (counts[1] >= 45).any(axis=1).sum()
