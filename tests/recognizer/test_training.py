import shutil
from dataclasses import replace

import numpy as np
import pytest

from speechsift.errors import InputError, UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.kaldi.tree import read_tree, write_tree
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer import gmm_training
from speechsift.recognizer import training_set as corpus
from speechsift.recognizer.commands.force_align import force_align
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.commands.train_triphones import train_triphones


def share_of_right_frames(toy, folder):
    source = AlignmentDir(folder)
    names = {phone: name.split("_")[0] for phone, name in source.phone_names.items()}
    right = [
        np.array([names[p] for p in source.transitions.phone[ali]]) == toy.phone_of_frame[utt]
        for utt, ali in source.read()
    ]
    return np.concatenate(right).mean()


def test_flat_start_finds_the_true_phones(toy, tmp_path):
    force_align(toy.test, toy.lang, toy.mono, tmp_path / "ali")
    assert share_of_right_frames(toy, toy.mono) > 0.9
    assert share_of_right_frames(toy, tmp_path / "ali") > 0.9


@pytest.mark.parametrize("options", [{}, {"init": "clone"}, {"init": "spas"}, {"lda_dim": 10}])
def test_triphones_align_and_recognise(toy, tmp_path, options):
    inputs = toy.train, toy.lang, toy.mono, toy.tree
    summary = train_triphones(*inputs, tmp_path / "tri", num_gaussians=90, **options)
    assert summary.details["states"] < summary.after["gaussians"] <= 90
    assert share_of_right_frames(toy, tmp_path / "tri") > 0.9
    assert (
        recognize(toy.test, toy.lang, tmp_path / "tri", tmp_path / "out").after["error_rate"] == 0
    )


def test_flat_start_lexicon_acts_as_a_reordered_lang(toy, tmp_path):
    lines = (toy.root / "lexicon.txt").read_text("utf-8").splitlines()
    (tmp_path / "reversed.txt").write_text("\n".join(reversed(lines)), "utf-8")
    make_lang(tmp_path / "reversed.txt", tmp_path / "lang", position_dependent_phones=True)

    def model(lang, **options):
        train_monophones(toy.train, lang, tmp_path / "mono", num_iters=1, **options)
        return (tmp_path / "mono" / "final.mdl").read_bytes()

    assert model(toy.lang, flat_start=tmp_path / "reversed.txt") == model(tmp_path / "lang")
    assert model(toy.lang) != model(tmp_path / "lang")
    (tmp_path / "other.txt").write_text("bob b o b\ncab k o b\n")
    with pytest.raises(InputError, match=r"other.txt:2: the first pronunciation of cab"):
        model(toy.lang, flat_start=tmp_path / "other.txt")


def test_jobs_give_the_same_bytes(toy, tmp_path, monkeypatch, local_launcher, contents):
    monkeypatch.setattr(corpus, "_FRAMES_PER_TASK", 3000)
    monkeypatch.setattr(gmm_training, "_FRAMES_PER_TASK", 3000)
    outputs = []
    for options in ({}, {"nj": 3}, {"nj": 2, "cmd": local_launcher}):
        inputs = toy.train, toy.lang, toy.mono, toy.tree
        train_triphones(*inputs, tmp_path / "tri", init="clone", num_iters=1, **options)
        outputs.append(contents(tmp_path / "tri"))
    assert outputs[0] == outputs[1] == outputs[2]


def test_odd_utterances_do_not_stop_training(toy, tmp_path):
    data = toy.speak(tmp_path / "data", {"a": "cab bob", "b": "bad", "c": "", "d": "café dock"})
    write_table(
        data / "text", {"a": "CAB zebra", "b": "bad " * 20, "c": "", "d": "cafe\u0301 dock"}
    )
    summary = train_monophones(data, toy.lang, tmp_path / "mono", num_iters=4)
    assert summary.details["aligned"] == 3
    assert (tmp_path / "mono" / "unaligned.txt").read_text() == "b\n"
    assert (tmp_path / "mono" / "unknown_words.txt").read_text() == "zebra 1\n"
    inputs = data, toy.lang, tmp_path / "mono", toy.tree
    for options in ({"init": "spas", "num_gaussians": 1}, {"lda_dim": 5}):
        assert train_triphones(*inputs, tmp_path / "tri", **options).details["aligned"] == 3


