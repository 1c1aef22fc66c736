import numpy as np
import pytest

from speechsift.core.hmm.topology import standard_topology
from speechsift.stages.triphones.method.densities import Gaussian
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import ContextStatistics, merge


@pytest.fixture(scope="session")
def make_phones():
    """Silence, then roots of some variants each; every HMM has three states."""

    def make(num_roots, num_variants=1):
        sets = np.arange(2, 2 + num_roots * num_variants).reshape(num_roots, -1)
        return PhoneSet.from_sets(
            [[1], *sets.tolist()],
            standard_topology(sets.ravel().tolist(), [1], 3, 3),
            without_context=[1],
            silence=1,
            extra_questions=sets.T.tolist() if num_variants > 1 else [],
        )

    return make


@pytest.fixture(scope="session")
def observe():
    """Statistics and their density, from one frame for each row of cells."""

    def statistics(phones, cells, frames, kind=Gaussian):
        terms = kind.terms(np.asarray(frames, float))
        stats = merge(
            [ContextStatistics(np.asarray(cells), np.ones(len(terms), int), terms, terms)], phones
        )
        return stats, kind.for_corpus(terms.sum(0))

    return statistics
