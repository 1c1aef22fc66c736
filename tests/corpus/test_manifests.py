import json
import os
import shutil

import numpy as np
import pytest

import speechsift
from speechsift import Corpus, InputError, select_utts
from speechsift.corpus.audio import read_clips
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.manifests.naming import ids_of_files
from speechsift.recognizer.commands.add_noise import add_noise
from speechsift.recognizer.commands.make_features import make_features
from speechsift.tools.commands.validate import validate
from tests.corpus import forms
from tests.corpus.forms import CORPUS, FORMS, RATE, assert_holds, write_audio, write_jsonl

LIMITS = {"hours": 1.6 / 3600, "max_per_speaker": 2, "order": 1, "units": "char"}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture(scope="module")
def from_kaldi(tmp_path_factory):
    """What the corpus gives as a Kaldi data dir: the chosen ids, and the features."""
    root = tmp_path_factory.mktemp("kaldi")
    make_features(data := forms.kaldi(root / "in"), root / "features")
    return speechsift.select(data, **LIMITS).ids, (root / "features/feats.ark").read_bytes()


@pytest.mark.parametrize("form", FORMS)
def test_each_form_holds_and_selects_the_same(form, folder, tmp_path, from_kaldi):
    assert_holds(pool := Corpus.read(path := form(folder)), CORPUS)
    select_utts(path, tmp_path / "out", **LIMITS)
    moved = shutil.move(tmp_path / "out", tmp_path / "elsewhere")
    subset = Corpus.read(moved)
    assert 1 < len(subset) < len(pool)
    assert (subset.form, subset.path.name.replace("elsewhere", "in")) == (pool.form, pool.path.name)
    assert_holds(subset, [said for said in CORPUS if said.id in from_kaldi[0]])


@pytest.mark.parametrize("form", [forms.nemo, forms.supervisions, forms.audio_folder])
def test_features_are_those_of_the_data_dir(form, folder, tmp_path, from_kaldi):
    make_features(form(folder), tmp_path / "out")
    assert (tmp_path / "out/feats.ark").read_bytes() == from_kaldi[1]
    assert_holds(DataDir(tmp_path / "out"), CORPUS)
    validate(tmp_path / "out")


def test_noise_is_added_to_a_manifest(folder, tmp_path):
    add_noise(forms.wenet(folder), tmp_path / "out", snr=120)
    assert_holds(Corpus.read(tmp_path / "out"), CORPUS)


def subset_of(path, ids, out):
    out.mkdir()
    Corpus.read(path).write_subset(ids, out)
    return out


def test_a_line_changes_only_in_its_relative_path(folder, tmp_path):
    write_audio(folder / "é.wav", CORPUS[0].samples)
    lines = [
        '{"z":1.50E0, "audio_filepath" :"\\u00e9.wav","text":"\\"wav\\": \\"é.wav\\"","x":[NaN]}',
        '{"text": "caf\\u00e9",  "audio_filepath": "absent.wav", "duration": 2.10}',
    ]
    (folder / "m.json").write_text("\r\n\r\n".join(lines), "utf-8-sig")
    out = subset_of(folder / "m.json", ["é", "absent"], tmp_path / "out")
    lines[0] = lines[0].replace("\\u00e9", f"{folder}/é")
    assert (out / "m.json").read_text().splitlines() == lines


def test_the_manifests_own_folder_comes_before_the_working_dir(folder, tmp_path, monkeypatch):
    manifest = forms.nemo(folder)
    write_audio(tmp_path / "wavs/ann-0.wav", np.zeros(RATE, np.int16))
    monkeypatch.chdir(tmp_path)
    assert_holds(Corpus.read(manifest), CORPUS)


@pytest.mark.parametrize(
    ("files", "starts", "ids"),
    [
        (["x/a.wav", "y/b.c.wav"], [0, 1.5], ["a", "b.c"]),
        (["/r/x/a.wav", "/r/y/a.wav", "/r/y/b.wav"], [0, 0, 0], ["x-a", "y-a", "b"]),
        (["a.wav", "a.wav"], [0, 12.5], ["a-00000000", "a-00012500"]),
        (["a.wav", "a.mp3"], [0, 0], ["a.wav", "a.mp3"]),
        (["a.wav", "a.wav"], [0, 0], ["a-00000000", "a-00000000-2"]),
        (["x\\a.wav", "y\\a.wav", "x-a.wav"], [0, 0, 0], ["x-a", "y-a", "x-a-2"]),
    ],
)
def test_ids_say_no_more_than_keeps_them_apart(files, starts, ids):
    assert ids_of_files(files, starts) == ids


