import numpy as np
import pytest

from speechsift.sound.voices import on_sphere
from speechsift.stages.selection.method.neighbourhood import Voices


@pytest.mark.parametrize("seed", range(3))
def test_a_small_budget_stays_in_a_small_domain(seed):
    rng = np.random.default_rng(seed)
    domains = np.repeat([0, 1, 2], [60, 1970, 1970])
    centres = np.eye(16)[:3] + 1.5 * np.eye(16)[3]

    def drawn(which):
        return on_sphere((centres[which] + rng.normal(0, 0.15, (len(which), 16))).astype("f4"))

    voices = Voices.learn(drawn(domains), np.ones(len(domains)), 0.01, rng)
    weights = voices.weights(drawn(np.zeros(20, int)), np.ones(20))[voices.of_utts]
    assert weights[domains == 0].sum() > 0.9 * weights.sum()
