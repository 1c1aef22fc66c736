import bz2
import contextlib
import gzip
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats.arpa import Arpa, ArpaNgrams, is_arpa, read_arpa
from speechsift.formats.arpa_writer import arpa_text, write_arpa

CLEAN = """\\data\\
ngram 1=3
ngram 2=2

\\1-grams:
-99\t<s>\t-0.5
-0.3\t</s>
-0.3\tcafé\t-0.25

\\2-grams:
-0.1\t<s> café
-0.2\tcafé </s>

\\end\\
"""


def read(folder, content):
    path = folder / "lm.arpa"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_arpa(path)


def listing(model):
    return model.words, [[column.tolist() for column in vars(n).values()] for n in model.orders]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "Made by a toolkit.\nIt has a \\data\\ line and ngram 1=9:\n\n" + CLEAN,
        CLEAN.replace("\\2-grams:", "\\2-grams: "),
        CLEAN.replace("\t", "  ").replace("=", " = "),
        CLEAN.replace("-99", "-inf").replace("-0.25", "-2.5e-01"),
        CLEAN.replace("ngram 2=2", "ngram 2=2\nngram 3=0"),
        "\ufeff" + CLEAN.replace("\n", "\r\n").rstrip(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\t", "\u00a0").replace(" ", "\u00a0"),
        CLEAN.replace("<s> café", "<s>\u3000café"),
        CLEAN.replace("1=3", "1=4").replace("-0.3\t</s>", "-99\t</s>\t-0.5\n-0.3\t</s>"),
        CLEAN.replace("-0.3\t</s>", "0\t</s>\t-0.5\n-0.3\t</s>"),
        CLEAN.replace("1=3", "1=4").replace("-0.25", "-0.25\n-6\t\ufeffcafé"),
    ],
    ids=range(15),
)
def test_messy_files_read_as_the_clean_one(tmp_path, content):
    assert listing(read(tmp_path, content)) == (
        ["<s>", "</s>", "café"],
        [
            [[[0], [1], [2]], [-99, -0.3, -0.3], [-0.5, 0, -0.25]],
            [[[0, 2], [2, 1]], [-0.1, -0.2], [0, 0]],
        ],
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "", "not an ARPA model"),
        ("\\end\\", "", "cut short"),
        ("2=2", "2=3", ":10: holds 2 2-grams, and its header says 3"),
        ("-0.1\t", "x\t", ":11: expected a log probability"),
        ("-0.1\t", "nan\t", ":11: expected a log probability"),
        ("ngram 2=2", "\n".join(f"ngram {n}=0" for n in range(2, 99)), "limit of 20 orders"),
    ],
    ids=range(6),
)
def test_broken_files_are_explained(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    "word", ["10\u00a0000", "\u3000", "café\u2009", "a\x1cb", "\u00a0-1", "\ufeff"]
)
def test_a_word_that_holds_white_space_is_one_word_and_is_left_out(tmp_path, caplog, word):
    content = CLEAN.replace("1=3", "1=4").replace("2=2", "2=4")
    content = content.replace("-0.3\t</s>", f"-2\t{word}\t-0.1\n-0.3\t</s>")
    content = content.replace("-0.2\tcafé", f"-1\t<s> {word}\n-1\t{word} café\n-0.2\tcafé")
    assert listing(read(tmp_path, content)) == listing(read(tmp_path, CLEAN))
    assert ascii(word) in caplog.text


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"iARPA\n\n", "intermediate form.*compile-lm"),
        (b"qARPA 2 256 256\n", "quantised"),
        (b"blmt 2 3 2\n\0", "binary IRSTLM"),
        (b"mmap lm http://kheafield.com/code format version 5\n\0", "binary KenLM"),
        (b"SRILM_BINARY_NGRAM_002\n", "ngram -write-lm"),
        (b"\x11\0\0\0Darpa Trigram LM\0", "sphinx_lm_convert"),
    ],
)
def test_other_toolkits_models_are_named(tmp_path, start, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, gzip.compress(start + CLEAN.encode()))
    assert is_arpa(tmp_path / "lm.arpa")


