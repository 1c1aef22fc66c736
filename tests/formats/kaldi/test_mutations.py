"""Sizes that a damaged file claims are not allocated."""

import resource
import struct
import subprocess
import sys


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
    ("read_transition_model", b"\0B" + b" " * 100_000 + b"<Other> "),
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
