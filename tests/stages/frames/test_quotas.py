import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from speechsift.stages.frames.method.quotas import (
    BlockQuotas,
    entropy_bits,
    spread,
    spread_within_classes,
)

sizes = st.lists(st.integers(0, 60), min_size=1, max_size=12).map(np.array)


def dealt_one_by_one(available, total):
    quotas = np.zeros_like(available)
    for _ in range(min(total, available.sum())):
        quotas[np.where(quotas < available, quotas, np.inf).argmin()] += 1
    return quotas


@given(sizes, st.integers(0, 400))
def test_flat_quotas_are_those_of_dealing_one_frame_at_a_time(available, total):
    quotas = spread(available, total, np.random.default_rng(0))
    assert sorted(quotas) == sorted(dealt_one_by_one(available, total))
    assert (quotas <= available).all()


@given(sizes, st.integers(0, 400), st.floats(0, 1))
def test_any_temperature_spends_the_total_within_what_is_available(available, total, temperature):
    quotas = spread(available, total, np.random.default_rng(0), temperature)
    assert quotas.sum() == min(total, available.sum())
    assert ((quotas >= 0) & (quotas <= available)).all()


@pytest.mark.parametrize(
    ("temperature", "expected"), [(0, [70, 70, 70]), (0.5, [30, 60, 120]), (1, [10, 40, 160])]
)
def test_temperature_steps_from_flat_to_natural(temperature, expected):
    quotas = spread(np.array([100, 400, 1600]), 210, np.random.default_rng(0), temperature)
    assert quotas.tolist() == expected


def test_the_papers_sets_have_equal_classes():
    available = np.random.default_rng(0).integers(40_000, 600_000, 54)
    for total, each in ((1_080_000, 20_000), (2_160_000, 40_000)):
        assert set(spread(available, total, np.random.default_rng(0))) == {each}


def test_speakers_share_their_class():
    classes, available = np.array([0, 1, 0, 1, 0]), np.array([100, 50, 2, 50, 100])
    quotas = spread_within_classes(classes, available, np.array([20, 8]), np.random.default_rng(0))
    assert quotas.tolist() == [9, 4, 2, 4, 9]


def test_a_block_gets_what_one_draw_over_all_frames_would_give_it():
    copies, rng = 4000, np.random.default_rng(0)
    dealer = BlockQuotas(np.full(copies, 30), np.full(copies, 10), rng)
    taken = [dealer.take(np.arange(copies), np.full(copies, size)) for size in (6, 15, 9)]
    assert (sum(taken) == 10).all()
    for size, counts in zip((6, 15, 9), taken, strict=True):
        law = stats.hypergeom(30, size, 10)
        assert counts.mean() == pytest.approx(law.mean(), rel=0.03)
        assert counts.var() == pytest.approx(law.var(), rel=0.08)


def test_classes_of_billions_of_frames_get_their_exact_quota():
    dealer = BlockQuotas(np.array([3 * 10**9, 0]), np.array([1000, 0]), np.random.default_rng(0))
    taken = [dealer.take(np.arange(2), np.array([10**8, 0]))[0] for _ in range(30)]
    assert sum(taken) == 1000
    assert max(taken) < 70


def test_entropy():
    assert entropy_bits(np.array([2, 1, 0, 1])) == 1.5
