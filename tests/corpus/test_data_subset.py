import gzip
import os
import shutil
import subprocess

import kaldiio
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.durations import stream_durations
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.errors import InputError
from speechsift.formats.joins import values_for

PIPE = "touch ran; sox  'a b.sph' -t wav - |"
FILES = {
    "text": "a-1 one\na-2\nb-1 three\n",
    "utt2spk": "a-1 a\na-2 a\nb-1 b\n",
    "segments": "a-1 r1 0 1.5\na-2 r1 2.0 3\nb-1 r2 0 2\n",
    "wav.scp": f"r1 {PIPE}\nr2 my audio/r2.wav\n",
}
# Each side file, and what is left of it for a-2 alone.
SIDE_FILES = {
    "utt2num_samples": ("a-1 9\na-2 8\nb-1 7\n", "a-2 8\n"),
    "utt2category": ("b-1 y\na-2 x\n", "a-2 x\n"),
    "feats_shape": ("a-1 9,80\na-2 8,80\nb-1 7,80\n", "a-2 8,80\n"),
    "text.lc.de": ("a-1 eins\na-2\tzwei \tmal\nb-1 drei\n", "a-2 zwei mal\n"),
    "text_spk1": ("a-1 x\na-2\nb-1 z\n", "a-2\n"),
    "spk2gender": ("a f\nb m\n", "a f\n"),
    "spk2age": ("a 30\nb 40\n", "a 30\n"),
    "reco2file_and_channel": ("r1 f1 A\nr2 f2 A\n", "r1 f1 A\n"),
    "reco2place": ("r1 here\nr2 there\n", "r1 here\n"),
    "lang2utt": ("de a-1 a-2\nen b-1\n", "de a-2\n"),
    "stm": (";; note\nf1 A a 0 1 one\nf2 A b 0 2 three\n", ";; note\nf1 A a 0 1 one\n"),
    "rttm": ("SPEAKER r1 1 0 1 a\nSPEAKER r2 1 0 2 b\n", "SPEAKER r1 1 0 1 a\n"),
    "data.list": ('{"key": "a-1"}\n{"txt": "", "key": "a-2"}\n', '{"txt": "", "key": "a-2"}\n'),
    "meta.csv": ("snr,id\n3,a-1\n4,a-2\n", "snr,id\n4,a-2\n"),
    "meta.tsv": ("id\tsnr\na-1\t3\na-2\t4\n", "id\tsnr\na-2\t4\n"),
    "ref.trn": ("one (a-1)\n(a-2)\n", "(a-2)\n"),
    "tokens.txt": ("<blk>\nb\nc\nd\n", "<blk>\nb\nc\nd\n"),
    "model.json": ('{"id": "base"}\n', '{"id": "base"}\n'),
    "frame_shift": ("0.02\n", "0.02\n"),
    "feats_type": ("raw \n\n", "raw\n"),
    "feats_dim": ("80\n", "80\n"),
    "audio_format": ("flac\n", "flac\n"),
    "glm": (";; rules\na-1 => b\n", ";; rules\na-1 => b\n"),
    "README": ("Made by hand.\n", "Made by hand.\n"),
}
REAL = ["an4/data/train", "an4/data/test", "speechocean/data/train", "mini_librispeech"]


