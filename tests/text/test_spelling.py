import logging
from collections import Counter

import pytest

from speechsift.errors import InputError
from speechsift.text.spelling import Speller, match_words


@pytest.mark.parametrize(
    ("known", "word", "expected"),
    [
        (["café"], "cafe\u0301", "café"),
        (["hòa", "hoàn"], "hoà", "hòa"),
        (["thuỷ"], "Thủy", "thuỷ"),
        (["അവൻ"], "അവന\u0d4d\u200d", "അവൻ"),
        (["উৎসব"], "উত\u09cd\u200dসব", "উৎসব"),
        (["فارس\u0649"], "فارس\u06cc", "فارس\u0649"),
        (["οδος"], "οδοσ", "οδος"),
        (["e-mail"], "e\u2013mail", "e-mail"),
        (["cafe\u0301"], "café", "cafe\u0301"),
        (["CAFÉ"], "cafe\u0301", "CAFÉ"),
        (["café"], "cafe", None),
        (["HELLO"], "hello", "HELLO"),
        (["Polish", "polish"], "Polish", "Polish"),
        (["Polish", "polish"], "polish", "polish"),
        (["Polish", "polish"], "POLISH", "polish"),
        (["straße"], "STRASSE", "straße"),
        (["STRASSE"], "straße", "STRASSE"),
        (["maße"], "masse", None),
        (["CAN'T"], "can’t", "CAN'T"),
        (["can’t"], "Canʼt", "can’t"),
        (["can’t", "can't"], "can’t", "can’t"),
        (["oʻzbek"], "o‘zbek", "oʻzbek"),
        (["क्षमा"], "क्\u200dषमा", "क्षमा"),
        (["می\u200cروم"], "ميروم", "می\u200cروم"),
        (["office"], "of\xadﬁce", "office"),
        (["قلم"], "قَلَـمٌ", "قلم"),
        (["عَلَم", "عِلْم"], "علم", "عَلَم"),
        (["عَلَم", "عِلْم"], "عِلم", "عِلْم"),
        (["عَلَم"], "عِلْم", None),
        (["שלום"], "שָׁלוֹם", "שלום"),
        (["вода", "ёж"], "Вода\u0301", "вода"),
        (["вода", "ёж"], "еж", "ёж"),
        (["мой"], "мои", None),
        (["कल"], "कुल", None),
        (["kir", "kır"], "KIR", "kır"),
        (["kir", "kır"], "KİR", "kir"),
        (["KIR", "KİR"], "kir", "KİR"),
        (["kır", "it"], "İt", "it"),
    ],
)
def test_match(known, word, expected):
    assert Speller(known).match(word) == expected


def test_a_strict_speller_allows_only_for_case_and_composition():
    speller = Speller(["ёж", "can't"], strict=True)
    assert [speller.match(word) for word in ("ЁЖ", "еж", "can’t")] == ["ёж", None, None]


KNOWN = ["l'", "qu'", "île", "est-ce", "est", "ce", "dit", "-il", "geht", "'s", "can", "t", "a"]
KNOWN += ["ตา", "ตาก", "กลม", "มา", "研究", "研究生", "生命", "生", "起源"]


@pytest.mark.parametrize(
    ("word", "parts"),
    [
        ("L’île", "L' île"),
        ("qu'est-ce", "qu' est-ce"),
        ("dit-il", "dit -il"),
        ("geht's", "geht 's"),
        ("ce-dit", "ce dit"),
        ("can't", None),
        ("ce-zork", None),
        ("dit-", None),
        ("a-" * 5000 + "a", None),
        ("มาตากลม", "มา ตา กลม"),
        ("研究生命起源", "研究 生命 起源"),
        ("研究甲乙起源", "研究 甲乙 起源"),
        ("甲乙丙生", None),
        ("<COMMA>", ""),
    ],
    ids=lambda value: value and value[:12],
)
def test_words_are_divided_as_the_lexicon_does(word, parts):
    assert Speller(KNOWN).divide(word) == (parts if parts is None else parts.split())


def test_a_lexicon_that_lists_possessives_whole_does_not_split_them():
    assert Speller(["'s", "dog", *(f"w{n}'s" for n in range(2000))]).divide("dog's") is None


def test_the_parts_are_counted_in_place_of_the_whole():
    counts = {"l'île": 2, "研究甲": 3, "est-ce": 1, "<PERIOD>": 9}
    matches = match_words(counts, KNOWN, "text", divide=True)
    assert matches.unknown == {"甲": 3}
    assert matches.words("l'île est-ce <PERIOD>") == ["l'", "île", "est-ce"]
    assert set(matches.known) == {"l'", "île", "研究", "est-ce"}


def test_another_case_is_noted_and_unknown_words_are_counted(caplog):
    counts = Counter(yes=5, NO=2, zork=1, blorb=2)
    with caplog.at_level(logging.INFO, "speechsift"):
        matches = match_words(counts, ["YES", "NO"], "text")
    assert matches.known == {"yes": "YES", "NO": "NO"}
    assert matches.unknown_lines() == ["blorb 2", "zork 1"]
    assert "only in another letter case" in caplog.text
    assert "3 of 10 words are not in the lexicon" in caplog.text


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("12 7 yes", "They are numbers"),
        ("yes, no.", "punctuation"),
        ("早上好", "segment it first"),
        ("да нет", "same language"),
    ],
)
def test_mostly_unknown_words_are_explained(text, reason):
    with pytest.raises(InputError, match=reason):
        match_words(Counter(text.split()), ["yes", "no", *"早上好"], "text")


def test_latin_words_inside_unspaced_text_are_found_in_any_case():
    assert Speller(["我", "用", "IPHONE"]).divide("我用iPhone") == ["我", "用", "iPhone"]


def test_thai_sara_am_may_be_typed_in_two_parts():
    assert Speller(["ไป", "ทำงาน"]).divide("ไปท\u0e4d\u0e32งาน") == ["ไป", "ทำงาน"]
