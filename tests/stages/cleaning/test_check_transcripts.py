import csv
import json
import shutil

import numpy as np
import pytest

from speechsift import Corpus, InputError, UsageError, check_transcripts
from speechsift.corpus.audio import read_clips
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.make_features import make_features
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.tools.commands.convert import convert
from speechsift.tools.commands.validate import validate

FEW = ["s1-00", "s1-01", "s1-02", "s1-03", "s2-02", "s2-03", "s2-04"]


def suspects(folder):
    with open(folder / "suspects.tsv", encoding="utf-8", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file, delimiter="\t")}


def times_of(row):
    return [float(row["start"]), float(row["end"])]


def part(chords, folder, utts):
    folder.mkdir()
    Corpus.read(chords.data).write_subset(utts, folder)
    return folder


@pytest.fixture(scope="module")
def trained(chords):
    """Monophones with word positions, from the sound utterances of four speakers."""
    root, faulty = chords.root, {*chords.kinds, *chords.plain}
    sound = [utt for utt in chords.text if utt not in faulty and utt > "s2"]
    make_features(part(chords, root / "sound", sound), root / "train")
    make_lang(root / "lexicon.txt", root / "lang", position_dependent_phones=True)
    train_monophones(root / "train", root / "lang", root / "mono", num_iters=8, num_gaussians=90)
    return {"model": root / "mono", "lexicon": root / "lexicon.txt"}


def test_the_faulty_are_flagged_and_no_others(chords, checked):
    found = suspects(checked)
    score = {utt: float(score) for utt, score in read_table(checked / "utt2score").items()}
    assert found.keys() == {*chords.kinds, *chords.plain}
    assert score.keys() == chords.text.keys()
    assert list(found) == sorted(score, key=lambda utt: (-score[utt], utt))[: len(found)]


def test_each_fault_is_named(chords, checked):
    found = suspects(checked)
    assert {utt: found[utt]["kind"] for utt in chords.kinds} == chords.kinds
    for utt, kind in chords.plain.items():
        assert kind in found[utt]["kind"] + found[utt]["also"]
    assert found["s3-10"]["note"] == "as s3-09"


@pytest.mark.parametrize("utt", ["s1-02", "s2-03"])
def test_it_says_where_and_what_it_heard(chords, checked, utt):
    row = suspects(checked)[utt]
    assert times_of(row) == pytest.approx(chords.times[utt][3], abs=0.15)
    assert row["heard"] == chords.said[utt][3]
    assert row["words"] == (chords.text[utt][3] if utt == "s1-02" else "")


def test_trimmed_pieces_say_exactly_their_words(chords, checked):
    clean = Corpus.read(checked / "clean")
    validate(checked / "clean")
    pieces = {utt: s for utt, s in clean.segments.items() if utt not in chords.text}
    assert {s.recording for s in pieces.values()} >= chords.kinds.keys() - {"s0-01"}
    assert not {s.recording for s in pieces.values()} & {"s0-01", "s1-08", "s3-10"}
    assert set(clean.ids) - pieces.keys() == chords.text.keys() - suspects(checked).keys()
    assert read_table(checked / "clean/utt2lang").keys() == set(clean.ids)
    for utt, s in pieces.items():
        timed = list(zip(chords.said[s.recording], chords.times[s.recording], strict=True))
        touched = [word for word, (a, b) in timed if a < s.end - 0.04 and b > s.start + 0.04]
        inside = [word for word, (a, b) in timed if a > s.start - 0.04 and b < s.end + 0.04]
        assert clean.text[utt].split() == touched == inside


def test_jobs_give_the_same_bytes(chords, tmp_path, contents, monkeypatch):
    monkeypatch.setattr("speechsift.stages.cleaning.models._FRAMES_PER_TASK", 2000)
    data = part(chords, tmp_path / "data", list(chords.text)[:18])
    check_transcripts(data, tmp_path / "one", trim=True)
    check_transcripts(data, tmp_path / "two", trim=True, nj=2)
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_a_model_checks_a_few_utterances_through_a_launcher_too(
    chords, trained, tmp_path, local_launcher, contents
):
    data = part(chords, tmp_path / "data", FEW)
    check_transcripts(data, tmp_path / "here", **trained)
    assert suspects(tmp_path / "here").keys() == {"s1-02", "s2-03"}
    assert Corpus.read(tmp_path / "here/clean").ids == sorted({*FEW} - {"s1-02", "s2-03"})
    check_transcripts(data, tmp_path / "jobs", cmd=local_launcher, **trained)
    assert contents(tmp_path / "here") == contents(tmp_path / "jobs")


