import gzip
import logging
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats import text, unzipping
from speechsift.formats.text import open_binary, read_blocks, read_lines, typed_lines

DATA = random.Random(0).randbytes(200_000)


def repeated(path, piece, megabytes):
    path.write_bytes(gzip.compress(piece * ((1 << 20) // len(piece))) * megabytes)
    return path


@pytest.mark.parametrize("piece", [b"\n", b"\r", b"a\n"])
def test_billions_of_lines_are_refused_before_any_is_read(tmp_path, piece):
    with pytest.raises(InputError, match=r"text\.gz: unpacks past the limit of 20,000,000 lines"):
        next(read_lines(repeated(tmp_path / "text.gz", piece, 3000)))


@pytest.mark.parametrize("action", [lambda file: file.read(), lambda file: file.seek(1 << 40)])
def test_binary_data_has_a_limit_too(tmp_path, monkeypatch, action):
    monkeypatch.setattr(unzipping, "FREE_BYTES", 4 << 20)
    path = repeated(tmp_path / "ark.gz", b"\0", 100)
    with pytest.raises(InputError, match="limit of 4 MiB"), open_binary(path) as file:
        action(file)


def test_a_file_that_repeats_itself_within_the_limits_is_read_whole(tmp_path):
    with open_binary(repeated(tmp_path / "text.gz", b"yes\n", 5)) as file:
        assert file.read() == b"yes\n" * (5 << 18)


def test_the_dullest_corpus_passes_at_any_size(tmp_path, monkeypatch):
    monkeypatch.setattr(unzipping, "FREE_BYTES", 0)
    monkeypatch.setattr(unzipping, "FREE_LINES", 0)
    lines = "".join(f"speaker-utterance{n:08} {'the same words ' * 9}\n" for n in range(50_000))
    (path := tmp_path / "text.gz").write_bytes(gzip.compress(lines.encode()))
    assert sum(1 for _ in read_lines(path)) == 50_000


@given(st.lists(st.tuples(st.integers(0, len(DATA)), st.integers(0, 99_999)), max_size=4))
def test_seeking_gives_the_bytes_of_the_plain_file(tmp_path_factory, reads):
    path = tmp_path_factory.getbasetemp() / "random.gz"
    if not path.exists():
        path.write_bytes(gzip.compress(DATA[:70_000]) + gzip.compress(DATA[70_000:]))
    with open_binary(path) as file:
        for place, size in reads:
            file.seek(place)
            assert file.read(size) == DATA[place : place + size]
        assert file.seek(0, 2) == len(DATA)


def test_long_reading_shows_life_and_keeps_count_of_lines(tmp_path, monkeypatch, caplog):
    (path := tmp_path / "text").write_bytes(b"\n" * 3_000_000 + b"a\n")
    assert list(typed_lines(path)) == [(3_000_001, "a")]
    monkeypatch.setattr(text, "SECONDS_BETWEEN_LINES", 0)
    with caplog.at_level(logging.INFO, "speechsift"):
        list(read_blocks(path))
    assert f"Reading {path}: 1,048,577 lines" in caplog.text
