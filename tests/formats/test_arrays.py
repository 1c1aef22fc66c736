import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift import InputError
from speechsift.corpus.kaldi.segments import Segment
from speechsift.formats.arrays import load_arrays, save_arrays

VALUES = st.recursive(
    st.none() | st.integers() | st.text() | st.binary() | st.floats(allow_nan=False),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.integers(), inner),
    max_leaves=8,
)


@given(VALUES)
def test_values_round_trip(tmp_path, value):
    save_arrays(tmp_path / "file", value)
    assert load_arrays(tmp_path / "file") == value


def test_arrays_and_our_records_round_trip(tmp_path):
    matrix = np.arange(6, dtype=np.float32).reshape(2, 3)
    save_arrays(tmp_path / "file", [matrix, Segment("r", 0.5, None), Path("a b")])
    loaded, *others = load_arrays(tmp_path / "file")
    np.testing.assert_array_equal(loaded, matrix, strict=True)
    assert others == [Segment("r", 0.5, None), Path("a b")]


@pytest.mark.parametrize("module", ["pathlib", "speechsift.formats.arrays"])
def test_a_file_can_name_no_type_but_our_records(tmp_path, module):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("layout.json", json.dumps({"record": [module, "Path", {}]}))
    with pytest.raises(InputError, match="not written by speechsift"):
        load_arrays(tmp_path / "file")


def test_pickled_arrays_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("layout.json", json.dumps({"array": 0}))
        with archive.open("0.npy", "w") as member:
            np.save(member, np.array([{}], dtype=object))
    with pytest.raises(InputError, match="not written by speechsift"):
        load_arrays(tmp_path / "file")


@given(st.integers(0, 400), st.binary(min_size=1, max_size=4))
def test_damage_gives_the_same_value_or_our_error(tmp_path, place, noise):
    save_arrays(tmp_path / "file", {"a": b"bytes", "b": [1, 2]})
    content = (tmp_path / "file").read_bytes()
    (tmp_path / "file").write_bytes(content[:place] + noise + content[place + len(noise) :])
    try:
        assert load_arrays(tmp_path / "file") == {"a": b"bytes", "b": [1, 2]}
    except InputError as error:
        assert "damaged" in error.cause
