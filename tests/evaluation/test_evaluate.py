import csv
import shutil

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import speechsift
from speechsift import InputError, UsageError
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.evaluation.commands.score import score
from speechsift.evaluation.trial import frames, training
from speechsift.evaluation.trial.sets import SpeechSet, read_set, read_training_set, warn_of_overlap
from speechsift.formats.arrays import load_arrays
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.make_features import make_features
from tests.corpus import forms
from tests.evaluation.test_score import levenshtein


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="module")
def evaluate(voices, cache):
    def run(train, out, **options):
        usual = {name: voices / name for name in ("pool", "test")}
        usual |= {"lexicon": voices / "lexicon.txt", "cache": cache, "seeds": 2}
        return speechsift.evaluate([voices / name for name in train], out, **usual | options)

    return run


@pytest.fixture(scope="module")
def first(evaluate, tmp_path_factory):
    out = tmp_path_factory.mktemp("first") / "out"
    return out, evaluate(["high", "low"], out, seeds=3)


@pytest.fixture
def trained(monkeypatch):
    """The seeds of the systems that are trained from now on."""
    seeds, run_system = [], training.run_system

    def counted(bench, lesson, target):
        run_system(bench, lesson, target)
        seeds.append(lesson.seed)

    monkeypatch.setattr(training, "run_system", counted)
    return seeds


def subset(source, ids, folder):
    folder.mkdir()
    DataDir(source).write_subset(ids, folder)
    return folder


def rates(summary, row=0):
    return summary.details["systems"][row]["error_rates"]


def test_the_right_voices_beat_the_wrong_ones(first):
    _, summary = first
    high, low, random = summary.details["systems"]
    assert high["error_rate"] < random["error_rate"] < low["error_rate"]
    assert low["against_first"]["interval_without_luck"][0] > 0
    test = high["against_random"]
    assert test["difference"] == pytest.approx(high["error_rate"] - random["error_rate"])
    assert test["interval"][0] < test["interval_without_luck"][0] < test["difference"]
    assert (summary.before["error_rate"], summary.after["hours"]) == (
        random["error_rate"],
        high["hours"],
    )
    assert summary.lines[0].startswith("high: PER")
    assert "5 test speakers and 3 training seeds" in summary.lines[-1]


def test_the_figures_follow_from_the_files(first, voices):
    out, summary = first
    truth = {u: text.replace(" ", "") for u, text in read_table(voices / "test" / "text").items()}
    seconds = dict(zip((pool := DataDir(voices / "pool")).ids, pool.durations(), strict=True))
    with open(out / "errors.tsv") as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    draws = []
    for row in summary.details["systems"]:
        for seed, rate in enumerate(row["error_rates"]):
            folder = out / row["folder"] / f"seed{seed}"
            said = read_table(folder / "text", allow_empty=True)
            errors = [levenshtein(truth[utt], said[utt].replace(" ", "")) for utt in truth]
            assert rate == pytest.approx(100 * sum(errors) / sum(map(len, truth.values())))
            listed = [r for r in table if (r["system"], r["seed"]) == (row["name"], str(seed))]
            assert [int(r["errors"]) for r in listed] == errors
            draws += [(folder / "utt_list").read_text()] * row["random"]
    assert len(set(draws)) >= 3
    wanted = 3600 * summary.after["hours"]
    for draw in draws[:3]:
        assert sum(map(seconds.get, draw.split())) == pytest.approx(wanted, abs=0.7)


def test_score_finds_the_references_and_speakers_of_the_systems(first):
    out, summary = first
    high, low, _ = summary.details["systems"]
    for ref in (None, out / "ref.txt"):
        scored = score([out / high["folder"], out / low["folder"]], ref=ref).details
        assert (scored["units"], scored["covers"]) == ("phone", summary.details["covers"])
        interval = scored["systems"][1]["comparison"]["interval"]
        assert interval == pytest.approx(low["against_first"]["interval_without_luck"])


