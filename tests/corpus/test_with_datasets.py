"""Folders and datasets of the real library, and our outputs as it loads and decodes them."""

import numpy as np
import pytest

import speechsift
from speechsift import Corpus, select_utts
from speechsift.corpus.audio import INT16_SCALE
from speechsift.tools.commands.convert import convert
from tests.corpus import forms
from tests.corpus.forms import CORPUS, SHUFFLED, assert_holds

datasets = pytest.importorskip("datasets")
pytest.importorskip("torchcodec")

THREE = {"num_utts": 3, "units": "char"}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(datasets.config, "HF_HUB_OFFLINE", True)

    def load(builder, **where):
        return datasets.load_dataset(builder, cache_dir=str(tmp_path / "cache"), **where)["train"]

    return load


@pytest.fixture
def rows(tmp_path):
    for said in CORPUS:
        forms.write_audio(tmp_path / f"in/wavs/{said.id}.wav", said.samples)
    return [
        {"file_name": f"wavs/{x.id}.wav", "text": x.text, "speaker": x.speaker} for x in SHUFFLED
    ]


def assert_plays(dataset, ids):
    expected = {said.text: said for said in CORPUS if said.id in ids}
    assert sorted(dataset["text"]) == sorted(expected)
    for row in dataset:
        samples = row["audio"].get_all_samples().data.numpy()[0]
        np.testing.assert_array_equal(samples * INT16_SCALE, expected[row["text"]].samples)


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
def test_a_subset_of_an_audio_folder_plays(kind, rows, load, tmp_path):
    metadata = datasets.Dataset.from_list([{**row, "mood": 'calm, "very"'} for row in rows])
    getattr(metadata, f"to_{kind.removesuffix('l')}")(tmp_path / f"in/metadata.{kind}")
    assert_holds(Corpus.read(tmp_path / "in"), CORPUS)
    select_utts(tmp_path / "in", out := tmp_path / "out", **THREE)
    subset = load("audiofolder", data_dir=str(out))
    assert_plays(subset, (out / "utt_list").read_text().split())
    assert set(subset["mood"]) == {'calm, "very"'}


def test_what_convert_writes_plays(load, tmp_path):
    convert(forms.supervisions(tmp_path / "in"), tmp_path / "out", to="huggingface")
    dataset = load("audiofolder", data_dir=str(tmp_path / "out"))
    assert list(dataset["id"]) == [said.id for said in CORPUS]
    assert_plays(dataset, list(dataset["id"]))


def test_a_dataset_gives_a_dataset(rows, load, tmp_path):
    forms.write_jsonl(tmp_path / "in/metadata.jsonl", rows)
    dataset = load("audiofolder", data_dir=str(tmp_path / "in")).shuffle(seed=1)
    assert_holds(Corpus.read(dataset), CORPUS)
    chosen = speechsift.select(dataset, **THREE)
    assert chosen.ids == speechsift.select(tmp_path / "in", **THREE).ids
    assert_plays(chosen.subset, chosen.ids)


def test_parquet_that_holds_its_audio(rows, load, tmp_path):
    for row in rows:
        file = tmp_path / "in" / row.pop("file_name")
        row["audio"] = {"bytes": file.read_bytes(), "path": file.name}
    dataset = datasets.Dataset.from_list(rows).cast_column("audio", datasets.Audio())
    dataset.to_parquet(shard := tmp_path / "train-00000.parquet")
    assert_holds(Corpus.read(shard), CORPUS)
    select_utts(shard, out := tmp_path / "out", target=shard, **THREE)
    subset = load("parquet", data_files=str(out / shard.name))
    assert_plays(subset, (out / "utt_list").read_text().split())