@pytest.mark.parametrize("more", [{}, {"id": 7}])
def test_a_subset_keeps_the_ids_that_it_no_longer_needs(more, folder, tmp_path):
    places = [("x/a.wav", 0), ("y/a.wav", 0), ("t.wav", 0), ("t.wav", 2)]
    records = ({"audio_filepath": x, "offset": at, "text": "a", **more} for x, at in places)
    manifest = write_jsonl(folder / "m.json", records)
    for number, ids in enumerate([["t-00002000", "y-a"], ["x-a"]]):
        out = subset_of(manifest, ids, tmp_path / f"out{number}")
        assert Corpus.read(out / "m.json").ids == ids


@pytest.mark.parametrize(
    ("fields", "span"),
    [
        ({"audio_filepath": "a.wav", "offset": 0.25, "duration": 0.5}, (4000, 12000)),
        ({"audio_filepath": "a.wav", "duration": 0.5}, (0, 8000)),
        ({"audio_filepath": "a.wav", "duration": 0.96}, (0, 16000)),
        ({"audio_filepath": "a.wav", "start": 30, "end": 31}, (0, 16000)),
        ({"file_name": "a.wav", "path": "b.wav", "start_time": 30, "end_time": 31}, (0, 16000)),
        ({"key": "k", "wav": "a.wav", "start": 0.25, "end": 0.75}, (4000, 12000)),
        ({"ID": "k", "wav": "a.wav", "start": "4000", "stop": "12000"}, (4000, 12000)),
        ({"ID": "k", "wav": "a.wav", "start": 0, "stop": 1, "duration": 1}, (0, 16000)),
        ({"ID": "k", "wav": {"file": "a.wav", "start": 4000}}, (4000, 16000)),
        ({"audio_filepath": "a.wav", "channel_selector": 1}, (0, 16000)),
    ],
)
def test_times_and_channels_mean_what_the_toolkit_means(fields, span, folder):
    samples = np.arange(-RATE, RATE, dtype=np.int16).reshape(-1, 2)
    write_audio(folder / "a.wav", samples)
    corpus = Corpus.read(write_jsonl(folder / "m.jsonl", [fields]))
    ((found, _),) = read_clips(corpus.clips().values())
    np.testing.assert_array_equal(found, samples[slice(*span), fields.get("channel_selector", 0)])
    assert list(corpus.durations()) == [fields.get("duration", (span[1] - span[0]) / RATE)]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ('{"key": "b", "wav": "b.wav", "txt": "cut sh', r"list:2: is not valid JSON"),
        ('{"key": "b"} {"key": "c"}', r"list:2: is not valid JSON \(more follows"),
        ('{"key": "b", "txt": "\\ud800"}', "list:2: is not valid JSON"),
        ('{"key": "b", "txt": "\\u0000"}', "list:2: has a zero byte"),
        ("[1, 2]", "list:2: is JSON, but has a value where"),
        ('{"key": "a", "wav": "b.wav"}', "list:2: the id a is repeated from line 1"),
        ('{"key": "b", "txt": {"en": "x"}}', "list:2: has no plain text in its field txt"),
        ('{"key": "b", "wav": "b.wav", "duration": -1}', "list:2: has '-1' as its duration"),
        ('{"key": "b", "wav": "b.wav"}', "list:2: the recording b names b.wav, which does not"),
        ('{"key": "b", "txt": "x"}', "list:2: has neither a duration nor audio"),
    ],
)
def test_a_bad_record_is_named_by_its_line(second, message, folder):
    first = '{"key": "a", "wav": "a.wav", "txt": "x", "duration": 1}'
    (folder / "data.list").write_text(f"{first}\n{second}\n")
    with pytest.raises(InputError, match=message):
        list(Corpus.read(folder / "data.list").durations())


@pytest.mark.parametrize("form", [forms.cuts_in_a_list, forms.speechbrain_json])
def test_a_document_that_is_cut_short_is_refused(form, folder):
    text = (path := form(folder)).read_text()
    for end in (len(text) // 2, len(text) - 1):
        path.write_text(text[:end])
        with pytest.raises(InputError, match=r"json:\d+: is not valid JSON"):
            len(Corpus.read(path))


def test_a_path_is_never_run(folder, tmp_path):
    record = {"key": "a", "wav": f"touch {tmp_path}/ran |", "txt": "yes"}
    manifest = write_jsonl(folder / "data.list", [record])
    assert speechsift.select(manifest, num_utts=1, units="char").ids == ["a"]
    with pytest.raises(InputError, match="its commands are not run"):
        make_features(manifest, tmp_path / "out")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "is_prose"),
    [
        ("it's the u. s. [NOISE] <UNK>", False),
        ("IT'S LATE <unk>", False),
        ("It is late", True),
        ("well, no", True),
        ("早上好。", True),
    ],
)
def test_only_written_transcripts_are_normalised(text, is_prose):
    assert Corpus.read([text] * 10 + ["plain words"] * 10).is_prose == is_prose
    assert not Corpus.read([text] + ["plain words"] * 50).is_prose


