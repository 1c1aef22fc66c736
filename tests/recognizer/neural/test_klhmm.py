import numpy as np
import pytest
from scipy import optimize, special, stats

from speechsift.recognizer.neural import klhmm

DIRECTIONS = ["symmetric", "forward", "reverse"]


def cost(state, frame, direction):
    forward, reverse = stats.entropy(state, frame), stats.entropy(frame, state)
    return {"forward": forward, "reverse": reverse, "symmetric": (forward + reverse) / 2}[direction]


def distributions(count, seed=0, concentration=0.3):
    rows = np.random.default_rng(seed).dirichlet([concentration] * 4, count) + 1e-6
    return (rows / rows.sum(1, keepdims=True)).astype(np.float32)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_scores_are_negated_divergences(direction):
    states, frames = distributions(5), distributions(7, seed=1)
    expected = np.array([[-cost(y, z, direction) for y in states] for z in frames])
    scorer = klhmm.KlScorer.of(states, direction)
    assert scorer.scores(frames) == pytest.approx(expected, abs=1e-4)
    assert scorer.scores(frames, np.array([3, 1])) == pytest.approx(expected[:, [3, 1]], abs=1e-4)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("concentration", [0.02, 2])
def test_a_state_is_where_a_general_optimiser_finds_the_least_cost(direction, concentration):
    frames = distributions(12, concentration=concentration).astype(float)
    sums = klhmm.accumulate(frames, np.zeros(12, int), 1)
    (state,) = klhmm.centroids(klhmm.smoothed_means(sums, np.array([0]), 0), direction)
    found = optimize.minimize(
        lambda logits: cost(special.softmax(logits)[:, None], frames.T, direction).sum(),
        np.zeros(4),
    )
    assert state == pytest.approx(special.softmax(found.x), abs=1e-4)


def test_states_with_few_frames_lean_on_their_parent():
    frames = distributions(6)
    sums = klhmm.accumulate(frames, np.array([0, 0, 0, 1, 3, -1]), 5)
    means = klhmm.smoothed_means(sums, np.array([0, 0, 0, 1, 2]), 2)[:, :4]
    parent = frames[:4].mean(0)
    assert means[1] == pytest.approx((frames[3] + 2 * parent) / 3, rel=1e-5)
    assert means[2] == pytest.approx(parent, rel=1e-5)
    assert means[4] == pytest.approx(frames[:5].mean(0), rel=1e-5)
