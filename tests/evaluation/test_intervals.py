"""Coverage by simulation: errors are drawn from a model whose true rates are known."""

import numpy as np
import pytest
from scipy import optimize, stats

from speechsift.evaluation.trial.curve import Curve, worth, worth_text
from speechsift.recognizer.engine.intervals import Errors, Estimate, difference, rate

TRIES = 600
LEAST = 0.92  # 95%, less three standard errors of so many tries

# Seeds, speakers, and the spread in points of: seeds, draws, speakers' gains, a run on a speaker.
WORLDS = {
    "seeds dominate": (3, 30, 2, 0, 0.3, 0.3),
    "speakers dominate": (3, 6, 0.2, 0.2, 4, 0.5),
    "draws dominate": (3, 10, 0.3, 2, 1, 1),
    "all alike": (3, 10, 1, 1, 2, 2),
    "more seeds": (5, 6, 1, 1, 2, 2),
}


def simulate(random, world, gain, lucky):
    """Random draws at 40% and a fixed set `gain` lower, on speakers of very unequal sizes."""
    seeds, speakers, of_seed, of_draw, of_gain, of_cell = world
    tokens = np.ceil(random.lognormal(6.5, 0.7, speakers))
    base = 40 + random.normal(0, 6, speakers)

    def runs(means, spread):
        rates = means + random.normal(0, spread, (seeds, 1))
        rates = rates + random.normal(0, of_cell, (seeds, speakers))
        return Errors(rates / 100 * tokens, tokens)

    own = base - gain + random.normal(0, of_gain, speakers) + lucky * random.normal(0, of_draw)
    return runs(base, np.hypot(of_seed, of_draw)), runs(own, of_seed)


def share(estimates, truth):
    return np.mean([e.interval[0] <= truth <= e.interval[1] for e in estimates])


@pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)
def test_intervals_cover_the_truth(world):
    random = np.random.default_rng(0)
    pairs = [simulate(random, world, gain=3, lucky=False) for _ in range(TRIES)]
    assert LEAST <= share((rate(draws) for draws, _ in pairs), 40) < 0.995
    assert LEAST <= share((difference(*pair) for pair in pairs), -3) < 0.995
    assert share((difference(*pair, paired_runs=True) for pair in pairs), -3) >= LEAST


@pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)
def test_a_set_that_is_one_more_draw_is_seldom_significant(world):
    random = np.random.default_rng(1)
    pairs = (simulate(random, world, gain=0, lucky=True) for _ in range(TRIES))
    assert share((difference(draws, own, luck=[draws]) for draws, own in pairs), 0) >= LEAST


def test_each_source_of_variance_is_needed():
    random = np.random.default_rng(2)
    pairs = [simulate(random, (8, 30, 0.3, 2, 0.3, 0.3), 0, lucky=True) for _ in range(200)]
    assert share((difference(*pair) for pair in pairs), 0) < 0.7
    pairs = [simulate(random, WORLDS["seeds dominate"], 0, lucky=False) for _ in range(200)]
    firsts = ([Errors(side.counts[:1], side.tokens) for side in pair] for pair in pairs)
    assert share((difference(*pair) for pair in firsts), 0) < 0.3


def test_a_real_gain_is_found():
    random = np.random.default_rng(3)
    pairs = (simulate(random, WORLDS["all alike"], gain=10, lucky=True) for _ in range(200))
    assert np.mean([difference(a, b, luck=[a]).verdict == "better" for a, b in pairs]) > 0.8


def test_without_speaker_effects_it_is_welchs_test():
    first, second = np.array([30.0, 33, 31, 36]), np.array([28.0, 29, 27.5])
    ours = difference(*(Errors(np.outer(r, np.ones(5)), np.full(5, 100)) for r in (first, second)))
    theirs = stats.ttest_ind(second, first, equal_var=False)
    assert ours.p_value == pytest.approx(theirs.pvalue, abs=1e-6)
    assert ours.interval == pytest.approx(tuple(theirs.confidence_interval()), rel=1e-5)


@pytest.mark.parametrize("runs", [2, 3, 7, 40, 5000])
def test_runs_alone_give_students_interval(runs):
    rates = np.random.default_rng(runs).normal(50, 1, runs)
    low, high = rate(Errors(np.outer(rates, np.full(2, 100)), np.full(2, 10_000))).interval
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, runs - 1) * stats.sem(rates), 1e-4)


def test_utterances_stand_in_for_a_lone_speaker():
    assert Errors.of([[1, 2, 0]], [5, 5, 5], "aab").counts.tolist() == [[3, 0]]
    assert Errors.of([[1, 2, 0]], [5, 5, 5], "aaa").unit == "utterance"
    assert Errors.of([[1, 2, 1]], [5, 5, 0], "aab").unit == "utterance"


def test_intervals_on_a_few_words_end_where_rates_do():
    assert rate(Errors.of([[1]], [5])).interval == (0, 100)
    few, inserted = Errors.of([[0, 2]], [2, 2]), Errors.of([[6, 0]], [2, 2])
    assert rate(inserted).interval == (0, 300)
    assert difference(few, inserted).interval == (-100, 300)
    assert difference(inserted, few).interval == (-300, 100)


def test_a_few_utterances_that_agree_prove_nothing():
    right, wrong = (Errors.of([[errors] * 3], [4] * 3) for errors in (0, 1))
    assert rate(right).interval[1] > 100 * (1 - 0.025 ** (1 / 12))  # Clopper and Pearson's
    assert difference(wrong, right).verdict == "not significant"
    right, wrong = (Errors.of([[errors] * 30], [4] * 30) for errors in (0, 1))
    assert difference(wrong, right).verdict == "better"


def test_the_curve_is_read_between_its_points_and_never_beyond():
    def worth_of(rate, reach):
        random = {1: 40, 4: 30, 16: 28}
        gaps = {hours: rate - theirs for hours, theirs in random.items()}
        return worth({h: Estimate(d, (d - reach, d + reach), 1) for h, d in gaps.items()})

    assert worth_text(worth_of(35, 2.5)) == "2 h at random (95% interval 1.41 h to 2.83 h)"
    assert worth_text(worth_of(35, 6)) == "2 h at random (at 95%, at most 8 h)"
    assert worth_of(20, 9)["hours"] is None
    assert worth_text(worth_of(20, 9)).startswith("more than 16 h at random")
    assert worth_text(worth_of(20, 9)).endswith("at least 8 h)")
    assert worth_text(worth_of(50, 1)).startswith("less than 1 h at random")
    assert "spans all the sizes" in worth_text(worth_of(35, 20))


def test_the_curve_never_rises():
    rates = np.random.default_rng(0).normal(np.linspace(40, 35, 9), 2)
    expected = optimize.isotonic_regression(rates, increasing=False).x
    assert Curve(list(enumerate(rates, 1))).rates == pytest.approx(expected)