def test_fields_with_few_values_are_labels():
    rows = [
        {"id": f"u{3 - n}", "text": "a", "accent": accent, "snr": 0.5, "uuid": str(n)}
        for n, accent in enumerate(["north", None, "south", "north"])
    ]
    labels = {name: list(column) for name, column in Corpus.read(rows).labels().items()}
    assert labels == {"accent": ["north", "south", None, "north"]}


def test_a_table_still_has_the_outputs_of_a_sentence_list(folder, tmp_path):
    table = forms.common_voice(folder)
    (tmp_path / "keep").write_text("ann-1.wav\nbob-6\n")
    select_utts(table, out := tmp_path / "out", num_utts=2, keep=tmp_path / "keep", units="char")
    assert (out / "utt_list").read_text() == "ann-1.wav\nbob-6.wav\n"
    rows = [x for x in table.read_text().splitlines() if "ann-1" in x or "bob-6" in x or "age" in x]
    for name in ("sentences.tsv", "train.tsv"):
        assert (out / name).read_text().splitlines() == rows
    rest = speechsift.select(table, num_utts=6, exclude=out / "train.tsv", units="char").ids
    assert {"ann-1", "bob-6"}.isdisjoint(rest)


def test_common_voice_durations_need_no_audio(folder, tmp_path):
    table = forms.common_voice(folder)
    shutil.rmtree(folder / "clips")
    rows = ([f"{x.id}.wav", round(x.seconds * 1000)] for x in CORPUS)
    forms.write_csv(folder / "clip_durations.tsv", "clip duration[ms]", rows, "\t")
    subset = Corpus.read(subset_of(table, ["ann-1", "bob-5"], tmp_path / "out"))
    assert list(subset.durations()) == [0.3, 0.5]


@pytest.mark.parametrize("name", ["summary.json", "utt_list", "text", "log", "train.txt"])
def test_an_input_may_have_the_name_of_our_own_file(name, folder, tmp_path):
    select_utts(forms.nemo(folder).rename(folder / name), out := tmp_path / "out", **LIMITS)
    assert json.loads((out / "summary.json").read_text())["stage"] == "select_utts"
    assert Corpus.read(out).ids == (out / "utt_list").read_text().split()


def test_audio_in_a_folder_with_one_of_our_names_is_linked_elsewhere(folder, tmp_path):
    names = ["log/a.wav", "../b.wav", "utt_list/c.wav"]
    for said, name in zip(CORPUS, names, strict=False):
        write_audio(folder / name, said.samples)
    write_jsonl(folder / "metadata.jsonl", ({"file_name": x, "text": "a"} for x in names))
    out = subset_of(folder, ["a", "b", "c"], tmp_path / "out")
    written = [row["file_name"] for row in forms.read_jsonl(out / "metadata.jsonl")]
    assert all(name.startswith("audio/") for name in written)
    assert [(out / x).resolve() for x in written] == [(folder / x).resolve() for x in names]


def test_audio_without_transcripts(folder):
    write_audio(folder / "one.WAV", CORPUS[0].samples)
    (folder / "._one.WAV").write_bytes(b"\0\5\26\7")
    (only,) = Corpus.read(folder)
    assert only[:4] == ("one", None, None, 0.25)


def test_librispeech_has_one_table_for_each_folder(folder):
    write_audio(folder / "7/1/7-1-0.flac", CORPUS[0].samples)
    (folder / "7/1/7-1.trans.txt").write_text("7-1-0 GOOD DAY\n")
    assert Corpus.read(folder).text == {"7-1-0": "GOOD DAY"}


def test_a_folder_of_several_sets_is_refused(folder):
    for split in ("train", "test"):
        forms.huggingface_jsonl(folder / split)
    with pytest.raises(InputError, match=r"several manifests: test/metadata\.jsonl, train/"):
        Corpus.read(folder)


def test_a_broken_manifest_does_not_leave_its_folder_to_another(folder):
    forms.nemo(folder)
    (folder / "settings.json").write_text('{\n"model": {"size": 3},\n"rate": 1\n}')
    assert len(Corpus.read(folder)) == len(CORPUS)
    (folder / "dev.json").write_text('{"audio_filepath": "a.wav", "text": "cut sh\n')
    with pytest.raises(InputError, match=r"dev\.json:\d: is not valid JSON"):
        Corpus.read(folder)


def test_a_tarred_manifest_is_a_target_but_no_pool(folder, tmp_path):
    record = {"audio_filepath": "_data_a.wav", "duration": 1, "text": "the lake", "shard_id": 0}
    tarred = write_jsonl(tmp_path / "tarred_audio_manifest.json", [record])
    chosen = speechsift.select(forms.nemo(folder), tarred, num_utts=1, units="char", order=3)
    assert len(chosen.ids) == 1
    with pytest.raises(InputError, match=r"tarred NeMo manifest.*tar the result again"):
        select_utts(tarred, tmp_path / "out", num_utts=1, units="char")


