import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import context_windows, monophone_tree

TOPOLOGY = standard_topology([2, 3], [1])
MODEL = TransitionModel.from_tree(TOPOLOGY, monophone_tree(TOPOLOGY))


def random_path(phone, rng, reorder):
    ids, state = [], 0
    while state != len(TOPOLOGY.hmms[phone]) - 1:
        here = (MODEL.phone == phone) & (MODEL.hmm_state == state)
        loops = [np.flatnonzero(here & MODEL.is_self_loop)[0]] * rng.integers(3)
        move = rng.choice(np.flatnonzero(here & ~MODEL.is_self_loop))
        ids += [move, *loops] if reorder else [*loops, move]
        state = MODEL.next_state[move]
    return ids


@given(st.lists(st.integers(1, 3), min_size=1, max_size=6), st.integers(0, 999), st.booleans())
def test_phones_are_found_with_self_loops_on_either_side(phones, seed, reorder):
    rng = np.random.default_rng(seed)
    paths = [random_path(phone, rng, reorder) for phone in phones]
    ali = np.concatenate(paths)
    assert MODEL.is_path(ali)
    assert MODEL.phone_starts(ali).tolist() == np.cumsum([0, *map(len, paths[:-1])]).tolist()


def test_a_skipped_state_or_unknown_id_is_no_path():
    first, _, last = np.flatnonzero((MODEL.phone == 2) & ~MODEL.is_self_loop)
    for ali in ([first, last], [0], [MODEL.num_transition_ids + 1]):
        assert not MODEL.is_path(np.array(ali))


def test_windows_end_in_the_edge():
    assert context_windows([5, 6]).tolist() == [[0, 5, 6], [5, 6, 0]]
    assert context_windows([5, 6], 2, 1).tolist() == [[0, 5], [5, 6]]


def test_mixture_likelihoods_equal_scipys():
    rng = np.random.default_rng(0)
    means, variances, frames = (
        rng.normal(size=(3, 2)),
        rng.uniform(1, 2, (3, 2)),
        rng.normal(size=(4, 2)),
    )
    gmms = DiagGmms(np.array([0, 2, 3]), np.array([0.25, 0.75, 1]), means, variances)
    a, b, c = (
        multivariate_normal(*pair).pdf(frames) for pair in zip(means, variances, strict=True)
    )
    expected = np.log([c, a / 4 + b * 3 / 4, c]).T
    assert gmms.take([1, 0, 1]).log_likelihoods(frames) == pytest.approx(expected)
