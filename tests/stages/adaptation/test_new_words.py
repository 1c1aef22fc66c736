"""Word edges, guessed pronunciations and hotwords."""

import shlex
import sys
from pathlib import Path

import pytest

from speechsift import SpeechsiftError, UsageError, adapt_lm, adapt_model
from speechsift.formats.dict_dir import read_dict_dir
from speechsift.formats.tables import write_table
from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.commands.train_lm import train_lm
from tests.stages.adaptation import naive


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(path):
    return Path(path).read_text("utf-8").splitlines()


def program(answer):
    """A command that prints this expression for each `word` that it reads."""
    Path("g2p.py").write_text(f"import sys\nfor word in sys.stdin.read().split(): print({answer})")
    return shlex.join([sys.executable, "g2p.py"])


@pytest.mark.parametrize(
    ("typed", "words", "normalize"),
    [
        ("The Wi-Fi died at 9 a.m., mp3 too.", "the wi-fi died at nine a.m. mp3 too", True),
        ("L'eau est well-made.", "l' eau est well made", True),
        ("l'eau <COMMA> well-made", "l' eau well made", False),
        ("我们喜欢北京。", "我们 喜欢 北京", True),
    ],
)
def test_words_have_the_lexicons_edges(typed, words, normalize):
    write_lines("lexicon", (f"{word} p q" for word in words.split()))
    write_table(Path("typed"), {"d1": typed, "d2": ""})
    write_table(Path("split"), {"d1": words, "d2": ""})
    options = {"normalize": normalize, "language": "en"}
    train_lm("split", "wanted", vocab="lexicon", normalize=False)
    for option in ("vocab", "lexicon"):
        train_lm("typed", "lm", **{option: "lexicon"}, **options)
        assert Path("lm/lm.arpa.gz").read_bytes() == Path("wanted/lm.arpa.gz").read_bytes()

    adapt_lm("typed", "typed", "plain", index="index", **options)  # which the next must not trust
    summary = adapt_lm(
        "typed", "split", "out", lexicon="lexicon", reference="typed", index="index", **options
    )
    assert lines("out/d1/vocab.txt") == sorted(words.split()) != lines("plain/d1/vocab.txt")
    assert summary.details["num_reference_words"] == len(words.split())
    assert tuple(words.split()[:3]) in naive.Backoff.read("out/d1/lm.arpa.gz").entries


def test_a_base_vocabulary_keeps_its_words_whole_and_splits_no_new_one():
    adapted = adapt_model(["An X-ray of 北京."], "x-ray", base_vocab=["x-ray", "北", "京"])
    assert {"x-ray", "北京"} <= set(adapted.vocabulary)
    assert [word for word, _ in adapted.word_scores("An X-ray.")] == ["an", "x-ray", "</s>"]


@pytest.fixture
def news():
    write_table(Path("docs"), {"d1": "ab ba abba [noise]", "d2": "ab baba zab"})
    write_table(Path("first"), {"s1": "ab ba", "s2": "ab"})
    write_lines("lexicon", ["ab a b", "ba b a"])


@pytest.mark.parametrize(
    "answer",
    [
        "word, *word",
        "word + '\\t12.5\\t' + ' '.join(word)",
        "word.upper(), *(c + '1' for c in word)",
        "word + '(1)', *word",
        "'\\ufeff' * (word == 'abba') + word, *word",
    ],
)
def test_missing_words_are_guessed_in_the_lexicons_phones(news, answer, caplog):
    summary = adapt_lm("docs", "first", "out", lexicon="lexicon", g2p=program(answer))
    assert lines("out/guessed_lexicon.txt") == ["abba a b b a", "baba b a b a"]
    assert read_dict_dir("out/s1/dict").lexicon.first["abba"] == tuple("abba")
    assert lines("out/no_pronunciation.txt") == ["[noise]", "zab"]
    assert summary.details["num_guessed"] == 2 and "lexicon lacks: z" in caplog.text


def test_a_guesser_that_is_killed_is_not_blamed_on_its_input(news):
    with pytest.raises(SpeechsiftError, match="killed by signal 15"):
        adapt_lm("docs", "first", "out", lexicon="lexicon", g2p="sh -c 'kill $$'")


def test_the_summary_says_that_only_the_adapted_model_is_pruned(news):
    for max_ngrams in (None, 1):
        summary = adapt_lm("docs", "first", "out", max_ngrams=max_ngrams)
        assert ("unpruned" in " ".join(summary.lines)) == bool(max_ngrams)


def test_a_lexicon_in_capitals_is_asked_for_in_capitals(news):
    write_lines("lexicon", ["AB A B", "BA B A"])
    train_lm("docs", "lm", lexicon="lexicon", g2p=program("word, *word"))
    assert read_dict_dir("lm/dict").lexicon.first["abba"] == tuple("ABBA")


def test_a_g2p_that_fails_gets_one_message(news):
    for answer, message in (("1 / 0", "status 1.*ZeroDivision"), ("word, 'q'", "lacks: q. Train")):
        with pytest.raises(SpeechsiftError, match=message):
            train_lm("docs", "lm", lexicon="lexicon", g2p=program(answer))
    for command, message in (("./absent", "no such program"), ("", "no such"), ("a 'b", "quot")):
        with pytest.raises(UsageError, match=message):
            train_lm("docs", "lm", lexicon="lexicon", g2p=command)
    with pytest.raises(UsageError, match="Give --lexicon"):
        train_lm("docs", "lm", g2p=program("word"))
    assert not Path("lm").exists()


def test_hotwords_are_the_documents_new_words_with_the_likeliest_first():
    documents = {"d1": "the crop cocoa :-) [noise] ghana", "d2": "crop cocoa the", "d3": "the bank"}
    write_table(Path("docs"), documents)
    write_table(Path("first"), {"s": "the crop kokoa"})
    write_lines("base", ["the", "crop"])
    options = {"base_vocab": "base", "num_docs": 2, "build_lm": False, "normalize": False}
    for count, wanted in ((100, ["cocoa", "ghana"]), (1, ["cocoa"])):
        adapt_lm("docs", "first", "out", num_hotwords=count, vocab_size=9, **options)
        assert lines("out/s/hotwords.txt") == wanted


def test_without_a_base_the_commonest_words_are_not_new():
    write_table(Path("docs"), {"d1": "crop cocoa", "d2": "the bank " * 3, "d3": "crop " * 4})
    write_table(Path("first"), {"s": "cocoa crop"})
    adapt_lm("docs", "first", "out", vocab_size=3, build_lm=False)
    assert lines("out/s/hotwords.txt") == ["cocoa"]


@pytest.mark.parametrize(("heard", "wanted"), [("THE <unk> CROP", "COCOA"), ("The crop", "cocoa")])
def test_hotwords_are_in_capitals_if_the_recogniser_writes_them(heard, wanted):
    write_table(Path("docs"), {"d1": "The cocoa crop.", "d2": "The crop."})
    write_table(Path("first"), {"s": heard, "t": "OK", "u": ""})
    write_lines("base", ["THE", "CROP"])
    adapt_lm("docs", "first", "out", base_vocab="base", build_lm=False)
    assert lines("out/s/hotwords.txt") == [wanted]
