import csv
import gzip
import random
import re
import shutil
import subprocess
import sys
from collections import Counter

import kaldiio
import numpy as np
import pytest

from speechsift import InputError, UsageError, balance_frames
from speechsift.formats.frame_set import read_frame_set
from speechsift.stages.frames import spool


@pytest.fixture(scope="module")
def an4(shared_data):
    return shared_data / "kaldi/an4"


def lines_of(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return [line.split() for line in file]


def integer_table(path):
    return {utt: np.array(values, int) for utt, *values in lines_of(path)}


def column(folder, name):
    with open(folder / "classes.tsv", encoding="utf-8") as file:
        return {row["name"]: int(row[name]) for row in csv.DictReader(file, delimiter="\t")}


def kaldi_phones(recipe, system="mono_ali"):
    """Each frame's phone, from what Kaldi's `ali-to-phones` printed."""
    names = {number: name for name, number in lines_of(recipe / "data/lang/phones.txt")}
    phones = {}
    for utt, _, _, seconds, phone in lines_of(recipe / f"expected/{system}.phones.ctm.gz"):
        name = re.sub("_[BIES]$", "", names.get(phone, phone))
        phones.setdefault(utt, []).extend([name] * round(float(seconds) * 100))
    return phones


def chosen_labels(folder, labels):
    chosen = integer_table(folder / "frames.txt.gz")
    return Counter(str(labels[utt][frame]) for utt in chosen for frame in chosen[utt])


def data_subset(source, target, keep):
    target.mkdir()
    for name in ("utt2spk", "utt2num_frames"):
        rows = [row for row in lines_of(source / name) if keep(row[0])]
        (target / name).write_text("".join(" ".join(row) + "\n" for row in rows))
    return target


@pytest.mark.parametrize("corpus", ["an4", "speechocean"])
@pytest.mark.parametrize(("classes", "system"), [("phone", "mono_ali"), ("pdf", "tri1_ali")])
def test_each_class_gets_its_quota_of_the_frames_that_kaldi_gives_it(
    shared_data, tmp_path, corpus, classes, system
):
    recipe = shared_data / "kaldi" / corpus
    labels = (
        kaldi_phones(recipe)
        if classes == "phone"
        else integer_table(recipe / f"expected/{system}.pdfs.txt.gz")
    )
    natural = {
        str(k): n for k, n in Counter(np.concatenate(list(labels.values())).tolist()).items()
    }
    balance_frames(recipe / "exp" / system, tmp_path, classes=classes, frames_per_class=400)
    assert +Counter(column(tmp_path, "frames")) == natural
    assert chosen_labels(tmp_path, labels) == {name: min(n, 400) for name, n in natural.items()}


def test_the_tables_agree(an4, tmp_path):
    summary = balance_frames(an4 / "exp/tri1_ali", tmp_path, fraction=0.065)
    pdfs = integer_table(an4 / "expected/tri1_ali.pdfs.txt.gz")
    chosen = integer_table(tmp_path / "frames.txt.gz")
    weights = kaldiio.load_scp(str(tmp_path / "frame_weights.scp"))
    assert list(weights) == list(chosen) == sorted(pdfs)
    for utt, frames in chosen.items():
        assert np.array_equal(weights[utt], np.isin(np.arange(len(pdfs[utt])), frames))
    total = round(0.065 * sum(map(len, pdfs.values())))
    counts = np.array(list(column(tmp_path, "chosen").values()))
    assert summary.after["frames"] == counts.sum() == sum(map(len, chosen.values())) == total
    assert summary.details["frames_after"] == counts.tolist()
    by_pdf = np.bincount(np.concatenate([pdfs[utt][chosen[utt]] for utt in chosen]))
    for name, expected in (("priors.vec", counts), ("pdf_priors.vec", by_pdf)):
        priors = np.array((tmp_path / name).read_text().split()[1:-1], float)
        assert priors == pytest.approx(expected / total, rel=1e-4)


@pytest.mark.parametrize(("common", "expected"), [(50, 2000), (500, 4910)])
def test_the_default_is_a_tenth_unless_classes_would_get_too_few(tmp_path, common, expected):
    (tmp_path / "a.ctm").write_text(f"u 1 0 1 rare\nu 1 1 {common} common\n")
    balance_frames(tmp_path / "a.ctm", tmp_path / "out", classes="phone")
    assert column(tmp_path / "out", "chosen") == {"common": expected, "rare": 100}


def test_jobs_do_not_change_the_bytes(an4, tmp_path, contents, local_launcher):
    def result(**options):
        folder = tmp_path / "out"
        data = an4 / "data/train"
        balance_frames(an4 / "exp/mono_ali", folder, data=data, write_frames=True, **options)
        return contents(folder)

    first = result(context=0)
    assert result(context=0, nj=2) == first
    assert result(context=0, cmd=local_launcher) == first
    assert result(context=0, seed=1)["frames.txt.gz"] != first["frames.txt.gz"]


def test_the_draw_is_uniform_across_blocks(an4, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "BATCH_VALUES", 20_000)
    balance_frames(an4 / "exp/mono_ali", tmp_path, classes="phone", frames_per_class=3000)
    phones, chosen = kaldi_phones(an4), integer_table(tmp_path / "frames.txt.gz")
    assert max(chosen_labels(tmp_path, phones).values()) == 3000
    marks = np.concatenate(
        [np.isin(np.flatnonzero(np.array(phones[u]) == "SIL"), chosen[u]) for u in chosen]
    )
    assert [part.sum() for part in np.array_split(marks, 5)] == pytest.approx([600] * 5, abs=70)


def test_each_epoch_has_its_quotas_of_new_frames_from_every_speaker(an4, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "BATCH_VALUES", 20_000)
    options = {"classes": "phone", "frames_per_class": 500, "epochs": 3, "write_frames": True}
    data, phones = an4 / "data/train", kaldi_phones(an4)
    summary = balance_frames(an4 / "exp/mono_ali", tmp_path, data=data, context=0, **options)
    natural, used = Counter(phone for row in phones.values() for phone in row), set()
    utt2spk = dict(lines_of(data / "utt2spk"))
    silence = Counter(utt2spk[utt] for utt in phones for phone in phones[utt] if phone == "SIL")
    for folder in (tmp_path / f"epochs/{epoch}" for epoch in (1, 2, 3)):
        quotas = {name: min(n, 500) for name, n in natural.items()}
        written, chosen = read_frame_set(folder), integer_table(folder / "frames.txt.gz")
        assert chosen_labels(folder, phones) == quotas
        assert Counter(written.classes[label] for label in written.labels) == quotas
        weights = kaldiio.load_scp(str(folder / "frame_weights.scp"))
        assert all(np.array_equal(np.flatnonzero(weights[utt]), chosen[utt]) for utt in chosen)
        shares = Counter(utt2spk[u] for u in chosen for t in chosen[u] if phones[u][t] == "SIL")
        assert all(abs(shares[s] - 500 * n / natural["SIL"]) < 1 for s, n in silence.items())
        used |= {(utt, frame) for utt in chosen for frame in chosen[utt]}
    assert len(used) == sum(min(n, 1500) for n in natural.values())
    assert summary.after["frames_in_any_epoch"] == len(used)


def test_edge_silence_and_phones_outside_the_task_are_left_out(an4, tmp_path):
    (tmp_path / "text").write_text("u1 yes no\n")
    balance_frames(
        an4 / "exp/mono_ali",
        tmp_path / "out",
        fraction=1,
        trim_silence=True,
        task_lexicon=an4 / "data/local/dict",
        task_text=tmp_path / "text",
    )
    chosen = integer_table(tmp_path / "out/frames.txt.gz")
    for utt, phones in kaldi_phones(an4).items():
        speech = [t for t, phone in enumerate(phones) if phone != "SIL"]
        inside = range(speech[0], speech[-1] + 1)
        wanted = [t for t in inside if phones[t] in ("SIL", "Y", "EH", "S", "N", "OW")]
        assert chosen[utt].tolist() == wanted


def test_speakers_get_equal_shares(an4, tmp_path):
    data = an4 / "data/train"
    utt2spk, phones = dict(lines_of(data / "utt2spk")), kaldi_phones(an4)
    size = 10 * len(set(utt2spk.values()))
    options = {"classes": "phone", "frames_per_class": size, "spread_speakers": True}
    balance_frames(an4 / "exp/mono_ali", tmp_path, data=data, **options)
    chosen = integer_table(tmp_path / "frames.txt.gz")
    shares = Counter(utt2spk[u] for u in chosen for t in chosen[u] if phones[u][t] == "SIL")
    assert set(shares.values()) == {10}


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("aligned_together", [True, False])
def test_cross_validation_and_chain_weights(an4, tmp_path, factor, aligned_together):
    train = data_subset(an4 / "data/train", tmp_path / "train", lambda utt: utt < "m")
    held = an4 / "data/test"
    if aligned_together:
        held = data_subset(an4 / "data/train", tmp_path / "cv", lambda utt: utt >= "m")
    out = tmp_path / "out"
    options = {"classes": "phone", "frames_per_class": 5, "frame_subsampling_factor": factor}
    balance_frames(an4 / "exp/mono_ali", out, data=train, cv_data=held, **options)
    weights = dict(kaldiio.load_ark(str(out / "frame_weights.ark")))
    lengths = dict(lines_of(train / "utt2num_frames") + lines_of(held / "utt2num_frames"))
    assert {u: len(w) for u, w in weights.items()} == {
        u: (int(n) + factor - 1) // factor for u, n in lengths.items()
    }
    assert all(weights[utt].all() for utt, _ in lines_of(held / "utt2spk"))
    assert list(integer_table(out / "frames.txt.gz")) == [u for u, _ in lines_of(train / "utt2spk")]
    subsampled = {utt: phones[::factor] for utt, phones in kaldi_phones(an4).items()}
    assert set(chosen_labels(out, subsampled).values()) == {5}


def test_written_frames_are_the_chosen_ones_spliced(an4, tmp_path, monkeypatch):
    monkeypatch.chdir(an4)
    options = {"classes": "pdf", "frames_per_class": 1, "context": 1, "delta_order": 0}
    balance_frames("exp/mono_ali", tmp_path, data="data/train", write_frames=True, **options)
    stored = kaldiio.load_scp("data/train/feats.scp")
    pdfs = integer_table(an4 / "expected/mono_ali.pdfs.txt.gz")
    written = read_frame_set(tmp_path)
    rows = dict(zip(written.labels.tolist(), written.features, strict=True))
    for utt, frames in integer_table(tmp_path / "frames.txt.gz").items():
        for t in frames:
            x = np.pad(
                (stored[utt] - stored[utt].mean(0)) / stored[utt].std(0), ((1,), (0,)), "edge"
            )
            assert rows.pop(pdfs[utt][t]) == pytest.approx(x[t : t + 3].ravel(), abs=1e-3)
    assert not rows


def test_a_ctm_in_any_order_gives_what_its_alignment_dir_gives(an4, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "BATCH_VALUES", 20_000)
    rows = lines_of(an4 / "expected/mono_ali.phones.ctm.gz")
    lines = [" ".join(row) + "\n" for row in rows]
    results = []
    for order in (lines, random.Random(0).sample(lines, len(lines))):
        (tmp_path / "phones").write_text("".join(order))
        balance_frames(tmp_path / "phones", tmp_path / "out", classes="phone")
        results.append((tmp_path / "out/frame_weights.ark").read_bytes())
    assert results[0] == results[1]
    natural = Counter(phone for phones in kaldi_phones(an4).values() for phone in phones)
    assert sorted(column(tmp_path / "out", "frames").values()) == sorted(natural.values())


def test_gaps_channels_and_overlaps_in_a_ctm(tmp_path, caplog):
    ctm, out = tmp_path / "a.ctm", tmp_path / "out"
    ctm.write_text("r A 0.02 0.06 a\nr A 0.05 0.06 b\nr B 0 0.03 a\nq 1 0.03 0.03 b\n")
    summary = balance_frames(ctm, out, fraction=1)
    assert lines_of(out / "frames.txt.gz") == [
        ["q", "3", "4", "5"],
        ["r-A", *map(str, range(2, 11))],
        ["r-B", "0", "1", "2"],
    ]
    assert column(out, "chosen") == {"a_0": 2, "a_1": 2, "a_2": 2, "b_0": 3, "b_1": 3, "b_2": 3}
    assert summary.details["unlabelled_frames"] == 5
    assert "a.ctm:2: this phone overlaps" in caplog.text
    balance_frames(ctm, out, classes="phone", gap_label="sil", frame_shift=0.005)
    assert column(out, "frames") == {"a": 12, "b": 18, "sil": 10}


def test_weights_from_times_are_as_long_as_the_features(tmp_path):
    (tmp_path / "a.ctm").write_text("long 1 0 0.32 a\nshort 1 0 0.2 a\n")
    data = tmp_path / "data"
    data.mkdir()
    (data / "text").write_text("long a\nshort a\n")
    (data / "utt2num_frames").write_text("long 30\nshort 30\n")
    balance_frames(tmp_path / "a.ctm", tmp_path / "out", data=data)
    weights = kaldiio.load_ark(str(tmp_path / "out/frame_weights.ark"))
    assert [(len(vector), vector.sum()) for _, vector in weights] == [(30, 30), (30, 20)]
    with pytest.raises(InputError, match="Check --frame-shift"):
        balance_frames(tmp_path / "a.ctm", tmp_path / "out", data=data, frame_shift=0.005)


def test_published_ctms(shared_data, tmp_path):
    jsut = shared_data / "alignments/jsut_phones.ctm.gz"
    summary = balance_frames(jsut, tmp_path)
    seconds = sum(float(row[3]) for row in lines_of(jsut))
    assert summary.before["frames"] == pytest.approx(100 * seconds, rel=1e-4)
    balance_frames(shared_data / "alignments/tima_ref.ctm", tmp_path)
    assert list(integer_table(tmp_path / "frames.txt.gz")) == ["5555-A", "5555-B"]


def test_published_textgrids(shared_data, tmp_path):
    grids, out = shared_data / "alignments/textgrid", tmp_path / "out"
    with pytest.raises(InputError, match=r"bobby_words_with_newlines.*--tier"):
        balance_frames(grids, out)
    balance_frames(
        grids / "bobby_words_with_newlines.TextGrid", out, tier='"word"', classes="phone"
    )
    assert "RIPPED Verb" in column(out, "frames")
    shutil.copytree(grids, tmp_path / "grids", ignore=shutil.ignore_patterns("bobby_words*"))
    balance_frames(tmp_path / "grids", out, fraction=1)
    chosen = integer_table(out / "frames.txt.gz")
    assert len(chosen) == 5
    assert chosen["mary"].tolist() == chosen["mary_longfile"].tolist() == list(range(32, 152))
    assert {"ð_0", "DH_1", "ə_2"} <= column(out, "frames").keys()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no frames to choose from"),
        ("u 1 0 1 a\nv 1 0 1 a\nu 1 0 1 a\n", ":3: .* line 1, one lies within"),
        ("u 1 0 1e300 a\n", ":1: a time lies past the limit"),
        ("u 4 4 4 3 7 7\nv 4 4\n", ":2: .* check that this is a CTM"),
    ],
)
def test_bad_ctms(tmp_path, content, message):
    (tmp_path / "a.ctm").write_text(content)
    with pytest.raises(InputError, match=message):
        balance_frames(tmp_path / "a.ctm", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("tri1_ali/ali.1.gz", "ali.1.gz", "not made with this folder's final.mdl"),
        ("mono_ali/ali.1.gz", "ali.2.gz", "is repeated from ali.1.gz"),
    ],
)
def test_alignments_that_do_not_belong(an4, tmp_path, source, target, message):
    shutil.copytree(an4 / "exp/mono_ali", tmp_path / "ali", copy_function=shutil.copyfile)
    shutil.copyfile(an4 / "exp" / source, tmp_path / "ali" / target)
    with pytest.raises(InputError, match=message):
        balance_frames(tmp_path / "ali", tmp_path / "out")


