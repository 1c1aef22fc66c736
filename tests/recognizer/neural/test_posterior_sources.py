"""Posteriors from pretrained models, for which tiny ones with random weights stand in."""

import shutil

import kaldiio
import numpy as np
import pytest
import soundfile
from scipy.special import log_softmax, softmax

from speechsift import InputError, UsageError
from speechsift.formats.neural_models import read_clusters, write_clusters
from speechsift.recognizer.commands import train_clusters as command
from speechsift.recognizer.commands.compute_posteriors import compute_posteriors
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_clusters import train_clusters
from speechsift.recognizer.commands.train_klhmm import train_klhmm
from tests.sound.rooms import RATE, VOWELS, write_rooms


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    library, root = pytest.importorskip("transformers"), tmp_path_factory.mktemp("vowels ñ")
    library.set_seed(0)
    heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2}
    sizes = {"d_model": 32, "encoder_ffn_dim": 16, "decoder_ffn_dim": 16, "init_std": 0.3}
    whisper = library.WhisperConfig(encoder_layers=2, decoder_layers=1, **heads, **sizes)
    sizes = {"hidden_size": 16, "intermediate_size": 16, "conv_dim": [8] * 7, "vocab_size": 5}
    sizes |= {"conv_stride": [5, 2, 2, 2, 2, 2, 4], "initializer_range": 0.5}  # 40 ms
    wav2vec = library.Wav2Vec2Config(num_hidden_layers=2, num_attention_heads=2, **sizes)
    timeless = library.WhisperModel(whisper)
    timeless.encoder.embed_positions.weight.data.zero_()  # untrained, they would drown the sound
    for name, model, extractor in (
        ("whisper", timeless, library.WhisperFeatureExtractor()),
        ("ctc", library.Wav2Vec2ForCTC(wav2vec), library.Wav2Vec2FeatureExtractor()),
        ("headless", library.Wav2Vec2Model(wav2vec), library.Wav2Vec2FeatureExtractor()),
    ):
        model.save_pretrained(root / name)
        extractor.save_pretrained(root / name)
    train = write_rooms(root / "train", {"hall": 5}, 0, rates=(RATE, 8000))
    write_rooms(root / "test", {"hall": 2}, 1, utts_each=4)
    train_clusters(train, root / "clusters", encoder=root / "whisper", num_clusters=16)
    return root


def posteriors(folder):
    return dict(kaldiio.load_ark(str(folder / "posteriors.ark")))


def test_a_klhmm_recognises_by_clusters(root, tmp_path):
    (tmp_path / "lexicon.txt").write_text("".join(f"{word} {word}\n" for word in VOWELS))
    train, test, lang, model = (tmp_path / name for name in ("train", "test", "lang", "model"))
    make_lang(tmp_path / "lexicon.txt", lang)
    for output in (train, test):
        summary = compute_posteriors(root / output.name / "data", root / "clusters", output)
    assert summary.details["classes"] == 4 * 16 and read_clusters(root / "clusters").layers == 1
    assert (test / "frame_shift").read_text() == "0.02\n"
    for rows in posteriors(test).values():
        np.testing.assert_allclose(rows.reshape(-1, 4, 16).sum(2), 0.25, rtol=1e-4)
    train_klhmm(train, lang, model, divergence="reverse")
    assert recognize(test, lang, model, tmp_path / "decode", dev=train).after["error_rate"] < 25


@pytest.mark.parametrize(("temperature", "divisor"), [(None, 3), (1, 1)])
def test_ctc_posteriors_are_the_models_own(root, tmp_path, temperature, divisor):
    import transformers

    options = {"encoder": root / "ctc", "temperature": temperature, "repeat_frames": 4}
    compute_posteriors(root / "test/data", "ctc", tmp_path, **options)
    assert (tmp_path / "frame_shift").read_text() == "0.01\n"
    model = transformers.Wav2Vec2ForCTC.from_pretrained(root / "ctc")
    for utt, rows in posteriors(tmp_path).items():
        samples, _ = soundfile.read(root / f"test/{utt}.wav")
        inputs = transformers.Wav2Vec2FeatureExtractor()(
            samples, sampling_rate=RATE, return_tensors="pt"
        )
        logits = model(**inputs).logits[0].detach().numpy()
        np.testing.assert_allclose(rows, softmax(logits / divisor, 1).repeat(4, 0), atol=1e-3)


def test_tempering_an_archive_reaches_below_the_floor(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/text").write_text("one a\n")
    logits = np.array([[0.0, -20, -30], [-1, 0, -2]])
    kaldiio.save_ark(str(tmp_path / "ctc.ark"), {"one": log_softmax(logits, 1)})
    compute_posteriors(tmp_path / "data", tmp_path / "ctc.ark", tmp_path / "out", temperature=4)
    np.testing.assert_allclose(posteriors(tmp_path / "out")["one"], softmax(logits / 4, 1), 1e-4)


def test_a_long_corpus_is_sampled_and_gets_no_more_clusters_than_it_can_fill(
    root, tmp_path, monkeypatch
):
    monkeypatch.setattr(command, "_ENOUGH_SECONDS", 4)
    details = train_clusters(root / "train/data", tmp_path, encoder=root / "whisper").details
    assert 4 <= details["frames"] / 50 < 5 and details["classes"] == details["frames"] // 20 * 4
    monkeypatch.setattr(command, "_ENOUGH_SECONDS", 0.1)
    with pytest.raises(InputError, match="too few to cluster"):
        train_clusters(root / "train/data", tmp_path, encoder=root / "ctc")


def test_what_gives_no_posteriors(root, tmp_path):
    data, output = root / "test/data", tmp_path / "out"
    with pytest.raises(InputError, match="has no CTC output layer"):
        compute_posteriors(data, "ctc", output, encoder=root / "headless")
    with pytest.raises(InputError, match="is no CTC model"):
        compute_posteriors(data, "ctc", output, encoder=root / "whisper")
    with pytest.raises(InputError, match="or ctc with --encoder"):
        compute_posteriors(data, root / "ctc", output)
    for source, encoder in (("ctc", None), (root / "clusters", root / "ctc")):
        with pytest.raises(UsageError, match="go together"):
            compute_posteriors(data, source, output, encoder=encoder)
    write_clusters(tmp_path, read_clusters(root / "clusters")._replace(encoder=str(root / "ctc")))
    with pytest.raises(InputError, match=r"has clusters of 32 dimensions, and .* gives 16"):
        compute_posteriors(data, tmp_path, root / "unwritten")
    silent = shutil.copytree(data, tmp_path / "silent", ignore=shutil.ignore_patterns("wav.scp"))
    with pytest.raises(InputError, match=r"wav\.scp"):
        compute_posteriors(silent, root / "clusters", output)
