import gzip
import pickle
import struct
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from speechsift.errors import InputError
from speechsift.formats.kaldi.archive import (
    read_ark,
    read_integer_ark,
    read_matrix,
    write_ark,
    write_integer_ark,
    write_matrix,
)
from speechsift.formats.kaldi.scp import MatrixTable, read_matrices

ROWS = np.arange(24, dtype=np.float32).reshape(8, 3)
ARRAYS = hnp.arrays(
    np.float32,
    hnp.array_shapes(max_dims=2),
    elements=st.floats(width=32, allow_nan=False, allow_infinity=False),
)


def compressed(kind, body):
    """Two rows and two columns, whose codes span -1 to 3."""
    return kind + b" " + struct.pack("<ffii", -1, 4, 2, 2) + body


# CM stores columns: four percentiles each, then bytes that are 0, 64, 192 and 255 at those.
PERCENTILES = struct.pack("<4H", 0, 16384, 49151, 65535)
FORMS = {
    "CM": b"\0B" + compressed(b"CM", 2 * PERCENTILES + bytes([0, 192, 64, 255])),
    "CM2": b"\0B" + compressed(b"CM2", PERCENTILES),
    "CM3": b"\0B" + compressed(b"CM3", bytes([0, 64, 191, 255])),
    "float": b"\0BFM " + struct.pack("<bibi4f", 4, 2, 4, 2, -1, 0, 2, 3),
    "double": b"\0BDM " + struct.pack("<bibi4d", 4, 2, 4, 2, -1, 0, 2, 3),
    "text": b" [\n  -1 0 \n  2 3e0 ]\n",
    "text with CRLF": b" [\r\n  -1 0\r\n  2 3 ]\r\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix_reads_alone_in_an_archive_and_by_offset(tmp_path, form):
    (tmp_path / "one.mat").write_bytes(FORMS[form])
    (tmp_path / "raw.ark").write_bytes(b"a " + FORMS[form] + b"b " + FORMS[form])
    (tmp_path / "feats.scp").write_text(f"b raw.ark:{4 + len(FORMS[form])}\nc one.mat\n")
    found = [*read_ark(tmp_path / "raw.ark"), *read_matrices(tmp_path / "feats.scp")]
    assert [key for key, _ in found] == ["a", "b", "b", "c"]
    for matrix in (read_matrix(tmp_path / "one.mat"), *(matrix for _, matrix in found)):
        np.testing.assert_allclose(matrix, [[-1, 0], [2, 3]], atol=0.01)


@pytest.mark.parametrize("method", range(2, 8))
def test_each_compression_reads_as_kaldi_reads_it(kaldi, tmp_path, method):
    write_ark(tmp_path / "in", [("a", np.random.default_rng(0).uniform(0, 1, (30, 4)))])
    kaldi(f"copy-feats --compress --compression-method={method} ark:in ark:small", tmp_path)
    kaldi("copy-feats ark:small ark,t:text", tmp_path)
    ours, theirs = (dict(read_ark(tmp_path / name))["a"] for name in ("small", "text"))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize(
    ("suffix", "expected"),
    [
        ("[3:5]", ROWS[3:6]),
        ("[3:5,1:2]", ROWS[3:6, 1:]),
        ("[:,0:0]", ROWS[:, :1]),
        ("[6:9]", ROWS[6:]),
    ],
)
def test_ranges_include_both_ends(tmp_path, suffix, expected):
    places = write_ark(tmp_path / "raw.ark", [("a", ROWS)])
    table = MatrixTable(tmp_path / "feats.scp", {"a": places["a"] + suffix})
    assert np.array_equal(dict(table.read())["a"], expected)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("raw.ark:2[5:3]", "range"),
        ("raw.ark:2[0:50]", "range"),
        ("raw.ark:2[0:1,0:3]", "range"),
        ("lost.ark:2", "does not exist"),
        ("raw.ark:9999", "cut short"),
        ("raw.ark:999999999999999999", "cut short"),
        ("touch ran |", "not run"),
    ],
)
def test_a_bad_entry_is_named(tmp_path, value, message):
    write_ark(tmp_path / "raw.ark", [("a", ROWS)])
    (tmp_path / "feats.scp").write_text(f"utt7 {value}\n")
    with pytest.raises(InputError, match=f"utt7.*{message}"):
        list(read_matrices(tmp_path / "feats.scp"))


def test_relative_paths_start_at_the_working_dir_then_the_recipe_then_the_table(
    tmp_path, monkeypatch
):
    folders = [tmp_path / "elsewhere", tmp_path / "my récipe", tmp_path / "my récipe/data/train"]
    for number, folder in enumerate(folders):
        write_ark(folder / "mfcc/raw a.ark", [("a", ROWS + number)])
    (folders[2] / "feats.scp").write_text("a mfcc/raw a.ark:2\n")
    monkeypatch.chdir(folders[0])
    for number, folder in enumerate(folders):
        assert dict(read_matrices(folders[2] / "feats.scp"))["a"][0, 0] == number
        (folder / "mfcc/raw a.ark").unlink()


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("before", [b"", b"a " + FORMS["float"]])
def test_pickles_are_refused_unopened(tmp_path, before):
    (tmp_path / "raw.ark").write_bytes(before + b"b PKL" + pickle.dumps(Trap(tmp_path / "ran")))
    (tmp_path / "feats.scp").write_text(f"b raw.ark:{len(before) + 2}\n")
    for name in ("raw.ark", "feats.scp"):
        with pytest.raises(InputError, match="pickle"):
            list(read_matrices(tmp_path / name))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("form", FORMS)
def test_an_archive_cut_anywhere_within_an_entry_is_an_error(tmp_path, form):
    entry = b"a " + FORMS[form]
    for length in range(1, len(entry.rstrip(b"\r\n"))):
        (tmp_path / "raw.ark").write_bytes(entry + entry[:length])
        with pytest.raises(InputError, match=r"cut short|where a number"):
            list(read_ark(tmp_path / "raw.ark"))


def test_cut_gzip_is_an_error(tmp_path):
    (tmp_path / "ali.gz").write_bytes(gzip.compress(b"a 1 2 3\n" * 50)[:-9])
    with pytest.raises(InputError, match="cut short"):
        list(read_integer_ark(tmp_path / "ali.gz"))


@pytest.mark.parametrize("method", [2, 3, 5])
def test_compressed_matrices_have_the_bits_that_kaldiio_gives(tmp_path, method):
    frames = np.random.default_rng(0).normal(3, 20, (300, 13)).astype(np.float32)
    kaldiio.save_ark(str(tmp_path / "ark"), {"a": frames}, compression_method=method)
    ours, theirs = (dict(read(str(tmp_path / "ark")))["a"] for read in (read_ark, kaldiio.load_ark))
    np.testing.assert_array_equal(ours, theirs)


@given(ARRAYS, st.booleans())
def test_arrays_round_trip(tmp_path, array, binary):
    write_matrix(tmp_path / "mat", array, binary=binary)
    assert np.array_equal(read_matrix(tmp_path / "mat").astype(np.float32), array)


@given(
    st.dictionaries(st.text("ab_0é早", min_size=1), st.lists(st.integers(0, 2**31 - 1))),
    st.booleans(),
)
def test_integer_archives_round_trip(tmp_path, rows, binary):
    entries = [(key, np.array(row, np.int32)) for key, row in rows.items()]
    write_integer_ark(tmp_path / "ali.gz", entries, binary=binary)
    assert {key: row.tolist() for key, row in read_integer_ark(tmp_path / "ali.gz")} == rows
