"""Tiny models with random weights stand in for the published ones."""

import sys

import numpy as np
import pytest

from speechsift import InputError, SpeechsiftError, select
from speechsift.recognizer.neural.encoder import Encoder
from tests.sound.rooms import write_rooms


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    library, folder = pytest.importorskip("transformers"), tmp_path_factory.mktemp("models")
    library.set_seed(0)
    heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2}
    sizes = {"d_model": 16, "encoder_ffn_dim": 16, "decoder_ffn_dim": 16, "init_std": 0.3}
    whisper = library.WhisperConfig(encoder_layers=3, decoder_layers=1, **heads, **sizes)
    sizes = {"hidden_size": 16, "intermediate_size": 16, "conv_dim": [8] * 7}
    wav2vec = library.Wav2Vec2Config(num_hidden_layers=3, num_attention_heads=2, **sizes)
    for name, config, extractor in (
        ("whisper", whisper, library.WhisperFeatureExtractor()),
        ("wav2vec2", wav2vec, library.Wav2Vec2FeatureExtractor()),
    ):
        library.AutoModel.from_config(config).save_pretrained(folder / name)
        extractor.save_pretrained(folder / name)
    return folder


@pytest.mark.parametrize("name", ["whisper", "wav2vec2"])
def test_an_encoder_gives_a_frame_every_20_ms_of_any_length(models, name):
    encoder, rng = Encoder(str(models / name), None), np.random.default_rng(0)
    for seconds in (0, 0.73, 31):
        states = encoder(rng.normal(0, 1000, round(seconds * 16_000)).astype(np.float32))
        assert states.shape[1] == 16 and abs(len(states) - 50 * seconds) <= 2


def test_selection_through_an_encoder_finds_the_room(models, tmp_path):
    pool = write_rooms(tmp_path / "pool", {"hall": 4, "school": 4}, 0, utts_each=4)
    target = write_rooms(tmp_path / "target", {"school": 1}, 1)
    chosen = select(pool, target, by="sound", encoder=models / "whisper", num_utts=8, effort=0.1)
    rooms = chosen.summary.details["composition"]["utt2room"]
    assert (rooms["names"][0], rooms["num_in_subset"]) == ("school", 1)


def test_what_is_no_encoder_or_too_shallow_is_named(models, tmp_path):
    with pytest.raises(InputError, match="is no speech encoder"):
        Encoder(str(tmp_path), None)
    with pytest.raises(InputError, match="has only 3 layers"):
        Encoder(str(models / "whisper"), 4)


def test_the_extra_is_named_where_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(SpeechsiftError, match=r"speechsift\[encoder\]"):
        Encoder("openai/whisper-tiny", None)
