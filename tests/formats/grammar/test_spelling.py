"""Operators and words that can be typed in two ways."""

import pytest

from speechsift.formats.grammar import read_grammar
from tests.stages.prompts.naive import jsgf, read

COMPOSED, DECOMPOSED = "caf\u00e9", "cafe\u0301"


@pytest.mark.parametrize(
    ("wide", "plain"),
    [
        ("public <s> = 开灯｜关灯;", "public <s> = 开灯|关灯;"),
        ("public <s> = ［请］（开｜关）灯;", "public <s> = [请](开|关)灯;"),
        ("public <s> = 【请】 “开 灯” 〈t〉; <t> = 吧;", 'public <s> = [请] "开 灯" 吧;'),
        ("public <s> = （开|关）＋ （灯）＊;", "public <s> = (开|关)+ (灯)*;"),
        ("public ＜s＞＝＜t＞＋｛on｝； // 灯\n<t> ＝ 开；", "public <s> = <t>+; <t> = 开;"),
        ("public <s> = ／3／ ＂开 灯＂ | ／0／ 关;", 'public <s> = /3/ "开 灯" | /0/ 关;'),
    ],
)
def test_full_width_operators_are_understood_and_named(tmp_path, caplog, wide, plain):
    assert read(jsgf(tmp_path, wide), 4) == read(jsgf(tmp_path, plain), 4)
    assert "main.gram:3: the full-width" in caplog.text


@pytest.mark.parametrize("word", ["Ｃ＋＋", "東京（仮）", "１＝１", "好；", "和／或", "《月亮》"])
def test_full_width_punctuation_stays_in_its_word_and_is_named(tmp_path, caplog, word):
    assert read(jsgf(tmp_path, f"public <s> = {word}\n | 茶;")) == {word, "茶"}
    assert "is read as part of a word" in caplog.text


def test_quotes_tags_and_comments_are_left_alone(tmp_path, caplog):
    assert read(jsgf(tmp_path, 'public <s> = "开｜关" {（} /* ］ */; // ｜')) == {"开｜关"}
    assert not caplog.text


@pytest.mark.parametrize(
    "grammar",
    [
        "public <s> = {0} <{0}>; <{1}> = {1};",
        "0 1 {0} {1}\n1 2 {0} {0}\n2\n",
        "FSG_BEGIN\nN 3\nS 0\nF 2\nT 0 1 1 {0}\nT 1 2 1 {1}\nFSG_END\n",
        "N=2 L=1\nI=0 W={0}\nI=1 W={1}\nJ=0 S=0 E=1\n",
    ],
)
@pytest.mark.parametrize("first", [COMPOSED, DECOMPOSED])
@pytest.mark.parametrize("second", [COMPOSED, DECOMPOSED])
def test_an_accent_coded_in_two_ways_is_one_word(tmp_path, grammar, first, second):
    (tmp_path / "grammar").write_text(grammar.format(first, second), encoding="utf-8")
    (word,) = read_grammar(tmp_path / "grammar").acceptor.words
    assert word in (first, second) and read(tmp_path / "grammar") == {f"{word} {word}"}


def test_word_pairs_join_across_the_two_codings(tmp_path):
    pairs = f"<s> {DECOMPOSED}\n{COMPOSED} noir\nnoir </s>\n"
    (tmp_path / "pairs").write_text(pairs, encoding="utf-8")
    assert read(tmp_path / "pairs") == {f"{DECOMPOSED} noir"}


def test_a_symbol_table_may_code_its_accents_otherwise(tmp_path):
    (tmp_path / "G.txt").write_text(f"0 1 {DECOMPOSED}\n1\n", encoding="utf-8")
    (tmp_path / "words").write_text(f"<eps> 0\n{COMPOSED} 1\n", encoding="utf-8")
    assert read(tmp_path / "G.txt", words=tmp_path / "words") == {DECOMPOSED}
