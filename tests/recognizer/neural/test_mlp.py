import numpy as np
import pytest
from scipy import special

from speechsift.recognizer.neural.frame_errors import FrameErrors
from speechsift.recognizer.neural.mlp import Hybrid, Mlp, log_priors
from speechsift.recognizer.neural.schedule import Examples, Settings, next_epoch, next_learning_rate

RNG = np.random.default_rng(0)
LAYERS = [(RNG.normal(size=(o, i)), RNG.normal(size=o)) for i, o in ((6, 5), (5, 3))]


def naive_posteriors(features):
    x = (features - features.mean(0)) / features.std(0)
    for t in range(len(x)):
        window = np.concatenate([x[max(t - 1, 0)], x[t], x[min(t + 1, len(x) - 1)]])
        hidden = np.maximum(LAYERS[0][0] @ window + LAYERS[0][1], 0)
        yield special.softmax(LAYERS[1][0] @ hidden + LAYERS[1][1])


@pytest.mark.parametrize("length", [2, 5000])
def test_scores_are_posteriors_over_priors(length):
    features = np.random.default_rng(1).normal(7, 3, (length, 2))
    counts = np.array([59, 39, 0])
    scores = Hybrid(Mlp(LAYERS, 1), log_priors(counts, counts)).scores(features)
    expected = np.log(np.array(list(naive_posteriors(features))) / [60 / 101, 40 / 101, 1])
    assert np.allclose(scores, expected, atol=1e-3)


def test_a_training_window_never_reaches_into_another_utterance():
    first, second = np.array([[0.0], [2.0]]), np.array([[9.0], [5.0]])
    rows = [(first, np.array([4, 5]), np.array([1])), (second, np.array([6, 7]), np.array([0]))]
    examples = Examples.of(rows, context=1)
    windows = [examples.frames[start : start + 3, 0].tolist() for start in examples.starts]
    assert windows == [[-1, 1, 1], [1, 1, -1]]
    assert examples.labels.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("losses", "rate"),
    [
        ([], 8),
        ([3, 2], 8),
        ([3, 2.999], 4),
        ([3, 4, 2], 4),
        ([3, 4, 3.5], None),
        ([5, 4, 3, 2], None),
    ],
)
def test_the_rate_halves_at_one_stall_and_training_ends_at_the_next(losses, rate):
    settings = Settings(0, 1, 1, 8, 0, 1, max_epochs=4, device="cpu", num_threads=1, seed=0)
    assert next_learning_rate(settings, losses) == rate


def test_over_fresh_draws_the_rate_falls_to_zero_whatever_dev_says():
    settings = Settings(0, 1, 1, 8, 0, 2, max_epochs=4, device="cpu", num_threads=1, seed=0)
    examples = Examples(*[np.zeros(6)] * 3, epochs=np.array([0, 1, 2, 1, 0, 1]))
    *epochs, end = (next_epoch(settings, examples, [3, 4, 5][:done]) for done in range(4))
    assert [(e.rows.tolist(), e.rates.tolist(), e.steps_before) for e in epochs] == [
        ([0, 4], [8], 0),
        ([1, 3, 5], [6, 4], 1),
        ([2], [2], 3),
    ]
    assert end is None


def test_frame_errors_and_entropy():
    errors = FrameErrors.none(3)
    errors.add(np.array([[1, 0, 0], [0.5, 0.25, 0.25]]), np.array([0, 0]))
    errors.add(np.array([[1, 0, 0], [0.5, 0.25, 0.25]]), np.array([0, 1]))
    assert errors.figures() == {
        "frame_error_rate": 25,
        "state_error_rate": 50,
        "entropy_bits": 0.75,
    }
    assert np.array_equal(errors.by_state()[1], [0.5, 1.5, np.nan], equal_nan=True)
