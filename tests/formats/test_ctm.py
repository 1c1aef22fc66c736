import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift import InputError
from speechsift.formats.ctm import read_ctm

CLEAN = "u1 1 0.00 0.30 sil\nu1 1 0.30 0.25 é\nu2 A 1.5 0.5 ;a\n"
ROWS = [("u1", "1", 0, 0.3, "sil"), ("u1", "1", 0.3, 0.55, "é"), ("u2", "A", 1.5, 2, ";a")]
tokens = st.text("abšə_-#0", min_size=1, max_size=5)
times = st.integers(0, 10**6).map(lambda n: n / 4)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("ctm") / "phones.ctm"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [row[:5] for row in read_ctm(path)]

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        ";; made by a tool\n\n" + CLEAN + "  ;; the end",
        CLEAN.replace("\n", " 0.93\n"),
        CLEAN.replace("\n", " NA lex spk1\r\n").replace(" ", "\t"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode("utf-8-sig"), mtime=0),
    ],
)
def test_ordinary_files_read_as_the_clean_one(read, content):
    assert read(content) == ROWS


def test_the_first_of_several_alternatives_is_taken(read):
    lines = ["* * <ALT_BEGIN>", "0 1 a", "* * <ALT>", "0 1 b", "* * <ALT_END>", "1 1 c"]
    assert [row[4] for row in read("".join(f"u 1 {line}\n" for line in lines))] == ["a", "c"]


@pytest.mark.parametrize(
    "line", ["u 1 0.1 a", "u 1 0,1 0,2 a", "u 1 -1 2 a", "u 1 0 -2 a", "u 1 nan 1 a", "u 1 0 inf a"]
)
def test_a_broken_line_is_named(read, line):
    with pytest.raises(InputError, match=r"phones\.ctm:4: "):
        read(CLEAN + line)


def test_published_files(shared_data):
    rows = list(read_ctm(shared_data / "alignments/tima_ref.ctm"))
    assert rows[0][:5] == ("5555", "A", 1.31, pytest.approx(1.43), "WHAT")
    assert {row[1] for row in rows} == {"A", "B"}
    assert not any(row[4].startswith("<ALT") for row in rows)
    assert sum(1 for _ in read_ctm(shared_data / "alignments/jsut_phones.ctm.gz")) == 315_891


@given(st.lists(st.tuples(tokens, tokens, times, times, tokens)))
def test_round_trip(read, rows):
    text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    assert read(text) == [(*row[:3], row[2] + row[3], row[4]) for row in rows]


@given(st.integers(0, len(CLEAN)), st.integers(0, 8), st.binary(max_size=6))
def test_mutated_input_gives_rows_or_our_error(read, start, length, patch):
    data = CLEAN.encode()
    try:
        rows = read(data[:start] + patch + data[start + length :])
    except InputError as error:
        assert error.path.name == "phones.ctm"
    else:
        assert all(0 <= row[2] <= row[3] for row in rows)
