from itertools import repeat

import pytest

from speechsift.errors import UsageError
from speechsift.text.language import UNDETERMINED, text_language


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("She sold 3 of the boats.", "en"),
        ("volume 5\nkitchen lights off\ntimer 20 minutes", "en"),
        ("Café crème costs 4 dollars today", "en"),
        ("12\n7 <unk>\n21st", "en"),
        ("Morgen fahren 14 Schüler nach Bremen.", UNDETERMINED),
        ("Ayer compramos 6 naranjas en la tienda.", UNDETERMINED),
        ("Watoto 9 wanacheza uwanjani leo.", UNDETERMINED),
        ("Поезд придёт через 5 минут.", UNDETERMINED),
        ("她养了2只猫。", UNDETERMINED),
        ("Irmak kıyısında 4 balıkçı vardı.", "tr"),
    ],
)
def test_english_is_assumed_only_of_english(text, expected, caplog):
    assert text_language(None, text.split("\n"), "list") == expected
    assert ("give --language" in caplog.text) == (expected == UNDETERMINED)


def test_a_given_language_holds(caplog):
    assert text_language("de", ["the 3 boats"], "list") == "de"
    assert not caplog.text
    assert text_language("zz", [], "list") == "zz"
    assert "digits stay digits" in caplog.text
    with pytest.raises(UsageError, match="empty"):
        text_language("", [], "list")


def test_only_the_start_is_read_and_no_digits_need_no_warning(caplog):
    assert text_language(None, repeat("Schönes Wetter heute"), "list") == UNDETERMINED
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "is_english"),
    [("sentences/harvard.txt", True), ("sentences/de.txt", False), ("sentences/zh-CN.txt", False)],
)
def test_every_ten_lines_of_published_lists(shared_data, name, is_english):
    lines = (shared_data / name).read_text("utf-8").splitlines()
    parts = (lines[start : start + 10] for start in range(0, len(lines) - 10, 10))
    assert {text_language(None, part, name) == "en" for part in parts} == {is_english}


@pytest.mark.parametrize(
    ("given", "code"),
    [("EN", "en"), ("German", "de"), ("ben", "bn"), ("pt-br", "pt-BR"), ("est", "und")],
)
def test_a_language_is_known_by_its_other_names_and_never_by_their_start(given, code):
    assert text_language(given, [], "text") == code