def test_the_seed_varies_the_training_of_one_set(first):
    out, summary = first
    folder = out / summary.details["systems"][1]["folder"]
    assert len({path.read_text() for path in folder.glob("seed*/text")}) == 3


def test_every_form_of_a_set_is_the_same_system(first, evaluate, voices, tmp_path, trained):
    ids = (voices / "high").read_text().split()
    folder = subset(voices / "pool", ids, tmp_path / "folder")
    untranscribed = shutil.copytree(folder, tmp_path / "untranscribed")
    (untranscribed / "text").unlink()
    renamed = tmp_path / "renamed"
    for name in ("text", "wav.scp"):
        write_table(
            renamed / name, {f"x{k[::-1]}": v for k, v in read_table(folder / name).items()}
        )
    (tmp_path / "crlf").write_text("\ufeff" + "\r\n".join(ids[::-1]))
    make_features(voices / "pool", tmp_path / "stored")
    sets = [folder, folder / "text", untranscribed, renamed, tmp_path / "crlf"]
    summary = evaluate(sets, tmp_path / "out", pool=tmp_path / "stored")
    assert all(rates(summary, row) == rates(first[1])[:2] for row in range(len(sets)))
    assert len(trained) in (0, 2)  # the draws, if they were as large as the other list


def test_a_set_keeps_its_own_transcripts(first, evaluate, voices, tmp_path):
    texts = read_table(voices / "pool" / "text")
    wrong = {utt: texts[utt][::-1].replace("ba", "ab").replace("ac", "ca") for utt in texts}
    write_table(tmp_path / "text", {u: wrong[u] for u in (voices / "high").read_text().split()})
    summary = evaluate([tmp_path / "text"], tmp_path / "out", seeds=1)
    assert rates(summary)[0] > rates(first[1])[0] + 10
    assert "one training seed only" in summary.lines[-1]
    assert summary.details["systems"][0]["against_random"]["verdict"] == "unproven"


def test_a_rerun_trains_only_what_is_missing(evaluate, tmp_path, trained, monkeypatch, contents):
    counted = training.run_system

    def stopped(*task):
        if len(trained) == 3:
            raise KeyboardInterrupt
        counted(*task)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(training, "run_system", stopped)
        evaluate(["high"], tmp_path / "out", cache=None)
    evaluate(["high"], tmp_path / "out", cache=None)
    assert sorted(trained) == [0, 0, 1, 1]
    evaluate(["high"], tmp_path / "whole")
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_a_job_trains_whole_systems(evaluate, voices, tmp_path, local_launcher, contents):
    for name in ("pool", "test"):
        make_features(voices / name, tmp_path / name)
    options = {"pool": tmp_path / "pool", "test": tmp_path / "test", "seeds": 1}
    evaluate(["high"], tmp_path / "jobs", cache=None, cmd=local_launcher, nj=2, **options)
    logs = {path.name for path in (tmp_path / "jobs" / "log").glob("*.log")}
    assert logs == {"evaluate.log", "system.1.log", "system.2.log"}
    evaluate(["high"], tmp_path / "here", **options)
    assert contents(tmp_path / "jobs") == contents(tmp_path / "here")


def test_letters_stand_in_for_a_lexicon(first, evaluate, tmp_path):
    summary = evaluate(["high"], tmp_path / "out", lexicon=None, seeds=1)
    assert "LER" in summary.lines[0]
    assert (tmp_path / "out" / "ref.txt").read_text() == (first[0] / "ref.txt").read_text()
    assert rates(summary)[0] < 20


def test_words_are_scored_under_a_language_model(evaluate, voices, tmp_path):
    summary = evaluate(["high"], tmp_path / "out", lm="word-loop", seeds=1)
    assert "WER" in summary.lines[0] and rates(summary)[0] < 20
    assert read_table(tmp_path / "out" / "ref.txt") == read_table(voices / "test" / "text")


