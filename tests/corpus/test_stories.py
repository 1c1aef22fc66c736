from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.corpus.stories import folder_name, read_stories
from speechsift.errors import InputError
from speechsift.runtime.ownership import result_files


def read(folder, content):
    (folder / "text").write_text("u1\nu2\nu3\n")
    (folder / "map").write_text(content)
    return read_stories(folder / "map", ["u1", "u2", "u3"], folder / "text")


def test_a_map_orders_by_id_and_segments_by_time(tmp_path):
    assert read(tmp_path, "u3 a\nu2 b\nu1 a\nu9 c") == {"a": ["u1", "u3"], "b": ["u2"]}
    assert read(tmp_path, "u1 r 10 -1\nu2 r 9.5 10\nu3 r 0 1 A") == {"r": ["u3", "u2", "u1"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u1 a\nu2 a", "has no line for u3"),
        ("u1 a\nu2 a b\nu3 a", ":2: u2 has 2 values"),
        ("u1 a\nu2 a b c\nu3 a", ":2: the segment u2"),
    ],
)
def test_broken_maps_are_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@given(st.lists(st.sampled_from([*"./\\%2Fé", "log", "utt2story"]), min_size=1, max_size=9))
def test_a_folder_name_is_one_plain_part_that_gives_its_id_back(parts):
    name = folder_name("".join(parts))
    assert "/" not in name and name[0] != "." and name not in ("log", "utt2story")
    assert unquote(name) == "".join(parts)


def test_ordinary_ids_stay_and_long_ones_stay_apart():
    assert folder_name("sw02001-A_é.1") == "sw02001-A_é.1"
    names = {folder_name("早" * 300 + ending) for ending in "ab"}
    assert len(names) == 2 and all(len(name.encode()) <= 255 for name in names)


def test_no_folder_has_a_name_that_the_output_dir_keeps_for_itself(tmp_path):
    stories = ["q", "log", ".backup", "split4", "split4utt", "split12reco", "summary.json", "Q"]
    for story in stories:
        (tmp_path / folder_name(story)).mkdir()
        (tmp_path / folder_name(story) / "vocab.txt").touch()
    assert len(result_files(tmp_path)) == len(stories)
    assert folder_name("Q") == "Q"
