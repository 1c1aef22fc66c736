from itertools import product

import numpy as np
import pytest

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree, tree_from_map
from speechsift.recognizer.engine import mixtures, training
from speechsift.recognizer.engine.acoustic import GmmScorer
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.projection import estimate_projection, semi_tied


def test_fast_scores_equal_the_plain_formula():
    random = np.random.default_rng(0)
    sizes = np.array([1, 700, 3, 40, 600, 2])
    count = sizes.sum()
    parts = random.random(count), random.normal(0, 2, (count, 5)), 0.3 + random.random((count, 5))
    gmms = DiagGmms(np.append(0, np.cumsum(sizes)), *parts)
    frames = random.normal(0, 2, (600, 5)).astype(np.float32)
    expected, some = gmms.log_likelihoods(frames), np.array([4, 0, 2])
    assert np.allclose(GmmScorer.of(gmms).scores(frames), expected, atol=2e-3)
    assert np.allclose(GmmScorer.of(gmms).scores(frames, some), expected[:, some], atol=2e-3)


def test_splitting_finds_the_components():
    random = np.random.default_rng(0)
    centres = np.array([[-6.0, 0], [0, 5], [7, -1]])
    frames = random.normal(np.repeat(centres, [500, 1000, 1500], 0)).astype(np.float32)
    start = mixtures.single_gaussian(frames)
    fitted = mixtures.refit(start, frames, 3, 60, start.variances[0], random)
    order = np.argsort(fitted.means[:, 0])
    assert np.allclose(fitted.means[order], centres, atol=0.15)
    assert np.allclose(fitted.weights[order], [1 / 6, 1 / 3, 1 / 2], atol=0.01)
    assert np.allclose(fitted.variances, 1, atol=0.15)


def test_identical_frames_give_a_finite_mixture():
    frames = np.ones((200, 3), np.float32)
    start = mixtures.single_gaussian(frames)
    fitted = mixtures.refit(start, frames, 4, 2, start.variances[0], np.random.default_rng(0))
    assert np.isfinite(GmmScorer.of(training.joined([fitted])).scores(frames)).all()


def test_gaussians_are_shared_by_the_fourth_root_of_the_frames():
    shares = mixtures.share_gaussians(np.array([0, 45, 10_000, 160_000]), 63)
    assert shares.tolist() == [1, 2, 20, 40]


@pytest.mark.parametrize("passes", [1, 2, 3, 4, 16])
def test_growth_ends_at_the_size_asked_for(passes):
    sizes = training.growth(100, 1000, passes, steady=passes // 4)
    assert len(sizes) == passes and sizes == sorted(sizes) and sizes[-1] == 1000
    assert sizes[: passes // 4] == [100] * (passes // 4)


def test_semi_tied_transform_undoes_a_shared_rotation():
    random = np.random.default_rng(0)
    mix = np.eye(4) + 0.4 * random.normal(size=(4, 4))
    covariances = np.array([mix * random.uniform(0.1, 5, 4) @ mix.T for _ in range(30)])
    transform = semi_tied(covariances, np.full(30, 1 / 30))
    for covariance in transform @ covariances @ transform.T:
        deviations = np.sqrt(np.diag(covariance))
        assert np.allclose(covariance / np.outer(deviations, deviations), np.eye(4), atol=0.02)


def test_lda_finds_the_one_column_that_tells_states_apart():
    random = np.random.default_rng(0)
    states = random.integers(3, size=6000)
    frames = random.normal(0, [9, 1], (6000, 2)) + np.outer(states, [0, 3])
    (row,) = estimate_projection(frames, np.array([0, 2500, 6000]), states, 1)
    assert np.allclose(np.abs(row), np.arange(18) == 9, atol=0.06)


def test_biphones_drop_the_right_context_of_each_selected_triphone():
    topology = standard_topology([1, 2, 3], [], num_states=1)
    centre = np.full((1, 4, 4), 2)  # 1-2+1, and whatever is mapped to it
    centre[0, 1, 3], centre[0, 3, 1] = 3, 4
    tables = {1: np.zeros((1, 4, 4), int), 3: np.ones((1, 4, 4), int), 2: centre}
    hmms, monophones = (
        HmmSet(tree, TransitionModel.from_tree(topology, tree))
        for tree in (tree_from_map(tables, np.arange(4)), monophone_tree(topology))
    )
    said = [*product([1, 3], [2], [1, 3]), (1, 2, 1)]
    rows = [hmms.states(hmms.tree.windows(phones))[:, 0] for phones in said]
    alignments = [hmms.transitions.first_ids[row] + 1 for row in rows]
    parents = training.monophone_parents(hmms, monophones, np.concatenate(alignments))
    assert parents.tolist() == [0, 2, 1, 1, 1]
    groups = training.biphone_groups(hmms, alignments, parents, np.arange(4))
    assert groups[2] == groups[3] and len(set(groups)) == 4