def test_dev_chooses_the_size(evaluate, voices, tmp_path):
    summary = evaluate(
        ["pool"], tmp_path / "o", dev=voices / "dev", num_gaussians=[14, 90], seeds=1
    )
    (row,) = summary.details["systems"]
    (model,) = row["models"]
    tried = model["dev_error_rates"]
    assert model["gaussians"] == pytest.approx(int(min(tried, key=tried.get)), rel=0.15)
    with pytest.raises(UsageError, match="need --dev"):
        evaluate(["pool"], tmp_path / "o", num_gaussians=[14, 90])


def test_several_sizes_give_a_curve(evaluate, tmp_path):
    summary = evaluate(["low", "pool"], tmp_path / "out")
    low, pool, random = summary.details["systems"]
    assert pool["random"] and "against_random" not in pool
    assert (low["worth"]["hours"], low["worth"]["less_than"]) == (None, random["hours"])
    assert "low is worth less than" in "\n".join(summary.lines)
    assert (tmp_path / "out" / "learning_curve.svg").read_text().count("<svg") == 1


def test_what_is_trained_on_and_tested_is_named(evaluate, voices, tmp_path, caplog):
    utts = (voices / "high").read_text().split()
    heard = subset(voices / "pool", utts[:2], tmp_path / "heard")
    copy = shutil.copy(voices / "pool" / f"{utts[0]}.wav", heard)
    write_table(heard / "wav.scp", read_table(heard / "wav.scp") | {utts[0]: copy})
    summary = evaluate(["high"], tmp_path / "out", test=heard, seeds=1)
    assert summary.details["overlap"][str(voices / "high")] == {"utterances": 2, "speakers": 1}
    assert f"2 utterances of {heard} (high00-0, high00-1)" in caplog.text
    (tmp_path / "rest").write_text("\n".join(utts[2:]))
    evaluate([tmp_path / "rest"], tmp_path / "out", test=heard, seeds=1)
    assert f"rest has speakers of {heard} (high00)" in caplog.text


def test_a_perturbed_copy_of_the_test_set_is_named(voices):
    dev, test = (read_set(voices / name, None) for name in ("dev", "test"))
    utt = test.items[0]
    copy = utt._replace(id=f"sp0.9-{utt.id}", speaker=f"sp0.9-{utt.speaker}")
    training = SpeechSet(dev.path, [*dev.items, copy])
    assert warn_of_overlap(training, test) == {"utterances": 1, "speakers": 1}


def test_other_rates_and_other_features_are_made_alike(first, evaluate, voices, tmp_path, caplog):
    wide = shutil.copytree(voices / "test", tmp_path / "wide")
    for path in wide.glob("*.wav"):
        soundfile.write(path, resample_poly(soundfile.read(path)[0], 2, 1), 16000)
    write_table(wide / "wav.scp", {path.stem: path for path in wide.glob("*.wav")})
    make_features(wide, tmp_path / "test")
    caplog.set_level("INFO")
    summary = evaluate(["high"], tmp_path / "out", test=tmp_path / "test", seeds=1)
    assert "its audio is used" in caplog.text
    assert rates(summary)[0] == pytest.approx(rates(first[1])[0], abs=8)


def test_features_that_cannot_be_made_alike_are_refused(evaluate, voices, tmp_path):
    texts = read_table(voices / "test" / "text")
    write_table(tmp_path / "test" / "text", texts)
    flat = ((utt, np.ones((50, 5), np.float32)) for utt in texts)
    write_ark(tmp_path / "test" / "feats.ark", flat, scp=tmp_path / "test" / "feats.scp")
    write_table(tmp_path / "test" / "utt2num_frames", dict.fromkeys(texts, 50))
    with pytest.raises(InputError, match="no readable audio"):
        evaluate(["high"], tmp_path / "out", test=tmp_path / "test")
    make_features(voices / "pool", tmp_path / "pool")
    with pytest.raises(InputError, match="of 5 dimensions"):
        evaluate(["high"], tmp_path / "out", test=tmp_path / "test", pool=tmp_path / "pool")


