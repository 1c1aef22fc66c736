"""The files in `stored/` were written by commit 1fbfe5b, from the corpus of `tones.py`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import speechsift

STORED = Path(__file__).parent / "stored"


def test_a_summary_is_reported_and_its_folder_is_replaced(cli, tones, tmp_path):
    old = shutil.copytree(STORED / "subset", tmp_path / "subset")
    headline = json.loads((old / "summary.json").read_bytes())["lines"][0]
    assert headline in cli("report", "--output", tmp_path / "page.html", old).stdout
    options = {"lexicon": tones / "lexicon.txt", "order": 2, "target": "pool", "num_utts": 5}
    assert speechsift.select_utts(tones / "data" / "text", old, **options).lines[0] == headline
    for name in ("utt_list", "text", "utt2spk", "spk2utt"):
        assert (old / name).read_bytes() == (STORED / "subset" / name).read_bytes()


def test_an_index_spares_the_counting(tones, tmp_path, caplog, contents):
    index = shutil.copytree(STORED / "index", tmp_path / "index")
    inputs = tones / "news.txt", tones / "data" / "text"
    with caplog.at_level("INFO", "speechsift"):
        speechsift.adapt_lm(*inputs, tmp_path / "with", index=index)
    assert "counted 0 new texts of 6" in caplog.text
    speechsift.adapt_lm(*inputs, tmp_path / "without")
    assert contents(tmp_path / "with" / "s0-00") == contents(tmp_path / "without" / "s0-00") != {}


def test_a_frame_set_is_a_dataset():
    pytest.importorskip("torch")
    from speechsift.neural.dataset import FrameDataset

    frames = FrameDataset(STORED / "frame_set")
    assert (len(frames), frames.dim, len(frames.classes)) == (34, 13, 17)
    features, labels = frames[:]
    assert np.array_equal(features, np.load(STORED / "frame_set" / "features.npy"))
    assert np.array_equal(labels, np.load(STORED / "frame_set" / "labels.npy"))


def test_the_models_recognise_as_they_did(cli, tones):
    cli("make-lang", "lexicon.txt", "lang", cwd=tones)
    cli("make-features", "data", "mlp_input", cwd=tones)
    cli("compute-posteriors", "mlp_input", STORED / "mlp", "klhmm_input", cwd=tones)
    for model in ("mlp", "klhmm"):
        cli("recognize", f"{model}_input", "lang", STORED / model, model, cwd=tones)
        expected = STORED / f"{model}_hypotheses.txt"
        assert (tones / model / "text").read_text() == expected.read_text()
