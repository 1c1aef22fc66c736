"""Alignment dirs, lang dirs, and the features that a folder's option files describe."""

import shutil

import numpy as np
import pytest

from speechsift.corpus.features import open_features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.archive import read_ark, write_ark, write_matrix
from speechsift.formats.kaldi.lang import LangDir


def writable_copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for folder in (target, *filter(lambda path: path.is_dir(), target.iterdir())):
        folder.chmod(0o755)
    return target


@pytest.fixture
def an4(shared_data):
    return shared_data / "kaldi/an4"


@pytest.mark.parametrize(("ours", "theirs"), [("mono_ali", "tri1_ali"), ("tri1_ali", "mono_ali")])
def test_alignments_of_another_model_are_refused(an4, tmp_path, ours, theirs):
    folder = writable_copy(an4 / "exp" / ours, tmp_path / "ali")
    shutil.copyfile(an4 / "exp" / theirs / "final.mdl", folder / "final.mdl")
    with pytest.raises(InputError, match=r"ali.1.gz.*not made with this folder's final.mdl"):
        list(AlignmentDir(folder).read())


def test_another_phone_set_is_refused(an4, tmp_path):
    alignments = AlignmentDir(an4 / "exp/mono_ali")
    with pytest.raises(InputError, match="34 phones, against 161"):
        alignments.require_lang(LangDir(an4.parent / "speechocean/data/lang"))
    phones = writable_copy(an4 / "data/lang", tmp_path / "lang") / "phones.txt"
    phones.write_text(phones.read_text().replace("AA ", "OO "))
    with pytest.raises(InputError, match="is AA, against OO"):
        alignments.require_lang(LangDir(phones.parent))


def test_a_missing_job_is_an_error_and_a_stale_one_a_warning(an4, tmp_path, caplog):
    folder = writable_copy(an4 / "exp/mono_ali", tmp_path / "ali")
    (folder / "num_jobs").write_text("1\n")
    assert AlignmentDir(folder).files == [folder / "ali.1.gz"]
    assert "leaves out ali.2.gz" in caplog.text
    (folder / "num_jobs").write_text("3\n")
    with pytest.raises(InputError, match=r"no ali.3.gz"):
        list(AlignmentDir(folder).read())


@pytest.mark.parametrize("corpus", ["an4", "speechocean"])
def test_a_lang_dir_says_the_same_in_names_and_in_ids(shared_data, tmp_path, corpus):
    by_id = LangDir(shared_data / "kaldi" / corpus / "data/lang")
    by_name = LangDir(writable_copy(by_id.path, tmp_path / "lang"))
    for path in by_name.path.glob("phones/*.int"):
        path.unlink()
    facts = "silence context_independent optional_silence phone_sets roots unsplit"
    for fact in [*facts.split(), "extra_questions", "word_positions", "pronunciations"]:
        assert getattr(by_id, fact) == getattr(by_name, fact)
    assert by_id.phone_names[by_id.optional_silence] == "SIL"
    assert sorted(np.concatenate(by_id.roots)) == by_id.topology.phones


@pytest.fixture
def data(tmp_path):
    """Two utterances of one speaker, without cmvn.scp."""
    rng = np.random.default_rng(0)
    entries = [(utt, rng.normal(3, 2, (20, 2))) for utt in ("s-1", "s-2")]
    write_ark(tmp_path / "data/raw.ark", entries, scp=tmp_path / "data/feats.scp")
    (tmp_path / "data/utt2spk").write_text("s-1 s\ns-2 s\n")
    (tmp_path / "data/spk2utt").write_text("s s-1 s-2\n")
    (tmp_path / "ali").mkdir()
    return DataDir(tmp_path / "data")


@pytest.fixture
def lda(data, tmp_path):
    rng, folder = np.random.default_rng(1), tmp_path / "ali"
    (folder / "cmvn_opts").write_text("--norm-vars=true\n")
    (folder / "splice_opts").write_text("--left-context=1 --right-context=2\n")
    write_matrix(folder / "final.mat", rng.normal(size=(3, 8)))
    write_ark(folder / "trans.1", [("s", rng.normal(size=(3, 4)))])
    return folder


def test_lda_and_fmllr_features_equal_a_plain_computation(data, lda):
    raw = dict(read_ark(data.path / "raw.ark"))
    both = np.concatenate(list(raw.values()))
    normal = (raw["s-2"] - both.mean(0)) / both.std(0)
    spliced = np.array([normal[np.clip(range(t - 1, t + 3), 0, 19)].ravel() for t in range(20)])
    features, transform = open_features(data, lda), dict(read_ark(lda / "trans.1"))["s"]
    expected = spliced @ features.options.projection.T @ transform[:, :3].T + transform[:, 3]
    np.testing.assert_allclose(dict(features.read())["s-2"], expected, atol=1e-4)


def test_lda_and_fmllr_features_equal_kaldis(data, lda, kaldi, tmp_path):
    pipeline = """compute-cmvn-stats --spk2utt=ark:data/spk2utt scp:data/feats.scp ark:cmvn &&
        apply-cmvn $(cat ali/cmvn_opts) --utt2spk=ark:data/utt2spk ark:cmvn \\
            scp:data/feats.scp ark:- |
        splice-feats $(cat ali/splice_opts) ark:- ark:- |
        transform-feats ali/final.mat ark:- ark:- |
        transform-feats --utt2spk=ark:data/utt2spk ark:ali/trans.1 ark:- ark:theirs"""
    kaldi(pipeline, tmp_path)
    theirs = dict(read_ark(tmp_path / "theirs"))
    for utt, frames in open_features(data, lda).read():
        np.testing.assert_allclose(frames, theirs[utt], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cmvn_opts", "--skip-dims=0:1", "skip-dims.*cannot be reproduced"),
        ("delta_opts", "--delta-order=999", "cannot be reproduced"),
        ("online_cmvn", "", "online CMVN"),
        ("raw_trans.1", "", "raw features"),
        ("final.mat", "[\n 1 2 3 ]", "18 dimensions, and final.mat takes 3"),
        ("trans.1", "s [\n 1 1 1 1 1 nan ]", "NaN or infinity once transformed"),
        ("trans.1", "other [\n 1 ]", "no fMLLR transform.*speakers s"),
    ],
)
def test_features_that_cannot_be_reproduced_are_refused(data, tmp_path, name, content, message):
    (tmp_path / "ali" / name).write_text(content)
    with pytest.raises(InputError, match=message):
        list(open_features(data, tmp_path / "ali").read())


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.full((3, 2), np.nan), "NaN"),
        (np.zeros((0, 2)), "no frames"),
        (np.eye(3), "3 dimensions"),
    ],
)
def test_a_broken_utterance_is_named_with_its_line(data, tmp_path, matrix, message):
    entries = [("s-1", np.eye(2)), ("s-2", matrix)]
    write_ark(data.path / "raw.ark", entries, scp=data.path / "feats.scp")
    with pytest.raises(InputError, match=f"feats.scp:2: s-2 has.*{message}"):
        list(open_features(data, tmp_path / "ali").read())