def test_bad_sets_are_refused(evaluate, voices, tmp_path):
    (tmp_path / "list").write_text("high00-0\nnobody\n")
    with pytest.raises(InputError, match="lacks: nobody"):
        evaluate([tmp_path / "list"], tmp_path / "out")
    with pytest.raises(InputError, match="as --pool"):
        evaluate(["high"], tmp_path / "out", pool=None)
    with pytest.raises(InputError, match="names no audio"):
        evaluate(["high"], tmp_path / "out", test=voices / "test" / "text")
    with pytest.raises(UsageError, match="more than the pool"):
        evaluate(["high"], tmp_path / "out", random_hours=[1])
    assert not (tmp_path / "out").exists()


def test_stored_systems_have_a_version(first, cache):
    assert {load_arrays(path)["format_version"] for path in cache.iterdir()} == {1}


@pytest.mark.parametrize("write", forms.FORMS, ids=lambda write: write.__name__)
def test_a_selection_is_found_in_a_pool_of_any_form(write, tmp_path):
    (tmp_path / "pool").mkdir()
    pool = read_set(path := write(tmp_path / "pool"), None)
    speechsift.select_utts(path, tmp_path / "chosen", num_utts=3, method="random")
    chosen = read_training_set(tmp_path / "chosen", pool, None).items
    assert len(chosen) == 3 and set(chosen) < set(pool.items)
    assert set(read_training_set(tmp_path / "chosen" / "utt_list", pool, None).items) == set(chosen)


def test_a_subset_outside_its_recipe_is_found_in_the_pool_unless_it_has_its_own_audio(tmp_path):
    def record(folder):
        folder.mkdir(exist_ok=True)
        for utt in "ab":
            soundfile.write(folder / f"{utt}.wav", np.zeros(800), 8000)

    record(tmp_path / "recipe")
    write_table(tmp_path / "recipe/data/pool/wav.scp", {utt: f"{utt}.wav" for utt in "ab"})
    write_table(tmp_path / "recipe/data/pool/text", dict.fromkeys("ab", "yes"))
    pool, chosen = read_set(tmp_path / "recipe/data/pool", None), tmp_path / "chosen"
    speechsift.select_utts(pool.path, chosen, num_utts=1, method="random")
    assert read_training_set(chosen, pool, None).items[0] in pool.items
    record(chosen)
    assert read_training_set(chosen, pool, None).items[0] not in pool.items


def test_manifests_of_written_text_need_no_pool(first, evaluate, voices, tmp_path, caplog):
    def manifest(name, ids):
        texts = read_table(voices / name / "text")
        records = [
            {
                "audio_filepath": str(voices / name / f"{utt}.wav"),
                "text": f"{texts[utt].capitalize()}!" * (utt != "low00-0"),
                "speaker": utt[:-2],
            }
            for utt in ids or texts
        ]
        return forms.write_jsonl(tmp_path / f"{name}.jsonl", records)

    train = manifest("pool", [*(voices / "high").read_text().split(), "low00-0"])
    summary = evaluate([train], tmp_path / "out", pool=None, test=manifest("test", None), seeds=1)
    assert rates(summary) == rates(first[1])[:1]
    assert "1 utterances without words" in caplog.text


def test_a_speakers_mean_does_not_depend_on_the_set(voices, tmp_path, monkeypatch):
    make_features(voices / "pool", tmp_path / "pool")
    items = read_set(tmp_path / "pool", None).items
    whole = frames.gather_frames(None, items).digest(items[0])
    assert frames.gather_frames(None, items[:1]).digest(items[0]) == whole
    monkeypatch.setattr(frames, "_SECONDS_FOR_A_MEAN", 2)
    sampled = frames.gather_frames(None, items).digest(items[0])
    assert frames.gather_frames(None, items[:1]).digest(items[0]) == sampled != whole
