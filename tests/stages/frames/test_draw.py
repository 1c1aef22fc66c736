from collections import Counter

import numpy as np
from scipy import stats

from speechsift.stages.frames.method.draw import draw


def test_every_subset_is_equally_likely():
    strata = np.array([0, 1, -1, 0, 0, 1, 0, 1, 0], np.int32)
    rng = np.random.default_rng(0)
    draws = [draw(strata, np.array([5, 3]), np.array([2, 1]), rng) for _ in range(6000)]
    assert {tuple(sorted(strata[chosen])) for chosen in draws} == {(0, 0, 1)}
    subsets = Counter(chosen.tobytes() for chosen in draws)
    assert len(subsets) == 10 * 3
    assert stats.chisquare(list(subsets.values())).pvalue > 0.01
