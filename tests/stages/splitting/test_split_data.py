from collections import Counter

import numpy as np
import pytest

from speechsift import Corpus, InputError, UsageError, check_overlap, split_data
from speechsift.stages.splitting.report import REPORT
from tests.corpus import forms

SETS = ("train", "dev", "test")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def tables(speakers=20, each=10, prompt=lambda speaker, take: f"w{speaker} x{take}"):
    utts = {f"s{s:02}-{t:02}": (s, t) for s in range(speakers) for t in range(each)}
    return {
        "text": {utt: prompt(*pair) for utt, pair in utts.items()},
        "utt2spk": {utt: utt[:3] for utt in utts},
    }


def sets(out, names=SETS):
    return [list(Corpus.read(out / name)) for name in names]


def test_shares_are_of_the_time(data_dir, out):
    own = tables(60)
    rng = np.random.default_rng(0)
    seconds = {utt: round(rng.uniform(1, 2 + int(utt[1:3])), 2) for utt in own["text"]}
    summary = split_data(data_dir(**own, utt2dur=seconds), out, dev=0.05, test=0.2)
    shares = [sum(utt.duration for utt in part) / sum(seconds.values()) for part in sets(out)]
    assert shares == pytest.approx([0.75, 0.05, 0.2], rel=0.02)
    assert sum(len({utt.speaker for utt in part}) for part in sets(out)) == 60
    assert summary.details["left_out"] == 0 and not (out / "left_out").exists()
    assert REPORT.section(summary).after == "600"


def test_hours(data_dir, out):
    own = tables()
    data = data_dir(**own, utt2dur=dict.fromkeys(own["text"], 36))
    split_data(data, out, dev_hours=0.3, test=0.25)
    assert list(map(len, sets(out))) == [120, 30, 50]
    with pytest.raises(InputError, match=r"has 2 hours, and dev and test are to have 3\.2"):
        split_data(data, out, dev_hours=3)


def test_shared_prompts_in_any_spelling(data_dir, out):
    own = tables(12, 12, lambda s, t: f"Prompt{t}, café!" if s % 2 else f"prompt{t} cafe\u0301")
    summary = split_data(data_dir(**own), out, dev=0.25, test=0.25, disjoint=["speaker", "text"])
    prompts = [{utt.id[-2:] for utt in part} for part in sets(out)]
    assert sum(map(len, prompts)) == len(set.union(*prompts))
    left_out = (out / "left_out").read_text().split()
    assert sorted([*left_out, *(u.id for part in sets(out) for u in part)]) == sorted(own["text"])
    assert f"{len(left_out)} (" in summary.lines[0]
    check_overlap([out / name for name in SETS], fail=True)


def test_a_fold_trains_on_all_that_leaks_nothing(data_dir, out):
    own = tables(8, 8, lambda s, t: f"prompt{t}")
    options = {"folds": 3, "test": 0.25, "disjoint": ["speaker", "text"]}
    summary, used = split_data(data := data_dir(**own), out, **options), set()
    for fold in ("fold1", "fold2", "fold3"):
        train, *unseen = sets(out, [f"{fold}/train", f"{fold}/test", "test"])
        taken = {key for part in unseen for utt in part for key in (utt.speaker, utt.text)}
        assert train == [utt for utt in Corpus.read(data) if not {utt.speaker, utt.text} & taken]
        used |= {utt.id for part in (train, *unseen) for utt in part}
    left_out = (out / "left_out").read_text().split()
    assert left_out == sorted(own["text"].keys() - used)
    assert summary.details["left_out"] == len(left_out) and summary.details["untested"]


def test_nearly_equal_prompts_stay_together(data_dir, out):
    own = tables(20, 3, lambda s, t: " ".join([f"{c}{s // 2}x{t}" for c in "abcd"] + [f"e{s}"]))
    split_data(data_dir(**own), out, dev=0.3, test=0.3, disjoint=["speaker", "text"])
    assert list(map(len, sets(out))) == [24, 18, 18]
    check_overlap([out / name for name in SETS], fail=True)


@pytest.mark.parametrize("text", [lambda s, t: "", lambda s, t: f"this is prompt number {s}x{t}"])
def test_neither_silence_nor_a_pattern_binds_speakers(data_dir, out, text):
    split_data(data_dir(**tables(prompt=text)), out, disjoint=["speaker", "text"])
    assert list(map(len, sets(out))) == [160, 20, 20]


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("disjoint", ["speaker", "none"])
def test_perturbed_copies_follow(data_dir, out, declared, disjoint):
    own, prefix = tables(10, 3), "fast" if declared else "sp1.1-"
    own["text"] |= {prefix + utt: text for utt, text in own["text"].items()}
    own["utt2spk"] |= {prefix + utt: prefix + speaker for utt, speaker in own["utt2spk"].items()}
    if declared:
        own["utt2uniq"] = {utt: utt[-6:] for utt in own["text"]}
    split_data(data_dir(**own), out, disjoint=[disjoint])
    assert list(map(len, sets(out))) == [48, 6, 6]
    assert all(set(Counter(utt.id[-6:] for utt in part).values()) == {2} for part in sets(out))


def test_conversations_whose_audio_is_elsewhere(data_dir, out, caplog):
    own = tables()
    own["segments"] = {u: f"call{int(u[1:3]) // 2} {u[-1]} {u[-1]}.5" for u in own["text"]}
    data = data_dir(**own, wav={f"call{n}": f"gone/{n}.wav" for n in range(10)})
    split_data(data, out, disjoint=["speaker", "recording"])
    assert [len((out / name / "wav.scp").read_text().splitlines()) for name in SETS] == [8, 1, 1]
    assert "not matched by sound" in caplog.text
    with pytest.raises(InputError, match="does not exist"):
        split_data(data, out, by="sound")


