import numpy as np
import pytest

from speechsift import Corpus, InputError
from speechsift.corpus.audio import read_clips
from speechsift.formats.tables import read_table
from speechsift.tools.commands.convert import convert
from speechsift.tools.commands.validate import validate
from tests.corpus import forms
from tests.corpus.forms import CORPUS, RATE, assert_holds, write_audio, write_jsonl

TARGETS = ["kaldi", "lhotse", "nemo", "wenet", "huggingface"]


def segments_of_a_pipe(folder):
    write_audio(folder / "all.wav", np.concatenate([said.samples for said in CORPUS]))
    ends = np.cumsum([said.seconds for said in CORPUS]).round(2)
    forms.kaldi(folder)
    (folder / "wav.scp").write_text("all cat all.wav |\n")
    rows = zip(CORPUS, [0, *ends], [*ends[:-1], -1], strict=False)
    (folder / "segments").write_text("".join(f"{x.id} all {a} {b}\n" for x, a, b in rows))
    return folder


def segments_of_a_file(folder):
    (segments_of_a_pipe(folder) / "wav.scp").write_text("all all.wav\n")
    return folder


@pytest.mark.parametrize("to", TARGETS[1:])
@pytest.mark.parametrize("form", [forms.kaldi, segments_of_a_file, segments_of_a_pipe])
def test_there_and_back(form, to, tmp_path):
    data = form(tmp_path / "in")
    (data / "spk2gender").write_text("ann f\nbob m\n")
    (data / "utt2lang").write_text("".join(f"{said.id} en\n" for said in CORPUS))
    summary = convert(data, tmp_path / "there", to=to)
    there = Corpus.read(tmp_path / "there")
    assert there.form == to
    assert_holds(there, CORPUS)
    copying = {forms.kaldi: [], segments_of_a_file: TARGETS[4:], segments_of_a_pipe: TARGETS[2:]}
    assert summary.details["audio_files"] == (len(CORPUS) if to in copying[form] else 0)

    convert(tmp_path / "there", back := tmp_path / "back", to="kaldi")
    assert_holds(Corpus.read(back), CORPUS)
    validate(back)
    for name in ("text", "utt2spk", "spk2gender", "utt2lang"):
        assert (back / name).read_text() == (data / name).read_text()


@pytest.mark.parametrize(
    "pairs",
    [
        [("a b", "Mary Ann"), ("a_b", "Mary Ann"), ("c", "Mary_Ann")],
        [("1", "zoe"), ("2", "al"), ("3", "al-b"), ("z", "al")],
    ],
)
def test_ids_that_kaldi_cannot_take_come_back(pairs, tmp_path):
    file = str(write_audio(tmp_path / "a b.wav", CORPUS[0].samples))
    records = ({"key": utt, "wav": file, "txt": utt, "speaker": who} for utt, who in pairs)
    convert(write_jsonl(tmp_path / "data.list", records), data := tmp_path / "data")
    validate(data)
    assert len(read_table(data / "spk2utt")) == len({who for _, who in pairs})
    convert(data, tmp_path / "back", to="nemo")
    assert Corpus.read(tmp_path / "back").text == {utt: utt for utt, _ in pairs}


@pytest.mark.parametrize("name", ["a.wav\nb touch ran |.wav", "a.wav:12", "a.wav ", "a[1]"])
def test_wav_scp_holds_no_name_that_kaldi_would_misread(name, tmp_path):
    write_audio(tmp_path / "a.wav", CORPUS[0].samples).rename(tmp_path / name)
    manifest = write_jsonl(tmp_path / "data.list", [{"key": "a", "wav": name, "txt": "yes"}])
    convert(manifest, out := tmp_path / "out")
    assert (out / "wav.scp").read_text() == f"a {out}/audio/000001.wav\n"


@pytest.mark.parametrize("to", TARGETS)
def test_a_path_does_not_become_a_command(to, tmp_path):
    manifest = write_jsonl(tmp_path / "data.list", [{"key": "a", "wav": "touch ran | "}])
    with pytest.raises(InputError, match="its commands are not run"):
        convert(manifest, tmp_path / "out", to=to)


@pytest.mark.parametrize("to", TARGETS)
def test_each_utterance_keeps_its_channel(to, tmp_path):
    samples = np.arange(RATE, dtype=np.int16).reshape(-1, 2)
    write_audio(tmp_path / "call.wav", samples)
    records = ({"id": x, "audio_filepath": "call.wav", "channel_selector": x} for x in (0, 1))
    convert(write_jsonl(tmp_path / "m.json", records), tmp_path / "out", to=to)
    heard = [sound for sound, _ in read_clips(Corpus.read(tmp_path / "out").clips().values())]
    np.testing.assert_array_equal(heard, samples.T)


def test_absent_audio_is_handed_on_by_name(tmp_path):
    manifest = write_jsonl(tmp_path / "data.list", [{"key": "a", "wav": "/far/a.wav", "txt": "x"}])
    convert(manifest, tmp_path / "out")
    assert (tmp_path / "out/wav.scp").read_text() == "a /far/a.wav\n"
    with pytest.raises(InputError, match=r"/far/a\.wav, which does not exist"):
        convert(manifest, tmp_path / "cuts", to="lhotse")


def test_text_alone_is_only_a_kaldi_dir(tmp_path):
    (tmp_path / "list.txt").write_text("a|good day\nb|good night\n")
    convert(tmp_path / "list.txt", tmp_path / "out")
    assert (tmp_path / "out/text").read_text() == "a good day\nb good night\n"
    with pytest.raises(InputError, match="names no audio"):
        convert(tmp_path / "list.txt", tmp_path / "nemo", to="nemo")


def test_further_fields_go_along_or_are_named(tmp_path, caplog):
    write_audio(tmp_path / "a.wav", CORPUS[0].samples)
    others = {"snr": 7.5, "checked": True, "take": "007"}
    record = {"audio_filepath": "a.wav", "text": "yes", "tokens": [4, 2], **others}
    convert(write_jsonl(tmp_path / "m.json", [record]), tmp_path / "cuts", to="lhotse")
    assert "not carried over: tokens" in caplog.text
    convert(tmp_path / "cuts", tmp_path / "list", to="wenet")
    (written,) = forms.read_jsonl(tmp_path / "list/data.list")
    assert written.items() >= others.items()
