"""What Kaldi's and MFA's files leave unsaid."""

import numpy as np
import pytest

from speechsift import InputError, balance_frames
from speechsift.core.hmm.topology import FINAL_STATE, HmmState, Topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.formats.kaldi.alignments import write_alignments
from speechsift.formats.kaldi.archive import read_ark
from speechsift.formats.kaldi.model import write_model
from speechsift.formats.tables import write_table
from tests.formats.test_textgrid import short_form

ALIGNED = {"u1": 12, "u2": 2}


def weight_lengths(folder):
    return {utt: weights.size for utt, weights in read_ark(folder / "frame_weights.ark")}


@pytest.fixture
def tree_dir(tmp_path):
    topology = Topology({1: (HmmState(0, 1, ((0, 0.5), (1, 0.5))), FINAL_STATE)})
    model = TransitionModel.from_tree(topology, monophone_tree(topology, [[1]]))
    write_model(tmp_path / "tree/final.mdl", model, None)
    alignments = [(utt, np.array([2] + [1] * (n - 1))) for utt, n in ALIGNED.items()]
    write_alignments(tmp_path / "tree", [alignments])
    return tmp_path / "tree"


@pytest.mark.parametrize(
    ("stated", "frames", "asked", "expected"),
    [
        (3, None, 3, ALIGNED),
        (None, None, 3, ALIGNED),
        (None, {"u1": 34, "u2": 4}, None, ALIGNED),
        (None, {"u1": 34, "u2": 4}, 3, ALIGNED),
        (None, ALIGNED, 3, {"u1": 4, "u2": 1}),  # as build_tree.sh --repeat-frames true leaves them
    ],
)
def test_chain_alignments_are_subsampled_once(tree_dir, tmp_path, stated, frames, asked, expected):
    if stated:
        (tree_dir / "frame_subsampling_factor").write_text(str(stated))
    if data := frames and tmp_path / "data":
        write_table(data / "utt2num_frames", frames)
        write_table(data / "utt2spk", dict.fromkeys(frames, "s"))
    balance_frames(tree_dir, tmp_path / "out", data=data, frame_subsampling_factor=asked)
    assert weight_lengths(tmp_path / "out") == expected
    assert (tmp_path / "out/frame_subsampling_factor").read_text() == "3\n"


@pytest.fixture
def grids(tmp_path):
    (tmp_path / "grids").mkdir()
    tiers = {"Bo - phones": ["a", "b"], "Al - phones": ["", "b", "c"]}
    (tmp_path / "grids/talk.TextGrid").write_text(short_form(tiers))
    return tmp_path / "grids"


def test_each_speakers_tier_is_an_utterance(grids, tmp_path):
    details = balance_frames(grids, tmp_path / "out", classes="phone").details
    assert (details["classes"], details["frames_before"]) == (["a", "b", "c"], [50, 100, 50])
    assert weight_lengths(tmp_path / "out") == {"talk-Al": 150, "talk-Bo": 100}
    (grids / "talk-Al.TextGrid").write_text(short_form({"phones": ["a"]}))
    with pytest.raises(InputError, match="talk-Al names both"):
        balance_frames(grids, tmp_path / "out")


def test_the_data_and_the_task_may_be_any_corpus(grids, tmp_path):
    (data := tmp_path / "data.csv").write_text("id,speaker,text\ntalk-Al,al,x y\n")
    (task := tmp_path / "task.txt").write_text("Sea, sea!\n")
    (lexicon := tmp_path / "lexicon.txt").write_text("sea c\nbee b\n")
    options = {"data": data, "spread_speakers": True, "task_lexicon": lexicon, "task_text": task}
    details = balance_frames(grids, tmp_path / "out", classes="phone", **options).details
    assert (details["frames_before"], details["frames_after"]) == ([0, 50, 50], [0, 0, 50])