def data_dir(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_text(content)
    return DataDir(folder)


def test_each_side_file_is_filtered_by_its_own_kind_of_key(tmp_path, contents, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = data_dir(tmp_path / "in", FILES | {name: x for name, (x, _) in SIDE_FILES.items()})
    (data.path / "utt2dur.gz").write_bytes(gzip.compress(b"a-1 1.5\na-2 1\nb-1 2\n"))
    (data.path / "split2").mkdir()
    write_subset(data, ["a-2"], tmp_path / "out")
    assert {name: x.decode() for name, x in contents(tmp_path / "out").items()} == {
        "text": "a-2\n",
        "utt2spk": "a-2 a\n",
        "spk2utt": "a a-2\n",
        "segments": "a-2 r1 2.0 3\n",
        "wav.scp": f"r1 {PIPE}\n",
        "utt2dur": "a-2 1\n",
        **{name: left for name, (_, left) in SIDE_FILES.items()},
    }
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize(
    ("files", "end"),
    [
        ({"reco2dur": "r2 7.25\n"}, "7.25"),
        ({"utt2dur": "b-1 3\n"}, "5.0"),
        ({"audio": ""}, "4.0"),
        ({}, "-1"),
    ],
)
def test_an_open_end_is_written_as_the_real_one_or_warned_of(tmp_path, caplog, files, end):
    data = data_dir(tmp_path / "in", FILES | {"segments": "b-1 r2 2.0 -1\n"} | files)
    if "audio" in files:
        (data.path / "my audio").mkdir()
        soundfile.write(data.path / "my audio" / "r2.wav", np.zeros(32000), 8000)
    write_subset(data, ["b-1"], tmp_path / "out")
    assert (tmp_path / "out" / "segments").read_text() == f"b-1 r2 2.0 {end}\n"
    assert ("validator rejects it" in caplog.text) == (end == "-1")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"wav.scp": "r1 x\n"}, "wav.scp: has no line for r2"),
        ({"feats.scp": "\nb-1 x\nb-1 y\n"}, "feats.scp:3: the id b-1 is repeated from line 2"),
        ({"utt2spk": "b-1 Jo Doe\n"}, "utt2spk:1: b-1 has 'Jo Doe'"),
        ({"utt2dur": "b-1\n"}, "utt2dur:1: b-1 has no value"),
        ({"stm": "r2 A b 0 2 th\0ree\n"}, "stm:1: holds binary data"),
        ({"segments": "b-1 r2 3 2\n"}, "segments:1: the segment b-1"),
    ],
)
def test_a_broken_table_is_named(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        write_subset(data_dir(tmp_path / "in", FILES | files), ["b-1"], tmp_path / "out")


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"utt2dur": "b 2\na 1\n", "segments": "a r 0 9\nb r 0 9\n"}, [1, 2]),
        ({"segments": "a r 0.5 2\nb r 2 -1\n", "reco2dur": "r 5\n"}, [1.5, 3]),
        ({"segments": "a r 0 1\nb r 2 -1\n", "utt2num_frames": "a 100\nb 50\n"}, [1, 0.5]),
        ({"utt2num_frames": "a 100\nb 50\n", "frame_shift": "0.03\n"}, [3, 1.5]),
        ({"wav.scp": "a x.wav\nb cat x.wav |\n"}, [0.25, 0.25]),
        ({"utt2num_samples": "a 8000\nb 4000\n"}, [0.5, 0.25]),
        ({"utt2num_samples": "a 8000\nb 4000\n", "utt2fs": "a 8000\nb 1000\n"}, [1, 4]),
        ({"utt2num_samples": "a 2000\nb 4000\n", "wav.scp": "a x.wav\nb gone\n"}, [0.25, 0.5]),
        ({"wav.scp": "a x.wav\nb gone\n"}, "wav.scp:2: the recording b"),
        ({}, "gives no durations"),
        ({"utt2dur": "a 1\nb long\n"}, "utt2dur:2: b has 'long'"),
        ({"utt2dur": "a 1\n"}, "utt2dur: has no line for b"),
    ],
)
def test_durations_come_from_the_cheapest_table(tmp_path, files, expected):
    soundfile.write(tmp_path / "x.wav", np.zeros(2000), 8000)
    data = data_dir(tmp_path, {"text": "a x\nb y\n"} | files)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            list(stream_durations(data, data.utts))
    else:
        assert list(stream_durations(data, data.utts)) == pytest.approx(expected)


