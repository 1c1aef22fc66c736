import pytest

from speechsift import InputError, SpeechsiftError, UsageError, check_overlap
from tests.corpus import forms


def shared(*sets, **options):
    rows = check_overlap(sets, **options).details["shared"]
    return {row["kind"]: [example["ids"] for example in row["examples"]] for row in rows}


@pytest.mark.parametrize(
    ("one", "other", "kinds"),
    [
        ("Don’t go, Zoë!", "DON'T GO <unk> ZOE\u0308", ["text"]),
        ("今天 天气 很好", "今天天气很好。", ["text"]),
        ("今天天气很好", "今天天气真好", ["near-text"]),
        ("we sold the old boat", "we sold the boat", ["near-text"]),
        ("we sold the boat", "we sold the car", []),
        ("room 12", "room 13", []),
        ("", "", []),
        ("[noise]", "[noise]", []),
    ],
)
def test_transcripts(data_dir, one, other, kinds):
    found = shared(data_dir("a", text={"a1": one}), data_dir("b", text={"b1": other}))
    assert found == {kind: [["a1", "b1"]] for kind in kinds}


def test_a_perturbed_copy_gives_away_its_speaker_and_utterance(data_dir):
    train = data_dir("a", text={"sp0.9-ann-1": "hi"}, utt2spk={"sp0.9-ann-1": "sp0.9-ann"})
    test = data_dir("b", text={"ann-1": "hi"}, utt2spk={"ann-1": "ann"})
    assert list(shared(train, test)) == ["utterance", "speaker", "text"]


def test_the_same_ids_alone_are_no_overlap(data_dir):
    sets = (data_dir(x, text={"001": x}, utt2spk={"001": "001"}) for x in "ab")
    assert shared(*sets) == {}


def test_a_recording_by_two_paths_and_names(data_dir, tmp_path):
    forms.write_audio(tmp_path / "talk.wav", forms.CORPUS[7].samples)
    first = data_dir("a", wav={"r1": tmp_path / "talk.wav"}, segments={"a1": "r1 0 0.3"})
    second = data_dir("b", wav={"r2": "../talk.wav"}, segments={"b1": "r2 0.3 0.6"})
    assert shared(first, second) == {"recording": [["a1", "b1"]]}
    (tmp_path / "link.wav").symlink_to(tmp_path / "talk.wav")
    linked = data_dir("c", wav={"c1": tmp_path / "link.wav"})
    assert shared(first, linked, by=["recording"]) == {"recording": [["a1", "c1"]]}


@pytest.mark.parametrize("nj", [1, 2])
def test_quieter_audio_under_another_name(data_dir, tmp_path, nj):
    forms.write_audio(tmp_path / "copy.wav", forms.CORPUS[7].samples // 5)
    other = data_dir(wav={"new": tmp_path / "copy.wav", "lost": "gone.wav"})
    manifest = forms.wenet(tmp_path / "wenet")
    assert shared(manifest, other, nj=nj) == {"audio": [["bob-7", "new"]]}
    assert "1 utterance, which cannot be read" in check_overlap([manifest, other]).lines[-1]


def test_fail_prints_what_is_shared_and_exits_with_1(data_dir, cli):
    sets = [data_dir(x, text={x: x}, utt2spk={x: "bob" if x == "b" else "ann"}) for x in "abc"]
    assert check_overlap(sets[:2], fail=True).lines[0].startswith("No overlap")
    assert shared(*sets, by=["text"], fail=True) == {}
    with pytest.raises(SpeechsiftError, match="overlap in speaker"):
        check_overlap(sets, fail=True)
    printed = cli("check-overlap", "--by", "speaker", "--fail", "true", *sets, status=1).stdout
    assert f"{sets[2]} shares 1 speaker with {sets[0]}" in printed and "a and c: ann" in printed


def test_what_cannot_be_compared_is_not_called_clean(data_dir):
    text, audio = data_dir("a", text={"a": "hi"}), data_dir("b", wav={"b": "b.wav"})
    with pytest.raises(InputError, match="nothing that the other sets"):
        check_overlap([text, audio])
    with pytest.raises(InputError, match="cannot be compared by audio"):
        check_overlap([text, audio], by=["audio"])
    with pytest.raises(UsageError):
        check_overlap([text])


def test_audio_that_is_elsewhere_is_not_called_clean(data_dir):
    sets = [data_dir(x, text={x: x}, wav={x: f"{x}.wav"}) for x in "ab"]
    summary = check_overlap(sets)
    assert "audio" not in summary.details["compared"]
    assert summary.lines[-1].startswith("Not compared by audio")
    with pytest.raises(InputError, match="cannot be compared by audio"):
        check_overlap(sets, by=["audio"], fail=True)
