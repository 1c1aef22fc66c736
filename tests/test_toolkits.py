"""The pages on ESPnet and lhotse, run as they are printed on a corpus of seconds."""

import re
import subprocess
import sys
from pathlib import Path

import kaldiio
import pytest
import sentencepiece
import soundfile

from speechsift import select_utts
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.make_features import make_features
from speechsift.tools.commands.validate import validate
from tests.stages.lexicon.folders import write_spoken_dir

DOCS = Path(__file__).parent.parent / "docs"
SECONDS = 3.6


def blocks(page, language):
    """The page's code, with its hours cut to a few seconds."""
    code = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    return [re.sub(r"(hours[ =])[13]0", rf"\g<1>{SECONDS / 3600}", block) for block in code]


def write_dump(folder, size, form):
    """As stage 3 of asr.sh leaves a set with `--audio_format FORM.ark`."""
    files = read_table(write_spoken_dir(folder, size) / "wav.scp")
    sounds = {utt: soundfile.read(path, dtype="int16")[::-1] for utt, path in files.items()}
    options = {"write_function": "soundfile", "write_kwargs": {"format": form}}
    kaldiio.save_ark(f"{folder}.ark", sounds, scp=str(folder / "wav.scp"), **options)
    write_table(folder / "utt2num_samples", dict.fromkeys(files, 16000))
    (folder / "feats_type").write_text("raw\n")


def test_espnet_page(tmp_path):
    write_spoken_dir(tmp_path / "data/train_clean_100", 12)
    write_spoken_dir(tmp_path / "data/dev", 3)
    write_dump(tmp_path / "dump/raw/train_clean_100_sp", 12, "flac")
    write_dump(tmp_path / "dump/raw/dev", 3, "wav")
    model = tmp_path / "data/en_token_list/bpe_unigram5000/bpe"
    model.parent.mkdir(parents=True)
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(read_table(tmp_path / "data/train_clean_100/text").values()),
        model_prefix=model,
        vocab_size=30,
        hard_vocab_limit=False,
        minloglevel=2,
    )
    (tmp_path / "run.sh").write_text("#!/bin/sh\n")
    (tmp_path / "run.sh").chmod(0o755)
    (tmp_path / "path.sh").write_text("export LC_ALL=C PYTHONPATH=/espnet\n")

    run_script("".join(blocks("espnet.md", "sh")), tmp_path)
    for name in ("data/train_10h", "data/pieces_10h", "dump/raw/train_30h_sp"):
        subset = tmp_path / name
        assert validate(subset, require=["text", "wav"]).after["utterances"] == 3
    assert (subset / "feats_type").read_text() == "raw\n"
    assert list(read_table(subset / "utt2num_samples")) == list(read_table(subset / "text"))
    sounds = kaldiio.load_scp(str(subset / "wav.scp"))
    assert [len(samples) for _, samples in sounds.values()] == [16000] * 3


@pytest.fixture
def lhotse():
    return pytest.importorskip("lhotse")


def run_script(script, folder):
    path = f'PATH="{Path(sys.executable).parent}:$PATH"\n'
    subprocess.run(["bash", "-ec", path + script], cwd=folder, check=True)


def test_lhotse_page_filters_cuts(lhotse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data/fbank").mkdir(parents=True)
    for name, size in (("dev", 3), ("train", 12)):
        manifests = lhotse.load_kaldi_data_dir(write_spoken_dir(tmp_path / name, size), 16000)
        cuts = lhotse.CutSet.from_manifests(*manifests)
        cuts.to_file(f"data/fbank/cuts_{name}.jsonl.gz")
    exec(*blocks("lhotse.md", "py"), {})
    subset = list(lhotse.CutSet.from_file("data/fbank/cuts_train_10h.jsonl.gz"))
    assert len(subset) == 3
    assert subset == [cuts[cut.id] for cut in subset]
    run_script(blocks("lhotse.md", "sh")[0], tmp_path)
    assert list(lhotse.CutSet.from_file("data/fbank/train_10h/cuts_train.jsonl.gz")) == subset


def test_lhotse_page_imports_a_subset(lhotse, tmp_path):
    write_spoken_dir(tmp_path / "data/dev", 3)
    text = read_table(write_spoken_dir(tmp_path / "data/train", 12) / "text")
    run_script(blocks("lhotse.md", "sh")[1], tmp_path)
    cuts = lhotse.CutSet.from_file(tmp_path / "data/manifests/train_10h/cuts.jsonl.gz")
    chosen = (tmp_path / "data/train_10h/utt_list").read_text().split()
    assert {s.id: s.text for cut in cuts for s in cut.supervisions} == {u: text[u] for u in chosen}
    assert all(cut.load_audio().shape == (1, 16000) for cut in cuts)


def test_lhotse_loads_segments_and_our_features(lhotse, tmp_path):
    pytest.importorskip("kaldi_native_io")
    make_features(write_spoken_dir(tmp_path / "raw", 12, segments=True), tmp_path / "train")
    select_utts(tmp_path / "train", tmp_path / "subset", num_utts=4)
    recordings, segments, features = lhotse.load_kaldi_data_dir(tmp_path / "subset", 16000, 0.01)
    assert [s.id for s in segments] == (tmp_path / "subset/utt_list").read_text().split()
    assert {s.recording_id for s in segments} == set(recordings.ids)
    assert [matrix.load().shape for matrix in features] == [(98, 13)] * 4
