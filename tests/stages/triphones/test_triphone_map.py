from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.formats.triphone_map import write_tiedlist
from speechsift.stages.triphones.method import distances
from speechsift.stages.triphones.method.densities import Categorical, Gaussian
from speechsift.stages.triphones.method.triphone_map import map_whole_triphones
from speechsift.stages.triphones.method.tying import TyingSize


def test_htk_distance_by_hand():
    moments = np.array([[1, 0, 0, 1, 4], [1, 2, 6, 4 + 4, 36 + 9]], float)
    found = distances.htk_distances(moments, Gaussian(np.zeros(2)))
    expected = np.sqrt((2**2 / (1 * 2) + 6**2 / (2 * 3)) / 2)
    assert found == pytest.approx(np.array([[0, expected], [expected, 0]]))


def test_categorical_distance_by_hand():
    moments = Categorical.terms(np.array([[0.5, 0.5], [0.9, 0.1]]))
    found = distances.categorical_distances(moments, Categorical())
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
def problem(make_phones, observe):
    """Counts of triphones by root, distances for each side, and a function that maps them."""
    rng, phones = np.random.default_rng(0), make_phones(4)
    counts = {root: rng.integers(0, 60 // root, (5, 5)) for root in (1, 2, 3)}
    cells = [
        (root, 0, 0, *pair)
        for root in counts
        for pair, n in np.ndenumerate(counts[root])
        for _ in range(n)
    ]
    stats, _ = observe(phones, cells, np.ones((len(cells), 1)))
    sides = [np.abs(points[:, None] - points) for points in rng.normal(size=(2, 5))]
    counts[4] = np.zeros((5, 5), int)
    return (
        counts,
        sides,
        lambda **size: map_whole_triphones(stats, phones, TyingSize(**size), sides),
    )


def test_each_triphone_goes_to_the_nearest_selected_one(problem):
    counts, (lefts, rights), mapper = problem
    targets = mapper(min_count=25).targets
    contexts = list(product(range(5), repeat=2))
    for root, table in counts.items():
        selected = [pair for pair in contexts if table[pair] >= 25]
        selected = selected or [max(contexts, key=table.__getitem__)]
        for left, right in contexts:
            costs = {pair: lefts[left, pair[0]] + rights[right, pair[1]] for pair in selected}
            assert tuple(side[left, right] for side in targets[root]) == min(costs, key=costs.get)


@pytest.mark.parametrize("num_states", [15, 20, 60, 150, 10_000])
def test_the_threshold_is_the_least_that_fits(problem, num_states):
    *_, mapper = problem
    least = min(n for n in range(1, 62) if mapper(min_count=n).tying().num_pdfs <= num_states)
    assert mapper(num_states=num_states).min_count == least


def test_biphones_are_the_selected_triphones_without_their_right(problem):
    counts, _, mapper = problem
    mapped = mapper(min_count=45)
    triphones, biphones = (t.pdfs[1][0, 0] for t in (mapped.tying(), mapped.biphone_tying()))
    assert len(set(zip(triphones.flat, biphones.flat, strict=True))) == (counts[1] >= 45).sum()
    assert len(set(biphones.flat)) == (counts[1] >= 45).any(axis=1).sum()


def test_a_tiedlist_escapes_what_htk_would_read_as_quotes(tmp_path):
    write_tiedlist(tmp_path / "tiedlist", {'"a': None, "r\\": None, "p'": None}, {})
    assert (tmp_path / "tiedlist").read_text().split() == ['\\"a', "r\\\\", "p'"]