def test_features_alone_are_checked_and_cut(chords, trained, tmp_path):
    make_features(part(chords, tmp_path / "audio", FEW), data := tmp_path / "data")
    (data / "wav.scp").unlink()
    write_table(data / "vad.scp", dict.fromkeys(FEW, "vad.ark:1"))
    check_transcripts(data, tmp_path / "out", trim=True, **trained)
    clean = tmp_path / "out/clean"
    whole = dict(MatrixTable.from_scp(data / "feats.scp").read())["s1-02"]
    piece = dict(MatrixTable.from_scp(clean / "feats.scp").read())["s1-02-1"]
    assert len(piece) == int(read_table(clean / "utt2num_frames")["s1-02-1"]) < len(whole)
    assert piece.tobytes() in whole.tobytes()
    assert not (clean / "vad.scp").exists()


@pytest.mark.parametrize("form", ["nemo", "wenet", "lhotse", "huggingface"])
def test_a_manifest_comes_back_in_its_form_with_segments(chords, trained, tmp_path, form):
    convert(part(chords, tmp_path / "data", FEW), tmp_path / "in", to=form)
    name = {"nemo": "manifest.json", "wenet": "data.list", "lhotse": "cuts.jsonl.gz"}.get(form, "")
    if form == "nemo":
        (tmp_path / "in" / name).rename(tmp_path / "in" / (name := "train.json"))
    check_transcripts(tmp_path / "in" / name, tmp_path / "out", trim=True, **trained)
    clean = Corpus.read(tmp_path / "out/clean" / name)
    assert clean.form == form and "s1-02" not in clean.ids and "s1-01" in clean.ids
    assert clean.text["s1-02-1"].split() == chords.said["s1-02"][:3]
    ((samples, rate),) = read_clips([clean.clips()["s1-02-1"]])
    times = chords.times["s1-02"]
    assert times[2][1] - times[0][0] < len(samples) / rate < times[3][0]


@pytest.mark.parametrize("form", ["nemo", "wenet", "huggingface"])
def test_trimming_keeps_the_fields_that_we_do_not_know(chords, trained, tmp_path, form):
    names = {"nemo": ("audio_filepath", "text"), "wenet": ("wav", "txt")}
    audio, text = names.get(form, ("file_name", "text"))
    lines = []
    for number, utt in enumerate(FEW):
        shutil.copy(chords.root / f"{utt}.wav", tmp_path)
        own = {audio: f"{utt}.wav" if form == "huggingface" else f"{tmp_path}/{utt}.wav"}
        own |= {"key": utt} if form == "wenet" else {}
        own |= {text: " ".join(chords.text[utt]), "snr": number + 0.5, "room": "great hall"}
        lines.append(json.dumps(own | {"french": f"la phrase {number}", "marks": [1, 2]}))
    name = {"nemo": "train.json", "wenet": "data.list"}.get(form, "metadata.jsonl")
    (tmp_path / name).write_text("\n".join(lines))
    check_transcripts(tmp_path / name, tmp_path / "out", trim=True, **trained)
    written = (clean := tmp_path / "out/clean" / name).read_text().splitlines()
    by_id = dict(zip(Corpus.read(clean).in_file_order(), map(json.loads, written), strict=True))
    assert by_id["s1-01"]["french"] == "la phrase 1"
    assert form == "huggingface" or set(lines) - set(written) == {lines[2], lines[5]}
    piece = by_id["s1-02-1"]
    assert (piece["snr"], piece["room"]) == (2.5, "great hall")
    assert not {"french", "marks"} & piece.keys()


@pytest.mark.parametrize("name", ["cuts.jsonl.gz", "supervisions.jsonl.gz"])
def test_lhotse_plays_the_pieces_and_has_their_features(chords, trained, tmp_path, name):
    lhotse = pytest.importorskip("lhotse")
    convert(part(chords, tmp_path / "data", FEW), source := tmp_path / "in", to="lhotse")
    cuts = lhotse.load_manifest(source / "cuts.jsonl.gz").compute_and_store_features(
        lhotse.Fbank(lhotse.FbankConfig(sampling_rate=8000, num_filters=20)),
        tmp_path / "feats",
        storage_type=lhotse.NumpyFilesWriter,
        progress_bar=False,
    )
    cuts.to_file(source / "cuts.jsonl.gz")
    check_transcripts(source / name, tmp_path / "out", trim=True, **trained)
    clean = lhotse.load_manifest(tmp_path / "out/clean" / name)
    if has_features := name.startswith("cuts"):
        lhotse.validate(clean, read_data=True)
    else:
        recordings = lhotse.load_manifest(tmp_path / "out/clean/recordings.jsonl.gz")
        clean = lhotse.CutSet.from_manifests(recordings, clean).trim_to_supervisions().to_eager()
    by_id, times = {cut.supervisions[0].id: cut for cut in clean}, chords.times["s2-03"]
    piece = by_id["s2-03-2"]
    assert piece.supervisions[0].text.split() == chords.said["s2-03"][4:]
    assert times[3][1] - 0.05 < piece.start < times[4][0] + 0.05 and piece.end > times[5][1] - 0.05
    assert piece.load_audio().shape == (1, piece.num_samples)
    assert not has_features or all(x.load_features().shape == (x.num_frames, 20) for x in clean)


