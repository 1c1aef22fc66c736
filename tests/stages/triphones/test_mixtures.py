import numpy as np
import pytest
from scipy import stats

from speechsift.stages.triphones.method import mixtures
from speechsift.stages.triphones.method.statistics import Visits

CONTEXTS = 6


def visits_of(count, rng):
    """After phones 0 to 2 a frame lies on one diagonal, and else on the other.

    Both have the same mean and variances, so only a mixture tells them apart.
    """
    cells = np.zeros((count, 5), int)
    cells[:, 0], cells[:, 3:] = 1, rng.integers(CONTEXTS, size=(count, 2))
    lengths = rng.integers(1, 4, count)
    first = 3 * rng.choice([-1, 1], lengths.sum())
    second = first * np.where(cells[:, 3] < 3, 1, -1).repeat(lengths)
    return Visits(cells, lengths, rng.normal(np.column_stack([first, second])).astype(np.float32))


def refined(grid, visits, phones, min_visits, seed):
    return mixtures.refined(grid, mixtures.fit(grid, visits, seed), visits, phones, min_visits)


def log_likelihood(grid, fitted, scored, seed):
    return mixtures.log_likelihood(grid, mixtures.fit(grid, fitted, seed), scored)


def by_left(*labels):
    return np.broadcast_to(np.array(labels)[None, :, None], (1, CONTEXTS, CONTEXTS)).copy()


def test_a_context_in_the_wrong_state_moves_and_new_speech_gains(make_phones):
    rng = np.random.default_rng(0)
    seen, new, wrong = visits_of(900, rng), visits_of(300, rng), by_left(0, 0, 1, 1, 1, 1)
    moved = refined(wrong, seen, make_phones(CONTEXTS - 1), 10, 0)
    assert np.array_equal(moved, by_left(0, 0, 0, 1, 1, 1))
    assert log_likelihood(moved, seen, new, 0) > log_likelihood(wrong, seen, new, 0) + 100


def test_no_state_is_starved(make_phones):
    seen, wrong = visits_of(900, np.random.default_rng(0)), by_left(0, 0, 1, 1, 1, 1)
    assert np.array_equal(refined(wrong, seen, make_phones(CONTEXTS - 1), 500, 0), wrong)


def test_with_few_frames_the_likelihood_is_that_of_one_gaussian():
    rng = np.random.default_rng(0)
    seen, new = visits_of(15, rng), visits_of(20, rng)
    expected = stats.norm(seen.frames.mean(0), seen.frames.std(0)).logpdf(new.frames).sum()
    assert log_likelihood(by_left(*[0] * 6), seen, new, 0) == pytest.approx(expected, rel=1e-3)
