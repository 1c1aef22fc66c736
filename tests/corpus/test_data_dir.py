import numpy as np
import pytest
import soundfile

from speechsift import InputError
from speechsift.corpus.audio import read_clips
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.segments import Segment
from speechsift.corpus.kaldi.speakers import write_speakers

SAMPLES = np.arange(-4000, 4000, dtype=np.int16)


def data_dir(folder, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in tables.items():
        (folder / name.replace("_scp", ".scp")).write_text(content, encoding="utf-8")
    return DataDir(folder)


def audio_of(data):
    return [samples for samples, _ in read_clips(data.clips().values())]


def test_text_alone_is_a_data_dir_and_may_have_empty_transcripts(tmp_path):
    data = data_dir(tmp_path, text="b x\nutt7\n")
    assert data.text["utt7"] == ""
    assert data.utt2spk == {"b": "b", "utt7": "utt7"}


def test_an_id_missing_from_utt2spk_is_named(tmp_path):
    data = data_dir(tmp_path, text="a x\nutt7 y\n", utt2spk="a s\n")
    with pytest.raises(InputError, match=r"utt2spk: has no line for utt7 \(from .*text:2\)"):
        _ = data.utt2spk


def test_a_clash_of_speaker_and_utterance_order_is_explained(tmp_path, caplog):
    write_speakers(tmp_path, {"1_2": "1", "13_1": "13"})
    assert "13_1 sorts before 1_2" in caplog.text


@pytest.mark.parametrize("times", ["2 1", "-1 2", "0 nan", "0", "a b"])
def test_a_broken_segment_gives_its_line(tmp_path, times):
    with pytest.raises(InputError, match="segments:2: the segment b"):
        _ = data_dir(tmp_path, segments=f"a r 0 1\nb r {times}\n").segments


def test_a_segment_that_ends_at_minus_one_runs_to_the_end(tmp_path):
    soundfile.write(tmp_path / "r.wav", SAMPLES, 8000)
    data = data_dir(tmp_path, segments="utt7 r 0.25 -1\n", wav_scp="r r.wav\n")
    assert data.segments == {"utt7": Segment("r", 0.25, None)}
    assert np.array_equal(audio_of(data)[0], SAMPLES[2000:])


def test_a_fifth_column_of_segments_is_the_channel(tmp_path):
    soundfile.write(tmp_path / "r.wav", np.column_stack([SAMPLES, -SAMPLES]), 8000)
    segments = "a r 0 1\nb r 0 1 1\nc r 0 1 0\nd r 0 1 B\n"
    data = data_dir(tmp_path, segments=segments, wav_scp="r r.wav\n")
    assert np.array_equal(audio_of(data), [SAMPLES, -SAMPLES, SAMPLES, -SAMPLES])


def test_a_fifth_column_that_is_no_channel_stops_only_a_reader_of_audio(tmp_path):
    data = data_dir(tmp_path, segments="a r 0 1\nb r 0 2 ann\n", wav_scp="r r.wav\n")
    assert list(data.durations()) == [1, 2]
    with pytest.raises(InputError, match="segments:2: b has 'r 0 2 ann' where a channel"):
        data.clips()


def test_a_file_in_place_of_a_data_dir_names_the_stages_that_make_one(tmp_path):
    (tmp_path / "train.jsonl").write_text('{"audio_filepath": "a.wav", "text": "tea"}\n')
    with pytest.raises(InputError, match=r"data dir with features.*make-features.*convert"):
        DataDir(tmp_path / "train.jsonl")


@pytest.mark.parametrize("entry", ["wav/ä b.wav", "cat 'wav/ä b.wav' |", "wav/all.ark:4"])
def test_audio_is_found_from_the_recipe_folder(tmp_path, entry):
    (tmp_path / "wav").mkdir()
    soundfile.write(tmp_path / "wav" / "ä b.wav", SAMPLES, 8000)
    (tmp_path / "wav" / "all.ark").write_bytes(b"utt " + (tmp_path / "wav/ä b.wav").read_bytes())
    data = data_dir(tmp_path / "data" / "train", wav_scp=f"utt {entry}\n")
    assert np.array_equal(audio_of(data)[0], SAMPLES)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [("gone.wav", "does not exist"), ("exit 3 |", "status 3"), ("wav.scp", "not readable audio")],
)
def test_audio_that_cannot_be_read_gives_its_line(tmp_path, entry, cause):
    with pytest.raises(InputError, match=f"wav.scp:1: the recording utt .*{cause}"):
        audio_of(data_dir(tmp_path, wav_scp=f"utt {entry}\n"))