@pytest.mark.parametrize("name", ["lm/turtle.lm", "lm/an4_full.trigram.lm", "an4/etc/an4.lm"])
def test_published_models_keep_every_line(shared_data, name):
    model, lines = read_arpa(shared_data / name), (shared_data / name).read_text().splitlines()
    body = [line.split() for line in lines[lines.index("\\data\\") :] if line.startswith("-")]
    rows = [(ids, p) for n in model.orders for ids, p in zip(n.ids, n.log_prob, strict=True)]
    rows = [(ids, prob) for ids, prob in rows if prob < 0]
    assert len(rows) == len(body) > 90
    for (ids, prob), fields in zip(rows, body, strict=True):
        assert [model.words[index] for index in ids] == fields[1 : len(ids) + 1]
        assert prob == max(float(fields[0]), -99)


@given(st.lists(st.text("aé早\\#1-", min_size=1), min_size=1, unique=True), st.integers(0, 99))
def test_round_trip(tmp_path, words, seed):
    draw = np.random.default_rng(seed)
    ids = [np.arange(len(words))[:, None], draw.integers(len(words), size=(5, 2))]
    orders = [
        ArpaNgrams(
            rows, -(draw.random(len(rows)) ** 9) * 99, draw.normal(size=len(rows)) * is_context
        )
        for rows, is_context in zip(ids, (1, 0), strict=True)
    ]
    write_arpa(tmp_path / "lm.gz", Arpa(words, orders))
    again = read_arpa(tmp_path / "lm.gz")
    assert again.words == words
    assert arpa_text(Arpa(words, orders)).encode() == gzip.decompress(
        (tmp_path / "lm.gz").read_bytes()
    )
    for written, got in zip(orders, again.orders, strict=True):
        for name, column in vars(written).items():
            np.testing.assert_allclose(vars(got)[name], column, atol=5.1e-7, rtol=0)


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("\\ \n-=:e019<s>", max_size=4))
def test_mutated_files_give_a_model_or_our_error(tmp_path, start, length, inserted):
    with contextlib.suppress(InputError):
        model = read(tmp_path, CLEAN[:start] + inserted + CLEAN[start + length :])
        assert all(0 <= index < len(model.words) for n in model.orders for index in n.ids.flat)
        assert all((ngrams.log_prob <= 0).all() for ngrams in model.orders)


def test_a_huge_count_in_the_header_allocates_nothing(tmp_path, capped_cli):
    (lm := tmp_path / "lm").write_text(CLEAN.replace("2=2", f"2={10**17}"), "utf-8")
    (text := tmp_path / "text").write_text("a b")
    result = capped_cli("adapt-lm", "--lm", lm, text, text, tmp_path / "out", status=1)
    assert "its header says" in result.stderr


@pytest.mark.parametrize(("module", "name", "suffix"), [(bz2, "bzip2", "bz2"), (lzma, "xz", "xz")])
def test_bzip2_and_xz_are_read_and_written(module, name, suffix, tmp_path):
    model, packed = read(tmp_path, CLEAN.encode()), module.compress(CLEAN.encode())
    in_two_streams = module.compress(CLEAN[:30].encode()) + module.compress(CLEAN[30:].encode())
    for content in (packed, in_two_streams):
        assert arpa_text(read(tmp_path, content)) == arpa_text(model)
    for content in (packed[:-20], packed[:30] + bytes(20) + packed[50:]):
        with pytest.raises(InputError, match=f"the {name} data is cut short or damaged"):
            read(tmp_path, content)
    write_arpa(path := tmp_path / f"lm.{suffix}", model)
    assert module.decompress(path.read_bytes()).decode() == arpa_text(model)
