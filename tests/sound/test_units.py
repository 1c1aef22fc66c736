"""The numerical parts, each against a plain computation."""

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from speechsift.core.feature_transforms import add_deltas
from speechsift.core.kmeans import learn_centres, nearest
from speechsift.sound.feature_profile import FeatureProfile
from speechsift.sound.frames import analysed
from speechsift.sound.sound_set import SoundSet


@pytest.mark.parametrize("count", [1, 7, 700])
def test_nearest_is_the_nearest(count):
    rng = np.random.default_rng(0)
    points, centres = rng.normal(size=(1001, 5)), rng.normal(size=(count, 5))
    distances = cdist(points, centres)
    found = distances[np.arange(len(points)), nearest(points, centres)]
    assert found == pytest.approx(distances.min(axis=1), abs=1e-4)


def test_centres_are_as_good_as_those_of_a_long_run_of_lloyds_method():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(8000, 6)) * rng.uniform(0.5, 2, (8000, 1))
    theirs, _ = kmeans2(points, 32, iter=25, minit="points", seed=0)
    ours = learn_centres(points, 32, rng)
    distortions = [cdist(points, x, "sqeuclidean").min(axis=1).mean() for x in (ours, theirs)]
    assert distortions[0] < 1.02 * distortions[1]


def test_fewer_points_than_centres_are_each_a_centre():
    points = np.eye(3, dtype=np.float32)
    assert sorted(learn_centres(points, 10, np.random.default_rng(0)).tolist()) == sorted(
        points.tolist()
    )


def test_frames_are_kaldis_deltas_and_traits_are_of_the_loud_frames_and_the_pauses():
    features = np.random.default_rng(0).normal(size=(100, 13)).astype(np.float32)
    loud = np.arange(100) % 10 < 6
    features[:, 0] += 50 * loud
    frames, traits = analysed(features, "cepstra", 0.01)
    features[:, 0] -= np.percentile(features[:, 0], 90, method="lower")
    assert frames == pytest.approx(add_deltas(features, 1)[::3], abs=1e-4)
    for own, mask in zip(traits.reshape(2, 4, 13), (loud, ~loud), strict=True):
        assert own[0] == pytest.approx(features[mask].mean(axis=0), abs=1e-4)
        assert own[1] == pytest.approx(np.log(features[mask].std(axis=0) + 0.03), abs=1e-3)


def test_gain_does_not_count_in_a_filterbank():
    bands = np.random.default_rng(0).normal(size=(50, 40)).astype(np.float32)
    quiet, loud = (analysed(bands + gain, "filterbank", 0.01) for gain in (0, 5))
    for first, second in zip(quiet, loud, strict=True):
        assert first == pytest.approx(second, abs=1e-2)


def test_a_set_counts_as_its_dense_matrix_does():
    rng = np.random.default_rng(0)
    tokens, starts, lengths = rng.integers(6, size=30), np.array([20, 0, 9]), np.array([10, 9, 0])
    sound = SoundSet(tokens, starts, lengths, 6, np.zeros((3, 0)), np.ones(3))
    dense = np.array(
        [np.bincount(own, minlength=6) for own in (tokens[20:], tokens[:9], tokens[:0])]
    )
    weights, shares = rng.random(6), rng.random(3)
    assert sound.dot(weights) == pytest.approx(dense @ weights)
    assert sound.totals(shares) == pytest.approx(shares @ dense)
    assert sound.take(np.array([1, 2])).dot(weights) == pytest.approx(dense[1:] @ weights)


def test_a_filterbank_is_told_from_cepstra_of_the_same_width():
    rng = np.random.default_rng(0)
    cepstra = rng.normal(size=(300, 40))
    bands = cepstra + 3 * rng.normal(size=(300, 1))
    kinds = [FeatureProfile.of_matrices([x], 0.01).kind for x in (cepstra, bands)]
    assert kinds == ["cepstra", "filterbank"]