def test_labels_are_balanced(data_dir, out):
    own = tables(40, 2, lambda s, t: "")
    own["spk2gender"] = {f"s{s:02}": "mf"[s % 2] for s in range(40)}
    own["utt2room"] = {utt: int(utt[1:3]) // 10 for utt in own["text"]}
    split_data(data := data_dir(**own), out, labels=["gender", "utt2room"])
    for part in sets(out)[1:]:
        assert sorted(own["utt2room"][utt.id] for utt in part) == [0, 0, 1, 1, 2, 2, 3, 3]
        assert sum(own["spk2gender"][utt.speaker] == "f" for utt in part) == 4
    with pytest.raises(InputError, match=r"no label age\. It has spk2gender, utt2room"):
        split_data(data, out, labels=["age"])


def test_sound_is_balanced_without_transcripts(data_dir, out, tmp_path):
    rng, wav = np.random.default_rng(0), {}
    for number in range(24):
        tone = np.sin(np.arange(8000) * (0.1, 0.5, 1.1, 2.0)[number % 4]) * 5000
        wav[f"u{number:02}"] = path = tmp_path / f"{number}.wav"
        forms.write_audio(path, (tone + rng.normal(0, 50, 8000)).astype(np.int16))
    split_data(data_dir(wav=wav), out, dev=1 / 6, test=1 / 6)
    for part in sets(out)[1:]:
        assert sorted(int(utt.id[1:]) % 4 for utt in part) == [0, 1, 2, 3]


def test_the_same_audio_stays_together(data_dir, out, tmp_path):
    wav = {f"u{number:02}": tmp_path / f"{number}.wav" for number in range(12)}
    for number, path in enumerate(wav.values()):
        forms.write_audio(path, forms.CORPUS[number % 4 + 4].samples // (1 + number // 4))
    split_data(data_dir(wav=wav), out, dev=0.25, test=0.25, disjoint=["audio"])
    assert [len({int(utt.id[1:]) % 4 for utt in part}) for part in sets(out)] == [2, 1, 1]


def test_folds(data_dir, out):
    own = tables()
    split_data(data_dir(**own), out, folds=3, dev=0.1)
    tested = Counter(utt.id for utt in sets(out, ["dev"])[0])
    for fold in ("fold1", "fold2", "fold3"):
        train, test = sets(out / fold, ["train", "test"])
        assert (len(train), len(test)) == (120, 60)
        assert not {utt.speaker for utt in train} & {utt.speaker for utt in test}
        tested.update(utt.id for utt in test)
    assert tested == Counter(list(own["text"])) and not (out / "test").exists()


@pytest.mark.parametrize("form", forms.FORMS)
def test_every_form_comes_back(form, out, tmp_path):
    whole = Corpus.read(source := form(tmp_path / "in"))
    split_data(source, out, dev=0.25, test=0.25, disjoint=["recording"])
    parts = [Corpus.read(out / name) for name in SETS]
    assert sorted(utt for part in parts for utt in part.ids) == whole.ids
    assert {part.form for part in parts} == {whole.form}
    check_overlap([out / name for name in SETS], by=["recording", "audio"], fail=True)


def test_a_list_of_sentences(out, tmp_path):
    lines = [f"今天{'一二三四五'[n % 5]}号。" for n in range(10)]
    (tmp_path / "list.txt").write_text("\n".join(lines), "utf-8")
    split_data(tmp_path / "list.txt", out, dev=0.2, test=0, disjoint=["text"])
    first, second = (out / "dev/sentences.txt").read_text("utf-8").split()
    assert first == second and not (out / "test").exists()


def test_the_seed_decides_and_the_jobs_do_not(data_dir, tmp_path, contents):
    data, results = data_dir(**tables()), []
    for seed, nj in ((0, 1), (0, 2), (1, 1)):
        split_data(data, tmp_path / "out", seed=seed, nj=nj)
        results.append(contents(tmp_path / "out"))
    assert results[0] == results[1] and results[0]["dev/text"] != results[2]["dev/text"]


def test_three_speakers_give_three_sets(data_dir, out, caplog):
    split_data(data_dir(**tables(3)), out, dev=0.001)
    assert list(map(len, sets(out))) == [10, 10, 10] and "larger than asked" in caplog.text


@pytest.mark.parametrize(
    ("own", "disjoint", "message"),
    [
        (tables(1), None, "has 1 speaker, too few for 3 sets"),
        (tables(1, 2), ["none"], "has 2 utterances, too few"),
        (tables(prompt=lambda s, t: "hello"), ["text"], "has 1 transcript, too few"),
        ({"text": tables()["text"]}, ["speaker"], "names no speakers"),
        (
            tables(4, 4, lambda s, t: f"w{t if s == 0 else 0}"),
            ["speaker", "text"],
            "its 4 speakers and 4 transcripts give no 3 sets",
        ),
    ],
)
def test_a_split_that_cannot_exist(data_dir, out, own, disjoint, message):
    with pytest.raises(InputError, match=message):
        split_data(data_dir(**own), out, disjoint=disjoint)
    assert not out.exists()


@pytest.mark.parametrize(
    "options",
    [
        {"dev": 0.5, "test": 0.5},
        {"dev": 0, "test": 0},
        {"dev": 0.1, "dev_hours": 1},
        {"disjoint": ["none", "text"]},
    ],
)
def test_options_that_contradict(data_dir, out, options):
    with pytest.raises(UsageError):
        split_data(data_dir(**tables()), out, **options)