def test_inputs_that_do_not_go_together_are_refused(toy, tmp_path):
    out, data = tmp_path / "out", shutil.copytree(toy.train, tmp_path / "data")
    make_lang(toy.root / "lexicon.txt", tmp_path / "lang")
    with pytest.raises(InputError, match="another phone set"):
        force_align(toy.train, tmp_path / "lang", toy.mono, out)
    with pytest.raises(InputError, match="is not a model dir"):
        force_align(toy.train, toy.lang, toy.dev, out)
    with pytest.raises(InputError, match="aligns no utterance"):
        train_triphones(toy.dev, toy.lang, toy.mono, toy.tree, out)
    with pytest.raises(UsageError, match="--lda-dim"):
        train_triphones(toy.train, toy.lang, toy.mono, toy.tree, out, init="clone", lda_dim=9)
    train_monophones(toy.dev, tmp_path / "lang", tmp_path / "plain", num_iters=1)
    with pytest.raises(InputError, match="was not made for the phones"):
        train_triphones(toy.train, toy.lang, toy.mono, tmp_path / "plain", out)
    cut = [(utt, np.ones((2, 6), np.float32)) for utt in read_table(data / "text")]
    write_ark(data / "feats.ark", cut, scp=data / "feats.scp")
    with pytest.raises(InputError, match="train00 has 2 frames here"):
        train_triphones(data, toy.lang, toy.mono, toy.tree, out)
    with pytest.raises(InputError, match="no utterance could be aligned"):
        train_monophones(data, toy.lang, out)
    assert not out.exists()


def test_an_utterance_past_the_limit_is_refused(toy, tmp_path, capped_cli):
    data = toy.speak(tmp_path / "data", {"long": "cab"})
    frames = np.zeros((corpus.MAX_FRAMES + 1, 6), np.float32)
    write_ark(data / "feats.ark", [("long", frames)], scp=data / "feats.scp")
    result = capped_cli("train-monophones", data, toy.lang, tmp_path / "out", status=1)
    assert "Cut it into segments" in result.stderr


def test_alignments_with_kaldis_model_are_kaldis(shared_data, tmp_path):
    recipe = shared_data / "kaldi" / "an4"
    model = recipe / "exp" / "tri1_ali"
    force_align(recipe / "data" / "train", recipe / "data" / "lang", model, tmp_path / "ali")
    ours = dict(AlignmentDir(tmp_path / "ali").read())
    same = [ours[utt] == ali for utt, ali in AlignmentDir(model).read()]
    assert np.concatenate(same).mean() > 0.99


def test_kaldi_reads_our_model_and_alignments(toy, tmp_path, kaldi):
    train_triphones(toy.train, toy.lang, toy.mono, toy.tree, tmp_path / "tri", num_gaussians=80)
    ours = AlignmentDir(tmp_path / "tri")
    assert "number of gaussians 80" in kaldi("gmm-info tri/final.mdl", tmp_path)
    convert = "convert-ali final.mdl final.mdl tree 'ark:gunzip -c ali.1.gz |' ark,t:-"
    printed = kaldi(convert, tmp_path / "tri")
    rows = [[utt, *map(str, ali)] for utt, ali in ours.read()]
    assert [line.split() for line in printed.splitlines()] == rows


@pytest.mark.parametrize(
    "options",
    [{"sil_prob": 0}, {"num_sil_states": 1, "num_nonsil_states": 1}, {"num_sil_states": 3}],
)
def test_other_topologies_and_lexicon_graphs(toy, tmp_path, options):
    lang, mono = tmp_path / "lang", tmp_path / "mono"
    make_lang(toy.root / "lexicon.txt", lang, **options)
    train_monophones(toy.train, lang, mono, num_iters=8, num_gaussians=60)
    assert recognize(toy.test, lang, mono, tmp_path / "out").after["correctness"] > 80


@pytest.mark.parametrize(("width", "centre"), [(2, 0), (2, 1), (5, 2)])
def test_other_widths_of_context(toy, tmp_path, width, centre):
    tree = read_tree(toy.mono / "tree")
    keys = np.where(tree.keys == 0, centre, tree.keys)
    wider = replace(tree, context_width=width, central_position=centre, keys=keys)
    write_tree(tmp_path / "tree", wider)
    train_triphones(toy.train, toy.lang, toy.mono, tmp_path / "tree", tmp_path / "tri", num_iters=1)
    assert recognize(toy.test, toy.lang, tmp_path / "tri", tmp_path / "out").after["accuracy"] > 90
