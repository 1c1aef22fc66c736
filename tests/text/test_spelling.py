import logging
from collections import Counter

import pytest

from speechsift.errors import InputError
from speechsift.text.spelling import Speller, match_words


@pytest.mark.parametrize(
    ("known", "word", "expected"),
    [
        (["café"], "cafe\u0301", "café"),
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
    ],
)
def test_match(known, word, expected):
    assert Speller(known).match(word) == expected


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
