"""Damaged files give a result or our own error, and claimed sizes are not allocated."""

import contextlib
import resource
import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speechsift.core.hmm.tree import monophone_tree
from speechsift.errors import InputError
from speechsift.formats.kaldi.archive import (
    read_ark,
    read_integer_ark,
    write_ark,
    write_integer_ark,
)
from speechsift.formats.kaldi.feature_options import read_feature_options
from speechsift.formats.kaldi.model import read_gmm_model, write_model
from speechsift.formats.kaldi.scp import read_matrices
from speechsift.formats.kaldi.symbols import read_symbols
from speechsift.formats.kaldi.tree import read_tree, write_tree

READERS = {
    "binary.mdl": read_gmm_model,
    "text.mdl": read_gmm_model,
    "binary.tree": read_tree,
    "text.tree": read_tree,
    "binary.ali": lambda path: list(read_integer_ark(path)),
    "text.ali": lambda path: list(read_integer_ark(path)),
    "binary.ark": lambda path: list(read_ark(path)),
    "text.ark": lambda path: list(read_ark(path)),
    "feats.scp": lambda path: list(read_matrices(path)),
    "phones.txt": read_symbols,
    "cmvn_opts": lambda path: read_feature_options(path.parent),
}
PATCHES = st.binary(max_size=4) | st.sampled_from(
    [
        b"-1",
        b"nan",
        b"1e999",
        b"9" * 5000,
        "²".encode(),
        b"\xff\xff\xff\x7f",
        b"[",
        b"]",
        b"\n",
        b" ",
    ]
)


@pytest.fixture(scope="module")
def samples(tmp_path_factory, small_model):
    folder = tmp_path_factory.mktemp("samples")
    for form, binary in (("binary", True), ("text", False)):
        write_model(folder / f"{form}.mdl", *small_model, binary=binary)
        write_tree(folder / f"{form}.tree", monophone_tree(small_model[0].topology), binary=binary)
        write_integer_ark(folder / f"{form}.ali", [("a", np.arange(5))] * 2, binary=binary)
    places = write_ark(folder / "binary.ark", [("a", np.eye(3)), ("b", np.ones(2))])
    with open(folder / "binary.ark", "ab") as file:
        file.write(b"c \0BCM " + struct.pack("<ffii4H", 0, 1, 2, 1, 0, 1, 2, 3) + b"ab")
    (folder / "text.ark").write_text("a [\n 1 2\n 3 4 ]\nb [ 1 2 ]\n")
    (folder / "feats.scp").write_text(f"a {places['a']}[0:1,1:2]\n")
    (folder / "phones.txt").write_text("<eps> 0\na 1\n#0 2\n")
    (folder / "cmvn_opts").write_text("--norm-means=true --norm-vars=false\n")
    return folder


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=100)
@given(place=st.floats(0, 1), removed=st.integers(0, 4), patch=PATCHES)
def test_mutated_input(samples, tmp_path, name, place, removed, patch):
    whole = (samples / name).read_bytes()
    at = int(place * len(whole))
    (tmp_path / name).write_bytes(whole[:at] + patch + whole[at + removed :])
    with contextlib.suppress(InputError):
        assert READERS[name](tmp_path / name) is not None


def integers(*values):
    return b"".join(struct.pack("<bi", 4, value) for value in values)


BIG = 2**31 - 1
CLAIMS = [
    ("read_ark", b"a \0BFM " + integers(BIG, BIG)),
    ("read_ark", b"a \0BDM " + integers(20_000, 20_000)),
    ("read_ark", b"a \0BFV " + integers(-5)),
    ("read_ark", b"a \0BCM " + struct.pack("<ffii", 0, 1, 20_000, 20_000)),
    ("read_integer_ark", b"a \0B" + integers(400_000_000)),
    ("read_tree", b"\0BContextDependency " + integers(3, 1) + b"ToPdf TE " + integers(0, BIG)),
    ("read_tree", b"\0BContextDependency " + integers(3, 1) + b"ToPdf SE " + integers(0, 2**28)),
    ("read_tree", b"ContextDependency 3 1 ToPdf " + b"TE 0 1 ( " * 100_001),
    ("read_transition_model", b"\0B<TransitionModel> <Topology> " + integers(2**28)),
    ("read_transition_model", b"\0B" + b"x" * 100_000),
]
TRY_EACH = """
import sys
from speechsift.errors import InputError
from speechsift.formats.kaldi.archive import read_ark, read_integer_ark
from speechsift.formats.kaldi.model import read_transition_model
from speechsift.formats.kaldi.tree import read_tree
for reader, path in zip(sys.argv[1::2], sys.argv[2::2]):
    try:
        list(globals()[reader](path))
    except InputError as error:
        print(error.cause)
"""


def test_huge_claims_are_refused_within_a_memory_cap(tmp_path):
    arguments = []
    for number, (reader, content) in enumerate(CLAIMS):
        (tmp_path / str(number)).write_bytes(content)
        arguments += [reader, tmp_path / str(number)]
    result = subprocess.run(
        [sys.executable, "-c", TRY_EACH, *arguments],
        env={"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (500 << 20, 500 << 20)),
        capture_output=True,
        text=True,
        check=True,
    )
    causes = result.stdout.splitlines()
    assert len(causes) == len(CLAIMS)
    assert all(
        any(word in cause for word in ("limit", "cut short", "short name")) for cause in causes
    )
