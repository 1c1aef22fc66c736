from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from speechsift.stages.frames.method.draw import EvenDraw, UniformDraw, even_draws


def test_every_subset_is_equally_likely():
    strata = np.array([0, 1, -1, 0, 0, 1, 0, 1, 0], np.int32)
    sizes = np.array([5, 3]), np.array([2, 1])
    draws = [UniformDraw(*sizes, (0, seed)).mark(strata) for seed in range(6000)]
    assert {tuple(sorted(strata[chosen])) for chosen in draws} == {(0, 0, 1)}
    subsets = Counter(chosen.tobytes() for chosen in draws)
    assert len(subsets) == 10 * 3
    assert stats.chisquare(list(subsets.values())).pvalue > 0.01


@settings(deadline=None)
@given(st.lists(st.integers(-1, 2), max_size=80), st.integers(1, 9), st.integers(0, 99))
def test_epochs_use_a_stratums_frames_equally_often_and_at_even_steps(strata, epochs, seed):
    strata, rng = np.array(strata, np.int32), np.random.default_rng(seed)
    available = np.bincount(strata + 1, minlength=4)[1:]
    quotas = rng.integers(available + 1)
    marks = np.array([draw.mark(strata) for draw in even_draws(available, quotas, epochs, rng)])
    assert not marks[:, strata < 0].any()
    for stratum in np.flatnonzero(available):
        own = marks[:, strata == stratum]
        assert (own.sum(1) == quotas[stratum]).all()
        assert np.ptp(own.sum(0)) <= 1
        assert all(len(set(np.diff(np.flatnonzero(row)))) <= 2 for row in own)


def test_a_draw_goes_on_rightly_after_billions_of_frames():
    size, quota, passed = 7 * 10**9 + 1, 3 * 10**9, 6 * 10**9
    draw = EvenDraw(np.array([size]), np.array([quota]), np.array([5]))
    marks = draw.of_strata(np.array([0]), np.array([passed])).mark(np.zeros(50, np.int32))
    assert marks.tolist() == [(5 + (passed + i) * quota) % size >= size - quota for i in range(50)]
