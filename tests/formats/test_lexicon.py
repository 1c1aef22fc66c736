import gzip
import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats.lexicon import Entry, read_lexicon, write_as_typed, write_kaldi_lexicon
from speechsift.formats.text import MAX_LINE_BYTES, legacy_encoding
from tests.stages.lexicon.folders import DICT_DIR, SILPROB_FILES, write_folder

CLEAN = "café k a f e\nread r i d\nread r e d\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, lexicon_format=None):
        path = tmp_path / "words.dict"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_lexicon(path, lexicon_format)

    return read_content


def spelt(lexicon):
    return "".join(f"{entry.word} {' '.join(entry.phones)}\n" for entry in lexicon.entries)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\n\n").rstrip(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace(" ", " \t "),
        CLEAN.replace(" r", "\u00a0r"),
        "café k a f e\nread(1) r i d\nread(2) r e d\n",
        CLEAN + "read  r i d\n",
        ";;; note\n;;;\n# a note\n## more\n; and this\n" + CLEAN.replace("i d", "i d # present"),
        "café [CAFE] k a f e\nread [] r i d\nread [has read] r e d\n",
        "café [CAFE] 1.0 k a f e\nread 0.6 r i d\nread [red] 0.4 r e d\n",
        "café 1 k a f e\nread 1 r i d\nread 1e-05 r e d\n",
        "café\tk a f e\nread\t1\t0.1\t1.2\t0.9\tr i d\nread\t0.5\tr e d\n",
    ],
)
def test_reads_as_the_clean_file(read, content):
    assert spelt(read(content)) == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        "peu p 2\neux 2\n",
        "eux 2\neuh 2 2\nun 9\n",
        "ы 1\nыр 1 r\n",
        ";SEMI-COLON S EH M IY\n#HASH-MARK HH AE SH\n",
        "# h a\n; a h\nha h a\n",
        "(paren p\n(2) t\nc(x) c\n",
        "[noise] [noise]\n[laugh] spn\n",
        "Šárka š a\nvoilà v à\n",
        "Polish p o\npolish p a\n",
    ],
)
def test_odd_words_and_phones_stay(read, content):
    assert spelt(read(content)) == content


def test_the_format_option_overrides_the_guess(read):
    content = "ыр 1 r\nыл 1 l\n"
    assert read(content).first["ыр"] == ("r",)
    assert read(content, "plain").first["ыр"] == ("1", "r")
    assert read("a [b] c\n", "plain").first["a"] == ("[b]", "c")
    assert read("a 1 1 2 1 x\n", "silprob").entries[0].numbers == ("1", "1", "2", "1")


def test_a_named_encoding(read):
    with legacy_encoding("gbk"):
        assert spelt(read("早上 z ao3\n".encode("gbk"))) == "早上 z ao3\n"


def test_duplicates_are_merged_with_a_note(read, caplog):
    with caplog.at_level(logging.INFO, "speechsift"):
        read(CLEAN + "read(3) r i d\n")
    assert ":4: merged 1 duplicate" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a x\nWORD\n", ":2: WORD has no pronunciation"),
        ("a x\nWORD # only a note\n", ":2: WORD has no pronunciation"),
        ("a 1.0 x\nWORD 0.5\n", ":2: WORD has no pronunciation"),
        ("a [a] x\nb [b] y\nWORD [word]\n", ":3: WORD has no pronunciation"),
        ("a 1 x\nb 1 y\nWORD 1\n", ":3: WORD has no pronunciation"),
        ("a 1.0 x\nb 2.5 y\n", ":2: b has '2.5' where a probability"),
        (";;; nothing\n", "has no pronunciations"),
        ("", "has no pronunciations"),
    ],
)
def test_errors_give_the_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_dict_dir_gives_the_lexicon_that_kaldi_prefers(tmp_path):
    lexicon = read_lexicon(write_folder(tmp_path / "dict", DICT_DIR | SILPROB_FILES))
    assert lexicon.entries[3][:3] == ("bach", ("b", "a0", "x"), ("0.25", "0.4", "1.3", "0.7"))
    (tmp_path / "dict/lexicon.txt").write_text(DICT_DIR["lexicon.txt"].replace("a0 x", "x"))
    with pytest.raises(InputError, match=r"silprob.txt:4: bach differs .* of lexicon.txt"):
        read_lexicon(tmp_path / "dict")


@pytest.mark.parametrize("corpus", ["an4", "speechocean"])
def test_a_lang_dir_gives_its_dict_dirs_entries(shared_data, corpus):
    data = shared_data / "kaldi" / corpus / "data"
    lang, source = (
        spelt(read_lexicon(data / name)).splitlines() for name in ("lang", "local/dict")
    )
    assert sorted(lang) == sorted(source)