@pytest.mark.parametrize("form", [{}, {"text": True}, {"compression_method": 2}])
@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, [0.3, 0.1]),
        ({"wav.scp": "a x.wav\nb gone.wav\n", "frame_shift": "0.03\n"}, [0.9, 0.3]),
        ({"wav.scp": "r gone.wav\n", "segments": "a r 0 1\nb r 1 -1\n"}, [0.3, 0.1]),
        ({"wav.scp": "a x.wav\nb x.wav\n"}, [0.25, 0.25]),
    ],
)
def test_without_the_audio_durations_come_from_the_features(tmp_path, form, files, expected):
    soundfile.write(tmp_path / "x.wav", np.zeros(2000), 8000)
    matrices, scp = {"a": np.eye(30, 4), "b": np.eye(50, 4)}, tmp_path / "feats.scp"
    kaldiio.save_ark(str(tmp_path / "raw.ark"), matrices, scp=str(scp), **form)
    scp.write_text(scp.read_text().rstrip() + "[5:14]\n")
    if "text" not in form:  # only headers are read
        (tmp_path / "raw.ark").write_bytes((tmp_path / "raw.ark").read_bytes()[:-100])
    data = data_dir(tmp_path, {"text": "a x\nb y\n"} | files)
    assert list(data.durations()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("stm", "{} {} ann 0 1 tea"),
        ("ref.ctm", "{} {} 0 1 tea"),
        ("all.uem", "{} {} 0 9"),
        ("rttm.annotation", "SPEAKER {} {} 0 1 <NA> <NA> ann"),
    ],
)
@pytest.mark.parametrize("first", ["call-A", "call"])
def test_time_marks_follow_the_channel_of_a_recording(tmp_path, name, line, first):
    kept = [("call", "A"), ("call", "a"), ("call", "1"), ("call", "<NA>"), ("u1", "1")]
    lost = [("call", "B"), ("call", "2"), ("call-B", "A"), ("other", "A"), ("u2", "1")]
    files = {
        "segments": f"u1 {first} 0 1\nu2 call-B 0 1\n",
        "reco2file_and_channel": f"{first} call A\ncall-B call B\n",
        name: "".join(f"{line.format(*place)}\n" for place in lost + kept),
    }
    write_subset(data_dir(tmp_path / "in", files), ["u1"], tmp_path / "out")
    assert (tmp_path / "out" / name).read_text().splitlines() == [line.format(*p) for p in kept]


@given(st.lists(st.sampled_from("abcd"), max_size=5))
def test_a_join_succeeds_just_when_the_keys_agree(tmp_path_factory, keys):
    folder = tmp_path_factory.getbasetemp() / "join"
    data_dir(folder, {"text": "a\nb\nc\n", "table": "".join(f"{key} {key}1\n" for key in keys)})
    values = values_for(folder / "table", "abc", folder / "text")
    if sorted(keys) == list("abc"):
        assert list(values) == ["a1", "b1", "c1"]
    else:
        with pytest.raises(InputError):
            list(values)


def test_relative_paths_that_the_move_breaks_are_warned_of(shared_data, tmp_path, caplog):
    data = DataDir(shared_data / "kaldi" / "an4" / "data" / "test")
    write_subset(data, data.utts[:2], tmp_path / "out")
    assert "relative paths in cmvn.scp, feats.scp" in caplog.text


@pytest.mark.parametrize("name", REAL)
def test_kaldi_makes_the_same_subset_and_accepts_ours(shared_data, kaldi_scripts, tmp_path, name):
    data = DataDir(shutil.copytree(shared_data / "kaldi" / name, tmp_path / "in"))
    (tmp_path / "utts").write_text("".join(f"{utt}\n" for utt in data.utts[::3]))
    (tmp_path / "utils").symlink_to(kaldi_scripts / "utils")
    write_subset(data, data.utts[::3], tmp_path / "ours")
    no_wav = [] if data.has("wav.scp") else ["--no-wav"]
    for command in (
        ["utils/subset_data_dir.sh", "--utt-list", "utts", "in", "theirs"],
        ["utils/validate_data_dir.sh", *no_wav, "ours"],
    ):
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"LC_ALL": "C"}, check=True)
    for path in (tmp_path / "theirs").iterdir():
        assert (tmp_path / "ours" / path.name).read_text().split() == path.read_text().split()
