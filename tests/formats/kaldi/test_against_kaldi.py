"""Our readers and writers against what Kaldi's own tools printed for the same files."""

import gzip
import re

import numpy as np
import pytest

from speechsift.core.feature_transforms import add_deltas, cmvn_stats
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.archive import read_ark, read_matrix, write_integer_ark
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import read_gmm_model, write_model
from speechsift.formats.kaldi.scp import MatrixTable, read_matrices
from speechsift.formats.kaldi.tree import read_tree, write_tree


@pytest.fixture(scope="module", params=["an4", "speechocean"])
def recipe(request, shared_data):
    return shared_data / "kaldi" / request.param


@pytest.fixture(scope="module", params=["mono_ali", "tri1_ali"])
def original(request, recipe):
    return AlignmentDir(recipe / "exp" / request.param)


@pytest.fixture(scope="module", params=["binary", "text"])
def folder(request, original, tmp_path_factory):
    if request.param == "binary":
        return original
    copy = tmp_path_factory.mktemp("text") / original.path.name
    write_model(copy / "final.mdl", original.transitions, None, binary=False)
    write_tree(copy / "tree", original.tree)
    write_integer_ark(copy / "ali.1.gz", original.read(), binary=False)
    (copy / "phones.txt").write_bytes((original.path / "phones.txt").read_bytes())
    return AlignmentDir(copy)


def expected(recipe, folder, kind):
    return gzip.decompress((recipe / "expected" / f"{folder.path.name}.{kind}.gz").read_bytes())


def test_pdfs_by_transition_id_and_by_tree_equal_ali_to_pdf(recipe, folder):
    rows = [line.split(None, 1) for line in expected(recipe, folder, "pdfs.txt").splitlines()]
    model, alis = folder.transitions, dict(folder.read())
    assert list(alis) == [utt.decode() for utt, _ in rows]
    pdfs = np.fromstring(b" ".join(row for _, row in rows), int, sep=" ")
    ids = np.concatenate(list(alis.values()))
    assert np.array_equal(model.pdf[ids], pdfs)
    windows = []
    for ali in alis.values():
        starts = model.phone_starts(ali)
        lengths = np.diff(starts, append=len(ali))
        windows.append(folder.tree.windows(model.phone[ali[starts]]).repeat(lengths, axis=0))
    looked_up = folder.tree.lookup(np.concatenate(windows)[::5], model.pdf_class[ids[::5]])
    assert np.array_equal(looked_up, pdfs[::5])


def test_phones_equal_ali_to_phones(recipe, folder):
    rows = map(str.split, expected(recipe, folder, "phones.ctm").decode().splitlines())
    theirs = [(utt, round(float(start) * 100), phone) for utt, _, start, _, phone in rows]
    model = folder.transitions
    assert theirs == [
        (utt, start, folder.phone_names[model.phone[ali[start]]])
        for utt, ali in folder.read()
        for start in model.phone_starts(ali).tolist()
    ]


def test_transition_ids_equal_show_transitions(recipe, folder):
    model, seen = folder.transitions, 0
    for line in expected(recipe, folder, "transitions.txt").decode().splitlines():
        if state := re.search(r"phone = (\S+) hmm-state = (\d+) pdf = (\d+)", line):
            phone, hmm_state, pdf = state[1], int(state[2]), int(state[3])
            continue
        number, prob, target = re.search(r"= (\d+) p = (\S+) \[(?:\d+ -> (\d+))?", line).groups()
        seen = int(number)
        assert folder.phone_names[model.phone[seen]] == phone
        assert (model.hmm_state[seen], model.pdf[seen]) == (hmm_state, pdf)
        assert model.next_state[seen] == int(target or hmm_state)
        assert np.exp(model.log_probs[seen]) == pytest.approx(float(prob), rel=1e-4)
    assert seen == model.num_transition_ids


def test_trees_equal_copy_tree_in_both_directions(recipe, original, tmp_path):
    write_tree(tmp_path / "text", original.tree)
    assert (tmp_path / "text").read_bytes().split() == expected(
        recipe, original, "tree.txt"
    ).split()
    from_text = read_tree(recipe / "expected" / f"{original.path.name}.tree.txt.gz")
    write_tree(tmp_path / "binary", from_text, binary=True)
    assert (tmp_path / "binary").read_bytes() == (original.path / "tree").read_bytes()


def test_transition_model_is_written_with_kaldis_bytes(original, tmp_path):
    write_model(tmp_path / "mdl", original.transitions, None)
    assert original.model_file.read_bytes().startswith((tmp_path / "mdl").read_bytes())


def test_tree_and_topology_give_kaldis_transition_states(recipe, original):
    lang = LangDir(recipe / "data/lang")
    original.require_lang(lang)
    made = TransitionModel.from_tree(lang.topology, original.tree)
    assert np.array_equal(made.tuples, original.transitions.tuples)


def test_monophone_tree_numbers_pdfs_as_kaldi_does(recipe):
    lang = LangDir(recipe / "data/lang")
    ours = monophone_tree(lang.topology, lang.phone_sets)
    theirs = read_tree(recipe / "exp/mono_ali/tree")
    assert ours.possible_pdfs(lang.topology) == theirs.possible_pdfs(lang.topology)


def test_gmms_fit_their_occupancies(original):
    transitions, gmms = read_gmm_model(original.model_file)
    assert gmms.num_pdfs == transitions.num_pdfs == len(read_matrix(original.path / "final.occs"))
    assert np.add.reduceat(gmms.weights, gmms.offsets[:-1]) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("part", ["train", "test"])
def test_compressed_features_give_kaldis_cmvn_statistics(recipe, part):
    data = DataDir(recipe / "data" / part)
    totals, lengths = {}, {}
    for utt, frames in read_matrices(data.file("feats.scp")):
        totals[data.utt2spk[utt]] = totals.get(data.utt2spk[utt], 0) + cmvn_stats(frames)
        lengths[utt] = str(len(frames))
    assert lengths == data.table("utt2num_frames")
    for speaker, stats in read_matrices(data.file("cmvn.scp")):
        np.testing.assert_allclose(totals[speaker], stats, rtol=1e-4, atol=0.1)


def test_deltas_equal_add_deltas(shared_data):
    folder = shared_data / "kaldi/an4/expected"
    theirs = dict(read_ark(folder / "mfcc_deltas.txt.gz"))
    ours = {utt: add_deltas(mfcc) for utt, mfcc in read_ark(folder / "mfcc_no_dither.txt.gz")}
    assert len(ours) == 3
    for utt, frames in theirs.items():
        np.testing.assert_allclose(ours[utt], frames, atol=1e-4)


def test_a_map_written_as_a_tree_is_total(shared_data):
    tree = read_tree(shared_data / "kaldi/speechocean/expected/state_map.tree.txt.gz")
    windows = np.random.default_rng(0).integers([0, 1, 0], 162, (5000, 3))
    assert tree.num_pdfs == 752
    assert tree.lookup(windows, 2).min() >= 0


def test_table_and_archive_of_another_recipe_agree(shared_data):
    folder = shared_data / "kaldi/mini_librispeech"
    archive = dict(read_ark(folder / "data/raw_mfcc_mini_librispeech2.1.ark"))
    for name in ("feats.scp", "data/raw_mfcc_mini_librispeech2.1.scp"):
        table = dict(MatrixTable.from_scp(folder / name).read())
        assert table.keys() == archive.keys()
        assert all(np.array_equal(table[utt], archive[utt]) for utt in table)
