import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift import InputError, UsageError
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import legacy_encoding, read_lines, write_lines

CLEAN = "a Šárka voilà\nb 早上 好\n"
TABLE = {"a": "Šárka voilà", "b": "早上 好"}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.rstrip().encode(),
        CLEAN.replace("\n", "\n \n\n").encode(),
        CLEAN.replace("a Š", "a \t Š").replace("b ", "b\t").encode(),
        gzip.compress(CLEAN.encode()),
        gzip.compress(CLEAN.encode("utf-16")),
    ],
    ids=range(11),
)
def test_a_messy_file_reads_as_the_clean_one(tmp_path, content):
    (tmp_path / "text").write_bytes(content)
    assert read_table(tmp_path / "text") == TABLE


def test_legacy_bytes_are_windows_1252_with_a_warning(tmp_path, caplog):
    (tmp_path / "lexicon").write_bytes(b"A AH\nCAF\xc9  K AE0 F EY1\n")
    assert "CAFÉ" in read_table(tmp_path / "lexicon")
    assert "lexicon:2: not UTF-8" in caplog.text


def test_another_encoding_can_be_named(tmp_path):
    (tmp_path / "text").write_bytes("b 早上 好\n".encode("gbk"))
    with legacy_encoding("gbk"):
        assert read_table(tmp_path / "text") == {"b": "早上 好"}
    with pytest.raises(UsageError, match="no such encoding"), legacy_encoding("klingon"):
        pass


@pytest.mark.parametrize("space", ["\u00a0", "\u3000"])
def test_other_white_space_separates_with_a_warning(tmp_path, caplog, space):
    (tmp_path / "text").write_text(f"a b\nc d{space}e\n", encoding="utf-8")
    assert read_table(tmp_path / "text")["c"] == "d e"
    assert f"text:2: U+{ord(space):04X}" in caplog.text


def test_ids_are_text_and_come_out_sorted_by_bytes(tmp_path):
    keys = ["é", "13_1", "1_2", "000123", "Z", "a", "\U0001f600", "\uff21"]
    write_table(tmp_path / "table", dict.fromkeys(keys, "x"))
    written = [line.split()[0] for line in (tmp_path / "table").read_bytes().splitlines()]
    assert written == sorted(key.encode() for key in keys)


def test_a_repeated_id_is_named_with_both_lines(tmp_path):
    (tmp_path / "text").write_text("utt7 a\nutt8 b\nutt7 c\n")
    with pytest.raises(InputError, match="text:3: the id utt7 is repeated from line 1"):
        read_table(tmp_path / "text")


def test_truncated_gzip_is_refused(tmp_path):
    (tmp_path / "text.gz").write_bytes(gzip.compress(CLEAN.encode() * 100)[:-20])
    with pytest.raises(InputError, match="cut short"):
        list(read_lines(tmp_path / "text.gz"))


def test_an_endless_line_is_refused_under_a_memory_cap(tmp_path, capped_cli):
    digits = "".join(map(str, range(5000)))  # varied, to pass gzip's own limit
    megabyte = gzip.compress(digits.encode() * 56)
    (tmp_path / "text.gz").write_bytes(megabyte * 4096)
    result = capped_cli("reorder-lexicon", tmp_path / "text.gz", tmp_path / "out", status=1)
    assert "longer than the limit of 64 MiB" in result.stderr


def test_line_numbers_hold_across_blocks(tmp_path):
    write_lines(tmp_path / "text", (f"{number} {'x' * 90}" for number in range(1, 30_000)))
    assert all(line.startswith(f"{number} ") for number, line in read_lines(tmp_path / "text"))


WORD = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)


@given(st.dictionaries(WORD, st.lists(WORD, max_size=3).map(" ".join)), st.booleans())
def test_tables_round_trip(tmp_path, table, compressed):
    path = tmp_path / ("table.gz" if compressed else "table")
    write_table(path, table)
    assert read_table(path, allow_empty=True) == table


@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", CLEAN.encode()]), st.binary(max_size=60))
def test_any_bytes_give_valid_text_or_our_error(tmp_path, head, tail):
    (tmp_path / "text").write_bytes(head + tail)
    try:
        lines = [line for _, line in read_lines(tmp_path / "text")]
    except InputError as error:
        assert error.path == tmp_path / "text"
    else:
        assert all(line.encode() and "\r" not in line for line in lines)
