import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats import vector_fst
from speechsift.formats.vector_fst import Fst, from_bytes, from_library, to_bytes, to_library

STATES, LABELS = st.integers(0, 3), st.integers(0, 2**31 - 1)
COSTS = st.floats(-1024, width=32)
ARCS = st.lists(st.tuples(STATES, STATES, LABELS, LABELS, COSTS), max_size=8)
EXAMPLE = [(0, 1, 1, 2, 0.5), (0, 2, 0, 1, 0.0), (1, 3, 2, 0, 1.25)]


def made(arcs, finals=(np.inf, np.inf, 0.0, 2.0)):
    table = np.array(arcs, float).reshape(-1, 5)
    return Fst(0, np.array(finals), *table[:, :4].astype(np.int32).T, table[:, 4])


def listed(fst):
    columns = fst.sources, fst.targets, fst.inputs, fst.outputs, fst.costs
    return fst.start, fst.final_costs.tolist(), sorted(zip(*columns, strict=True))


@given(ARCS, st.lists(COSTS, min_size=4, max_size=4))
def test_round_trips_through_bytes_and_through_openfst(arcs, finals):
    fst = made(arcs, finals)
    assert listed(from_bytes(to_bytes(fst))) == listed(from_library(to_library(fst))) == listed(fst)


@pytest.mark.usefixtures("kaldi")  # for OpenFst's programs, which come with it
@pytest.mark.parametrize("arc_type", ["standard", "log"])
@pytest.mark.parametrize(
    "form", [["--fst_type=vector"], ["--fst_type=const"], ["--fst_type=const", "--fst_align"]]
)
def test_what_fstcompile_writes_is_read(tmp_path, arc_type, form):
    (tmp_path / "words").write_text("<eps> 0\na 1\nbé 2\n", encoding="utf-8")
    text = "0 1 a bé 0.5\n0 2 <eps> a\n1 3 bé <eps> 1.25\n2\n3 2\n"
    (tmp_path / "text").write_text(text, encoding="utf-8")
    tables = ["--isymbols=words", "--osymbols=words", "--keep_isymbols", "--keep_osymbols"]
    command = ["fstcompile", f"--arc_type={arc_type}", *form, *tables, "text", "fst"]
    subprocess.run(command, cwd=tmp_path, check=True)
    fst, symbols = vector_fst.read_with_symbols(tmp_path / "fst")
    assert listed(fst) == listed(made(EXAMPLE))
    assert symbols == {0: b"<eps>", 1: b"a", 2: "bé".encode()}


def test_every_truncation_is_refused():
    data = to_bytes(made(EXAMPLE))
    for size in range(len(data)):
        with pytest.raises(InputError):
            from_bytes(data[:size])


@pytest.mark.parametrize("value", [0x01, 0x7F, 0xFF])
def test_any_changed_byte_gives_a_sound_fst_or_our_error(value):
    data, refused = to_bytes(made(EXAMPLE)), 0
    for place in range(len(data)):
        try:
            fst = from_bytes(data[:place] + bytes([value]) + data[place + 1 :])
        except InputError:
            refused += 1
        else:
            assert set(fst.targets) <= set(range(len(fst.final_costs)))
    assert refused > 50


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_STATES"])
def test_limits(monkeypatch, tmp_path, limit):
    (tmp_path / "fst").write_bytes(to_bytes(made(EXAMPLE)))
    monkeypatch.setattr(vector_fst, limit, 3)
    with pytest.raises(InputError, match="past the limit"):
        vector_fst.read_vector_fst(tmp_path / "fst")