@pytest.mark.parametrize(
    ("name", "phones", "word", "pronunciations"),
    [
        ("lexicons/cmudict-0.7b", 69, "DÉJÀ", ["D EY2 JH AA1"]),
        ("lexicons/english_us_mfa.dict", 79, "'a", ["ə"]),
        ("lexicons/english_us_mfa_reduced.dict", 71, "'d", ["ɪ d", "t", "d", "ɪ ɾ"]),
        ("lexicons/mandarin_china_mfa.dict", 140, "[laughter]", ["spn"]),
        ("lexicons/test_mixed_format_dictionary.txt", 37, "this", ["dh ih s"]),
        ("lexicons/test_xsampa.txt", 50, "b{T", ["b { T"]),
        ("lexicons/turtle.dic", 35, "a", ["AH", "EY"]),
        ("selection/lexicon.txt", 39, "cat", ["K AE T"]),
        ("an4/etc/an4.dic", 33, "A", ["AH", "EY"]),
        ("an4/etc/an4.filler", 1, "<sil>", ["SIL"]),
    ],
)
def test_published_lexicons(shared_data, name, phones, word, pronunciations):
    lexicon = read_lexicon(shared_data / name)
    assert len(lexicon.phones) == phones
    assert not any("." in phone for phone in lexicon.phones)
    assert list(map(" ".join, lexicon.pronunciations[word])) == pronunciations


words = st.text("abÉ早'-", min_size=1, max_size=3)
phones = st.lists(st.sampled_from(["a", "AH0", "2", "@`", "ŋ˧˥"]), min_size=1, max_size=5).map(
    tuple
)
numbers = st.tuples(*[st.sampled_from(["1.0", "0.25", "1e-05"])] * 4)
entries = st.lists(st.builds(Entry, words, phones, numbers), min_size=1, unique_by=lambda e: e[:2])


@given(entries, st.sampled_from([0, 1, 4]))
def test_round_trip(tmp_path_factory, entries, columns):
    folder = tmp_path_factory.mktemp("trip")
    write_kaldi_lexicon(folder / "first", entries, columns)
    lexicon = read_lexicon(folder / "first")
    assert [e[:3] for e in lexicon.entries] == [(*e[:2], e.numbers[:columns]) for e in entries]
    write_as_typed(folder / "second", lexicon, lexicon.entries)
    assert (folder / "second").read_bytes() == (folder / "first").read_bytes()


@given(
    st.lists(st.sampled_from([*"ab12.#;[]()e- \t\n\n", "0.5 ", " 1 ", "1e999", "\xff", "\0"])),
    st.sampled_from([None, "plain", "lexiconp", "silprob", "mfa", "htk"]),
)
def test_any_text_gives_entries_or_our_error(tmp_path_factory, pieces, lexicon_format):
    path = tmp_path_factory.mktemp("any") / "lexicon"
    path.write_bytes(("a 0.5 b\n" + "".join(pieces)).encode("latin-1"))
    try:
        lexicon = read_lexicon(path, lexicon_format)
    except InputError as error:
        assert error.path == path
    else:
        assert all(e.word and e.phones and 0 <= e.probability <= 1 for e in lexicon.entries)


def test_an_endless_line_is_refused_under_a_memory_cap(capped_cli, tmp_path):
    phones = " ".join(f"P{number}" for number in range(4000))  # varied, to pass gzip's own limit
    megabyte = gzip.compress(phones.encode() * 46)
    (tmp_path / "lexicon.gz").write_bytes(megabyte * (MAX_LINE_BYTES >> 15))
    result = capped_cli("reorder-lexicon", tmp_path / "lexicon.gz", tmp_path / "out", status=1)
    assert "lexicon.gz:1: a line is longer" in result.stderr


def test_a_dict_dirs_phone_lists_tell_a_word_from_a_comment(tmp_path, caplog):
    (tmp_path / "lexicon.txt").write_text("# h a sh\nha h a\n")
    assert list(read_lexicon(tmp_path).first) == ["ha"]
    assert "lexicon.txt:1: read as a comment, since no word has the phone sh" in caplog.text
    (tmp_path / "nonsilence_phones.txt").write_text("a\nh\nsh\n")
    assert list(read_lexicon(tmp_path).first) == ["#", "ha"]


@pytest.mark.parametrize(("line", "warns"), [("new york\tn u", True), ("new n\tu", False)])
def test_a_space_in_a_word_before_a_tab_is_pointed_out(tmp_path, caplog, line, warns):
    (tmp_path / "lexicon").write_text(f"no\tn o\n{line}\n")
    read_lexicon(tmp_path / "lexicon")
    assert (":2: a word cannot have a space" in caplog.text) == warns
