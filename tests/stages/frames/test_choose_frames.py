from collections import Counter

import numpy as np
import pytest

from speechsift import InputError, UsageError, balance_frames, choose_frames
from speechsift.formats.frame_tables import read_frames
from speechsift.formats.kaldi.archive import read_integer_ark
from speechsift.formats.tables import read_table
from speechsift.stages.frames import spool


@pytest.mark.parametrize("by_speaker", [False, True])
def test_the_function_gives_what_the_command_writes(shared_data, tmp_path, monkeypatch, by_speaker):
    monkeypatch.setattr(spool, "BATCH_VALUES", 50_000)
    an4, options = shared_data / "kaldi/an4", {"fraction": 0.1, "temperature": 0.3, "seed": 5}
    data = {"data": an4 / "data/train", "spread_speakers": by_speaker}
    summary = balance_frames(an4 / "exp/mono_ali", tmp_path, classes="pdf", **data, **options)
    pdfs = dict(reversed(list(read_integer_ark(an4 / "expected/mono_ali.pdfs.txt.gz"))))
    speakers = read_table(an4 / "data/train/utt2spk") if by_speaker else None
    chosen = choose_frames(pdfs, speakers=speakers, **options)
    np.testing.assert_equal(chosen.frames, read_frames(tmp_path))
    priors = np.array((tmp_path / "priors.vec").read_text().split()[1:-1], float)
    assert chosen.priors == pytest.approx(priors, rel=1e-5)
    assert chosen.summary.lines == summary.lines


def test_the_function_gives_the_epochs_that_the_command_writes(shared_data, tmp_path):
    an4, options = shared_data / "kaldi/an4", {"fraction": 0.1, "epochs": 2}
    balance_frames(an4 / "exp/mono_ali", tmp_path, classes="pdf", nj=2, **options)
    pdfs = dict(read_integer_ark(an4 / "expected/mono_ali.pdfs.txt.gz"))
    written = [read_frames(tmp_path / f"epochs/{epoch}") for epoch in (1, 2)]
    np.testing.assert_equal(choose_frames(pdfs, **options).epochs, written)


@pytest.mark.parametrize(
    ("labels", "classes", "counts"),
    [
        ([["s"] * 9 + ["a_B", ""], [], ["b"] * 3], ["a_B", "b", "s"], [1, 2, 2]),
        ([[3] * 9 + [0, -100], [], np.ones(3, np.uint8)], [0, 1, 2, 3], [1, 2, 0, 2]),
    ],
)
def test_each_class_gives_its_quota_and_no_unlabelled_frame_is_chosen(labels, classes, counts):
    chosen = choose_frames(labels, frames_per_class=2)
    found = Counter(labels[utt][frame] for utt in range(3) for frame in chosen.frames[utt])
    assert chosen.classes == classes
    assert [found[name] for name in classes] == counts and found.total() == 5
    assert chosen.priors.tolist() == [count / 5 for count in counts]


@pytest.mark.parametrize(
    ("labels", "options", "error", "message"),
    [
        ([0, 1, 1], {}, InputError, r"labels\[0\] is not a row"),
        ({"u": [0.5]}, {}, InputError, r"labels\['u'\] is not a row"),
        ([[0], ["a"]], {}, InputError, "both numbers and strings"),
        ([[-1], []], {}, InputError, "no frame has a class"),
        ([[10**12]], {}, InputError, "past the limit"),
        ("exp/mono_ali", {}, InputError, "of type str"),
        ([[0], [1]], {"speakers": ["ann"]}, InputError, "speakers has nothing for"),
        ([[0]], {"fraction": 2}, UsageError, "at most 1"),
        ([[0]], {"fraction": 1, "frames_per_class": 1}, UsageError, "not both"),
    ],
)
def test_bad_input_is_explained(labels, options, error, message):
    with pytest.raises(error, match=message):
        choose_frames(labels, **options)
