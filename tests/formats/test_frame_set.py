import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift import InputError
from speechsift.formats import frame_set


def pieces(total):
    for labels in np.array_split(np.arange(total), 7):
        yield np.column_stack([labels, -labels]).astype(np.float32), labels


@pytest.fixture
def folder(tmp_path):
    frame_set.write_frame_set(tmp_path / "set", pieces(20), 20, ["a", "ə"], 1)
    return tmp_path / "set"


def test_round_trip(folder):
    found = frame_set.read_frame_set(folder)
    assert (found.classes, found.context) == (["a", "ə"], 1)
    assert found.labels.tolist() == list(range(20))
    assert np.array_equal(np.load(folder / "features.npy"), found.features)


def test_a_set_larger_than_a_bucket_is_shuffled_as_a_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(frame_set, "_BUCKET_BYTES", 4000)
    parts = list(frame_set.shuffled(pieces(5000), 5000, tmp_path, np.random.default_rng(0)))
    features, labels = map(np.concatenate, zip(*parts, strict=True))
    assert len(parts) > 10
    assert sorted(labels) == list(range(5000))
    assert np.array_equal(features[:, 0], labels)
    assert abs(np.corrcoef(labels, np.arange(5000))[0, 1]) < 0.05
    assert abs(np.corrcoef(labels[1:], labels[:-1])[0, 1]) < 0.05


def test_a_newer_version_is_refused(folder):
    (folder / "info.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        frame_set.read_frame_set(folder)


def test_a_pickle_is_not_loaded(folder):
    np.save(folder / "labels.npy", np.array([{}] * 20))
    with pytest.raises(InputError, match="damaged"):
        frame_set.read_frame_set(folder)


@pytest.mark.filterwarnings("ignore:.*(invalid|header|alias)")
@given(st.sampled_from(["info.json", "features.npy", "labels.npy"]), st.data())
def test_mutated_input_gives_a_set_or_our_error(folder, name, data):
    whole = (folder / name).read_bytes()
    start = data.draw(st.integers(0, len(whole)))
    (folder / name).write_bytes(
        whole[:start] + data.draw(st.binary(max_size=2)) + whole[start + 1 :]
    )
    try:
        found = frame_set.read_frame_set(folder)
        assert len(found.features) == len(found.labels)
    except InputError as error:
        assert error.remedy
    finally:
        (folder / name).write_bytes(whole)
