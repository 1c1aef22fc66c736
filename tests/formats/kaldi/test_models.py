import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.tree import tree_from_map
from speechsift.errors import InputError
from speechsift.formats.kaldi.model import (
    has_gmms,
    read_gmm_model,
    read_transition_model,
    write_model,
)
from speechsift.formats.kaldi.stream import Writer
from speechsift.formats.kaldi.topology import read_topology, write_topology
from speechsift.formats.kaldi.tree import read_tree, write_tree

CHAIN = """<TransitionModel> <Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones>
<State> 0 <ForwardPdfClass> 0 <SelfLoopPdfClass> 1 <Transition> 0 0.5 <Transition> 1 0.5 </State>
<State> 1 </State> </TopologyEntry> </Topology>
<Tuples> 2
1 0 0 1
2 0 2 3
</Tuples> <LogProbs> [ 0 -0.5 -1 -0.5 -1 ] </LogProbs> </TransitionModel>
"""
NETWORK = b"<Nnet3> \ninput-node name=input dim=40\n\n<NumComponents> "


@pytest.mark.parametrize("binary", [True, False])
def test_gmm_models_round_trip(tmp_path, small_model, binary):
    transitions, gmms = small_model
    write_model(tmp_path / "final.mdl", transitions, gmms, binary=binary)
    read_transitions, read_gmms = read_gmm_model(tmp_path / "final.mdl")
    assert has_gmms(tmp_path / "final.mdl")
    assert read_transitions.topology == transitions.topology
    assert np.array_equal(read_transitions.tuples, transitions.tuples)
    for part in ("offsets", "weights", "means", "variances"):
        np.testing.assert_allclose(getattr(read_gmms, part), getattr(gmms, part), rtol=1e-5)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("rest", [NETWORK, b""])
def test_a_model_without_gmms_gives_its_transitions(tmp_path, small_model, binary, rest):
    path = tmp_path / "final.mdl"
    write_model(path, small_model[0], None, binary=binary)
    path.write_bytes(path.read_bytes() + rest)
    assert np.array_equal(read_transition_model(path).pdf, small_model[0].pdf)
    assert not has_gmms(path)
    with pytest.raises(InputError, match="not a GMM model"):
        read_gmm_model(path)


@pytest.mark.parametrize("binary", [True, False])
def test_chain_self_loops_have_pdfs_of_their_own(tmp_path, binary):
    (tmp_path / "typed").write_bytes(CHAIN.encode() + NETWORK)
    write_model(
        tmp_path / "final.mdl", read_transition_model(tmp_path / "typed"), None, binary=binary
    )
    model, ali = read_transition_model(tmp_path / "final.mdl"), np.array([2, 1, 1, 4, 4, 3])
    assert model.is_path(ali)
    assert model.pdf[ali].tolist() == [0, 1, 1, 2, 2, 3]
    assert model.phone_starts(ali).tolist() == [0, 3, 4]


def test_kaldi_writes_a_chain_model_as_we_do(kaldi, tmp_path):
    (tmp_path / "typed").write_text(CHAIN)
    kaldi("copy-transition-model --binary=true typed theirs", tmp_path)
    write_model(tmp_path / "ours", read_transition_model(tmp_path / "theirs"), None)
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()


def test_we_read_kaldis_text_model_and_kaldi_reads_ours(kaldi, tmp_path, small_model):
    write_model(tmp_path / "ours", *small_model, binary=False)
    kaldi("gmm-copy --binary=false ours theirs", tmp_path)
    _, gmms = read_gmm_model(tmp_path / "theirs")
    np.testing.assert_allclose(gmms.means, small_model[1].means, rtol=1e-4)


@given(st.integers(1, 6), st.integers(1, 6), st.sets(st.integers(2, 500), min_size=1))
def test_topologies_round_trip(tmp_path, states, silence_states, phones):
    silence_states += silence_states == 4  # thirds are not exact in nine digits
    topology = standard_topology(phones, [1], states, silence_states)
    write_topology(tmp_path / "topo", topology)
    assert read_topology(tmp_path / "topo") == topology


@given(st.integers(0, 1000), st.integers(1, 5), st.booleans())
def test_a_map_round_trips_as_a_tree(tmp_path, seed, num_groups, binary):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.arange(7) % num_groups)
    pdfs = {phone: rng.integers(0, 4, (2, num_groups, num_groups)) for phone in range(1, 7)}
    write_tree(tmp_path / "tree", tree_from_map(pdfs, groups), binary=binary)
    tree = read_tree(tmp_path / "tree")
    windows = np.array([(a, b, c) for a in range(7) for b in pdfs for c in range(7)])
    for pdf_class in (0, 1):
        expected = [pdfs[b][pdf_class, groups[a], groups[c]] for a, b, c in windows]
        assert tree.lookup(windows, pdf_class).tolist() == expected


def test_a_very_deep_tree_needs_no_recursion(tmp_path):
    nodes = "SE 0 [ 1 ] { CE 0 " * 5000 + "CE 1 " + "} " * 5000
    (tmp_path / "tree").write_text(f"ContextDependency 3 1 ToPdf {nodes} EndContextDependency")
    write_tree(tmp_path / "copy", read_tree(tmp_path / "tree"))
    assert read_tree(tmp_path / "copy").lookup([[1, 1, 1], [2, 1, 1]], 0).tolist() == [0, 1]


def test_a_text_vector_ends_as_kaldis_does():
    Writer(file := io.BytesIO(), binary=False).array(np.array([0.5, 1]))
    assert file.getvalue() == b"[ 0.5 1.0 ]\n"


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_among_the_weights_is_one_clear_error(shared_data, tmp_path):
    model = (shared_data / "kaldi/an4/exp/mono_ali/final.mdl").read_bytes()
    at = model.index(b"<WEIGHTS> FV ") + len(b"<WEIGHTS> FV ") + 5
    (tmp_path / "final.mdl").write_bytes(model[:at] + b"\x01\x00\x80\x7f" + model[at + 4 :])
    with pytest.raises(InputError, match="impossible weight"):
        read_gmm_model(tmp_path / "final.mdl")
