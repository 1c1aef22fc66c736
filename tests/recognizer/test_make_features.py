import numpy as np
import pytest
import soundfile

from speechsift.core.feature_transforms import add_deltas, cmvn_stats
from speechsift.errors import InputError
from speechsift.formats.kaldi.archive import read_ark
from speechsift.formats.kaldi.scp import read_matrices
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.make_features import make_features


def recordings(folder, **clips):
    """A data dir of noise, from each utterance's (seconds, sample rate)."""
    folder.mkdir()
    random = np.random.default_rng(0)
    for utt, (seconds, rate) in clips.items():
        soundfile.write(folder / f"{utt} x.wav", random.normal(0, 0.1, int(seconds * rate)), rate)
    write_table(folder / "wav.scp", {utt: folder / f"{utt} x.wav" for utt in clips})
    write_table(folder / "text", dict.fromkeys(clips, "a word"))
    return folder


def test_features_equal_kaldis(shared_data, tmp_path):
    expected = shared_data / "kaldi" / "an4" / "expected"
    cepstra = dict(read_ark(expected / "mfcc_no_dither.txt.gz"))
    deltas = dict(read_ark(expected / "mfcc_deltas.txt.gz"))
    commands = read_table(expected.parent / "data" / "test" / "wav.scp")
    audio = {utt: expected.parent / commands[utt].split()[2] for utt in cepstra}
    write_table(tmp_path / "in" / "wav.scp", audio)
    write_table(tmp_path / "in" / "utt2spk", dict.fromkeys(audio, "fcaw"))
    make_features(tmp_path / "in", tmp_path / "out", dither=0)
    ours = dict(read_matrices(tmp_path / "out" / "feats.scp"))
    for utt in cepstra:
        assert np.allclose(ours[utt], cepstra[utt], atol=0.01)
        assert np.allclose(add_deltas(ours[utt]), deltas[utt], atol=0.01)
    ((_, stats),) = read_matrices(tmp_path / "out" / "cmvn.scp")
    assert np.allclose(stats, cmvn_stats(np.concatenate(list(cepstra.values()))), 1e-3, 0.5)


def test_jobs_give_the_same_bytes(tmp_path, local_launcher, contents):
    data = recordings(tmp_path / "in", **{f"u{n}": (0.1, 8000) for n in range(70)})
    outputs = []
    for options in ({}, {"nj": 3}, {"nj": 2, "cmd": local_launcher}):
        make_features(data, tmp_path / "out", **options)
        outputs.append(contents(tmp_path / "out"))
    assert outputs[0] == outputs[1] == outputs[2]


def test_segments_are_cut_and_the_too_short_are_listed(tmp_path):
    data = recordings(tmp_path / "in", rec=(2, 16000))
    write_table(data / "segments", {"a": "rec 0 1", "b": "rec 1 1.01", "c": "rec 1.5 -1"})
    write_table(data / "text", dict.fromkeys("abc", ""))
    make_features(data, tmp_path / "out")
    assert read_table(tmp_path / "out" / "utt2num_frames") == {"a": "98", "c": "48"}
    assert (tmp_path / "out" / "too_short.txt").read_text() == "b\n"
    assert (tmp_path / "out" / "text").read_text() == "a\nc\n"


def test_mixed_rates_need_a_choice(tmp_path):
    data = recordings(tmp_path / "in", a=(1, 16000), b=(1, 44100))
    with pytest.raises(InputError, match=r"wav.scp:2: .*44100 Hz.*--sample-rate"):
        make_features(data, tmp_path / "out")
    assert make_features(data, tmp_path / "out", sample_rate=8000).details["frames"] == 2 * 98


def test_features_without_audio_are_kept(toy, tmp_path):
    assert not make_features(toy.dev, tmp_path / "out").details["computed"]
    before, after = (dict(read_matrices(d / "feats.scp")) for d in (toy.dev, tmp_path / "out"))
    assert before.keys() == after.keys()
    assert all((before[utt] == after[utt]).all() for utt in before)
