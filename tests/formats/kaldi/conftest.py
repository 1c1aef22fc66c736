import numpy as np
import pytest

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree


@pytest.fixture(scope="session")
def small_model():
    """Monophones of silence and two phones, with two Gaussians a state."""
    topology = standard_topology([2, 3], [1])
    transitions = TransitionModel.from_tree(topology, monophone_tree(topology))
    rng, size = np.random.default_rng(0), 2 * transitions.num_pdfs
    means, variances = rng.normal(size=(size, 2)), rng.uniform(0.5, 2, (size, 2))
    return transitions, DiagGmms(np.arange(0, size + 1, 2), np.full(size, 0.5), means, variances)