@pytest.mark.parametrize("form", [forms.nemo, forms.huggingface_csv])
def test_a_stage_on_stored_features_says_what_to_run(form, folder):
    with pytest.raises(InputError, match="speechsift make-features"):
        DataDir(form(folder))


@pytest.mark.parametrize("form", [forms.nemo, forms.supervisions, forms.common_voice])
def test_a_manifest_depends_on_its_audio(form, folder, tmp_path):
    manifest = form(folder)
    audio = next(folder.glob("*/ann-0.wav"))
    with pytest.raises(InputError, match=r"needs .*, which is in the output dir"):
        make_features(manifest, audio.parent)

    def run():
        given = {"data_dir": manifest, "output_dir": tmp_path / "out"}
        vars(make_features)["command"].call(given, reuse=True)
        return os.stat(tmp_path / "out/feats.ark").st_mtime_ns

    assert (first := run()) == run()
    write_audio(audio, CORPUS[1].samples)
    assert run() != first


@pytest.mark.parametrize(
    ("header", "middle"),
    [
        ("audio,start_ms,end_ms,text", 400),
        ("audioPath,startTime,endTime,normalizedText", 0.4),
        ("file_name,start_sec,end_sec,text", 0.4),
    ],
)
def test_a_spreadsheet_of_segments(header, middle, folder, tmp_path):
    write_audio(folder / "a.wav", np.zeros(RATE, np.int16))
    rows = f"{header}\na.wav,0,{middle},one\na.wav,{middle},{2.5 * middle},two\n"
    (folder / "list.csv").write_text(rows)
    Corpus.read(folder / "list.csv").write_subset(["a-00000400"], tmp_path / "out")
    (found,) = Corpus.read(tmp_path / "out/list.csv")
    assert (found.text, found.audio.start, found.duration) == ("two", 0.4, pytest.approx(0.6))
    assert len(next(read_clips([found.audio]))[0]) == 0.6 * RATE


def test_times_that_are_not_understood_are_missed_aloud(folder, caplog):
    write_audio(folder / "a.wav", np.zeros(RATE, np.int16))
    (folder / "list.csv").write_text("audio,von,bis,text\na.wav,0,0.4,one\na.wav,0.4,1,two\n")
    list(Corpus.read(folder / "list.csv").durations())
    assert "list.csv:3: has all of the same file" in caplog.text


def test_a_table_without_audio_gives_its_durations(folder):
    (folder / "list.csv").write_text("id;text;duration\na;one;1,5\nb;two;2\n")
    assert [x.duration for x in Corpus.read(folder / "list.csv")] == [1.5, 2]


def test_a_file_is_found_with_its_accents_taken_apart(folder):
    write_audio(folder / "cafe\u0301.wav", np.zeros(RATE, np.int16))
    (folder / "metadata.csv").write_text("file_name,text\ncaf\xe9.wav,one\n", "utf-8")
    assert [x.duration for x in Corpus.read(folder)] == [1]


@pytest.mark.parametrize(
    ("name", "content", "text"),
    [
        ("SA1.TXT", "0 16000 She had it.\n", "She had it."),
        ("SA1.lab", "0 2500000 she\n2500000 10000000 had\n", "she had"),
        ("SA1.txt", "0.25\t0.5\tshe\n0.5\t0.75\t\n0.75\t1.0\thad\n", "she had"),
        ("SA1.WAV.txt", "1998 2004 were good\n", "1998 2004 were good"),
    ],
)
def test_transcripts_and_speakers_of_a_folder_like_timit(name, content, text, folder, caplog):
    for place in ("TEST/DR1/ANN", "TRAIN/DR1/BOB", "TRAIN/DR2/CAT"):
        (folder / place).mkdir(parents=True)
        write_audio(folder / place / "SA1.WAV", np.zeros(RATE, np.int16))
        (folder / place / name).write_text(content)
    found = [(x.speaker, x.text) for x in Corpus.read(folder)]
    assert found == [("ANN", text), ("BOB", text), ("CAT", text)]
    assert "TEST, TRAIN are read as one corpus" in caplog.text


@pytest.mark.parametrize("field", ["Audio File", "audio-path", "wavFileName"])
def test_a_path_moves_with_its_subset_under_any_name_that_is_read(field, folder, tmp_path):
    write_audio(folder / "a.wav", np.zeros(RATE, np.int16))
    pool = Corpus.read(write_jsonl(folder / "m.jsonl", [{field: "a.wav", "text": "one"}]))
    pool.write_subset(["a"], tmp_path / "out")
    assert json.loads((tmp_path / "out/m.jsonl").read_text())[field] == str(folder / "a.wav")