def test_a_table_keeps_its_form_and_gets_pieces_beside_it(chords, trained, tmp_path):
    rows = (f"{u}\t{chords.root}/{u}.wav\t{' '.join(chords.text[u]).title()}.\n" for u in FEW)
    (tmp_path / "a.tsv").write_text("id\tpath\tsentence\n" + "".join(rows))
    check_transcripts(tmp_path / "a.tsv", tmp_path / "out", trim=True, **trained)
    assert len(Corpus.read(tmp_path / "out/clean/a.tsv")) == len(FEW) - 2
    text = Corpus.read(tmp_path / "out/pieces").text["s1-02-1"]
    assert text == " ".join(chords.said["s1-02"][:3]).title()


def test_hypotheses_need_no_audio(chords, tmp_path):
    said = {utt: " ".join(words).upper() + "." for utt, words in chords.said.items()}
    said["s4-05"] = " ".join(chords.said["s4-05"][:3])
    (tmp_path / "hyp.trn").write_text("".join(f"{text} ({utt})\n" for utt, text in said.items()))
    check_transcripts(chords.data / "text", tmp_path / "out", hypotheses=tmp_path / "hyp.trn")
    found = suspects(tmp_path / "out")
    assert {utt: found[utt]["kind"] for utt in chords.kinds} == chords.kinds
    assert found.keys() <= {*chords.kinds, *chords.plain}
    assert found["s1-02"]["heard"] == chords.said["s1-02"][3]


def test_hypotheses_get_their_times_from_the_audio(chords, trained, tmp_path):
    data = part(chords, tmp_path / "data", FEW)
    check_transcripts(data, tmp_path / "out", hypotheses=chords.root / "said", **trained)
    row = suspects(tmp_path / "out")["s2-03"]
    assert times_of(row) == pytest.approx(chords.times["s2-03"][3], abs=0.25)


def test_empty_short_and_long_utterances_are_ranked(chords, trained, tmp_path, monkeypatch):
    monkeypatch.setattr("speechsift.stages.cleaning.speech.LONGEST", 2.5)
    data = part(chords, tmp_path / "data", FEW[:4])
    ends = dict(zip(FEW, (0.01, 2, 3, 0.03), strict=False))
    write_table(data / "segments", {utt: f"{utt} 0 {end}" for utt, end in ends.items()})
    write_table(data / "text", read_table(data / "text") | {FEW[1]: ""})
    check_transcripts(data, tmp_path / "out", trim=True, **trained)
    kinds = [suspects(tmp_path / "out")[utt]["kind"] for utt in ends]
    assert kinds == ["no audio", "empty transcript", "too long to check", "audio cut short"]
    assert (tmp_path / "out/clean/text").read_text() == ""


def test_bad_input_is_explained(chords, trained, tmp_path):
    out = tmp_path / "out"
    with pytest.raises(UsageError, match="--lexicon"):
        check_transcripts(chords.data, out, model=trained["model"])
    with pytest.raises(InputError, match="names no audio"):
        check_transcripts(chords.data / "text", out)
    (tmp_path / "hyp").write_text("other bad\n")
    with pytest.raises(InputError, match="no hypothesis for most"):
        check_transcripts(chords.data, out, hypotheses=tmp_path / "hyp")
    data = part(chords, tmp_path / "data", FEW)
    (tmp_path / "lexicon").write_text(trained["lexicon"].read_text().replace("K", "Q"))
    with pytest.raises(InputError, match=r"has phones that .* lacks: Q"):
        check_transcripts(data, out, model=trained["model"], lexicon=tmp_path / "lexicon")
    write_table(data / "wav.scp", dict.fromkeys(FEW, tmp_path / "gone.wav"))
    with pytest.raises(InputError, match="none of its audio can be read"):
        check_transcripts(data, out)
    assert not out.exists()


def test_kaldis_triphones_find_swapped_transcripts(shared_data, tmp_path):
    recipe, data = shared_data / "kaldi/an4", tmp_path / "data"
    source = Corpus.read(recipe / "data/test")
    swapped = source.ids[3::20]
    others = map(source.text.get, np.roll(swapped, 1))
    data.mkdir()
    write_table(data / "text", source.text | dict(zip(swapped, others, strict=True)))
    write_table(data / "feats.scp", {u: recipe / x for u, x in source.table("feats.scp").items()})
    shutil.copyfile(source.file("utt2spk"), data / "utt2spk")
    options = {"model": recipe / "exp/tri1_ali", "lexicon": recipe / "data/lang"}
    check_transcripts(data, tmp_path / "out", **options)
    found = suspects(tmp_path / "out")
    assert found.keys() >= set(swapped) and len(found) <= len(swapped) + 4