def test_features_of_another_length(an4, tmp_path):
    data = data_subset(an4 / "data/train", tmp_path / "data", lambda utt: True)
    table = data / "utt2num_frames"
    table.write_text(table.read_text().replace("\n", "0\n", 1))
    with pytest.raises(InputError, match=r"frames here, and .* in its alignment"):
        balance_frames(an4 / "exp/mono_ali", tmp_path / "out", data=data)


@pytest.mark.parametrize(
    "options",
    [
        {"fraction": 0.1, "frames_per_class": 5},
        {"spread_speakers": True},
        {"write_frames": True},
        {"classes": "pdf"},
    ],
)
def test_contradictory_options(tmp_path, options):
    (tmp_path / "a.ctm").write_text("u 1 0 1 a\n")
    with pytest.raises(UsageError):
        balance_frames(tmp_path / "a.ctm", tmp_path / "out", **options)


def test_torch_is_not_imported(tmp_path):
    (tmp_path / "a.ctm").write_text("u 1 0 1 a\n")
    code = "import speechsift as s, sys; s.balance_frames('a.ctm', 'out'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert "speechsift.stages.frames.method.draw" in modules
    assert "torch" not in modules


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u 1 0 1e9 a\n", "past the limit"),
        ('"ooTextFile" "TextGrid" 0 1 1 "IntervalTier" "phones" 0 1 1e12 0 1 "a"', "ends where"),
    ],
)
def test_claimed_sizes_are_refused_within_a_memory_cap(capped_cli, tmp_path, content, message):
    (tmp_path / "phones").write_text(content)
    result = capped_cli("balance-frames", "phones", "out", status=1, cwd=tmp_path)
    assert message in result.stderr
