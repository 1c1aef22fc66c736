from itertools import groupby

import numpy as np
import pytest
from scipy.special import rel_entr
from scipy.stats import norm

from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.stages.triphones.method.densities import Categorical, Gaussian
from speechsift.stages.triphones.method.phones import PhoneRoot, PhoneSet
from speechsift.stages.triphones.method.questions import (
    MAX_CONTEXTS,
    limit_contexts,
    make_questions,
)
from speechsift.stages.triphones.method.statistics import (
    VISIT_POWER,
    merge,
    utterance_statistics,
    with_contexts,
)


def test_statistics_equal_a_frame_by_frame_count(make_phones):
    phones, rng = make_phones(2, 2), np.random.default_rng(0)
    topology = standard_topology([2, 3, 4, 5], [1], 3, 3)
    model = TransitionModel.from_tree(topology, monophone_tree(topology))
    parts, expected = [], {}
    for _ in range(20):
        said, ali, frames = rng.integers(1, 6, 4).tolist(), [], []
        for left, phone, right in zip([1, *said], said, [*said[1:], 1], strict=False):
            for state in range(3):
                here = (model.phone == phone) & (model.hmm_state == state)
                move, loop = (
                    np.flatnonzero(here & (model.next_state == s))[0] for s in (state + 1, state)
                )
                visit = rng.normal(size=rng.integers(1, 5))
                ali += [move] + [loop] * (len(visit) - 1)
                frames += visit.tolist()
                cell = (phone // 2, state, phone % 2 * (phone > 1), left // 2, right // 2)
                expected.setdefault(cell, []).append(visit)
        terms = Gaussian.terms(np.array(frames)[:, None])
        parts.append(utterance_statistics(np.array(ali), terms, model, phones))
    stats = merge(parts, phones)
    assert list(map(tuple, stats.cells.tolist())) == sorted(expected)
    for row, cell in enumerate(sorted(expected)):
        sums = np.array([[len(x), x.sum(), x @ x] for x in expected[cell]])
        assert stats.visits[row] == len(sums)
        assert stats.moments[row] == pytest.approx(sums.sum(0))
        assert stats.damped[row] == pytest.approx(sums[:, 0] ** (VISIT_POWER - 1) @ sums)


def test_a_gaussians_score_is_the_likelihood_of_its_frames():
    frames = np.random.default_rng(0).normal(3, 2, (50, 4))
    moments = Gaussian.terms(frames).sum(0)
    density = Gaussian.for_corpus(moments)
    expected = norm(frames.mean(0), frames.std(0)).logpdf(frames).sum(1)
    assert Gaussian.terms(frames) @ density.coefficients(moments) == pytest.approx(expected)
    assert density.score(moments) == pytest.approx(expected.sum())


def test_a_categorical_states_score_is_its_least_relative_entropy():
    rng = np.random.default_rng(0)
    frames = rng.dirichlet(np.ones(4), 50)
    moments = Categorical.terms(frames).sum(0)
    density = Categorical.for_corpus(moments)
    state = density.coefficients(moments)[1:]
    assert -density.score(moments) == pytest.approx(rel_entr(state, frames).sum())
    assert density.score(moments) == pytest.approx(density.coefficients(moments) @ moments)
    for other in rng.dirichlet(200 * state, 20):
        assert rel_entr(other, frames).sum() > -density.score(moments)


@pytest.mark.parametrize("kind", [Gaussian, Categorical])
def test_chance_gain_and_unit_distance_hold_on_average(kind):
    terms = kind.terms(
        np.random.default_rng(0).dirichlet(np.full(8, 30), (400, 100)).reshape(-1, 8)
    )
    total = terms.sum(0)
    density, halves = kind.for_corpus(total), terms.reshape(400, 2, 50, -1).sum(2)
    gains = density.score(halves).sum(1) - density.score(halves.sum(1))
    assert gains.mean() == pytest.approx(density.chance_gain(total), rel=0.12)
    standardized = density.standardize(terms - total / total[0], total)
    assert np.square(standardized).sum(1).mean() == pytest.approx(1, rel=0.05)


def test_a_set_is_divided_where_its_phones_cannot_share_states():
    topology = standard_topology([2, 3, 4], [1], 3, 5)
    phones = PhoneSet.from_sets(
        [[2, 1, 3, 4]], topology, without_context=[1, 4], silence=1, extra_questions=[]
    )
    assert phones.roots == [
        PhoneRoot((2, 3), 3, True),
        PhoneRoot((1,), 5, False),
        PhoneRoot((4,), 3, False),
    ]
    assert phones.context_of[0] == phones.context_of[1]


def phones_in_pairs(make_phones, observe, num_roots):
    """Roots 0 and 1 sound nearly alike, and so do 2 and 3, and so on."""
    phones, rng = make_phones(num_roots - 1), np.random.default_rng(0)
    cells = np.array([(root, c, 0, root, 0) for root, c in phones.states()]).repeat(30, axis=0)
    frames = 3 * rng.normal(size=(num_roots, 8))[cells[:, 0] // 2] + rng.normal(
        size=(len(cells), 8)
    )
    stats, density = observe(phones, cells, frames)
    return stats, phones, density


def test_questions_find_the_phones_that_sound_alike(make_phones, observe):
    left = make_questions(*phones_in_pairs(make_phones, observe, 8))[1].sets[1]
    assert {(0, 1), (2, 3), (4, 5), (6, 7)} <= {tuple(np.flatnonzero(row)) for row in left}


def test_of_very_many_phones_the_most_alike_share_a_context(make_phones, observe):
    stats, phones, density = phones_in_pairs(make_phones, observe, MAX_CONTEXTS + 6)
    fewer = limit_contexts(stats, phones, density)
    fewer_stats = with_contexts(stats, fewer)
    assert fewer.num_contexts == MAX_CONTEXTS
    for _, roots in groupby(np.argsort(fewer.contexts), fewer.contexts.__getitem__):
        assert len({root // 2 for root in roots}) == 1
    assert np.array_equal(fewer_stats.cells[:, 3], fewer.contexts[stats.cells[:, 3]])
    assert np.array_equal(fewer_stats.moments, stats.moments)
