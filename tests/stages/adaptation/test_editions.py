import pytest

from speechsift.stages.adaptation.editions import edition
from speechsift.text.normalize import normalize

# Texts, their languages, and the words that the first edition gave them.
FIRST_EDITION = [
    ("It`s late", "en", "it s late"),
    ("``Late'' isn’t 3.5% [noise]", "en", "late isn't three point five percent [noise]"),
    ("rain <COMMA> snow", "en", "rain comma snow"),
    (
        "$5 million, on 1/2 of the 21st",
        "en",
        "five million dollars on one half of the twenty first",
    ),
    ("IRMAK", "tr", "irmak"),
    ("Şu ırmak", "tr", "şu ırmak"),
    ("am 3. mai", "de", "am drei mai"),
    ("Es regnet, Herr Maß!", "de", "es regnet herr maß"),
]


@pytest.mark.parametrize(("text", "language", "then"), FIRST_EDITION)
def test_a_text_keeps_its_key_just_as_long_as_it_keeps_its_words(text, language, then):
    now = " ".join(word for sentence in normalize(text, language) for word in sentence)
    assert (edition(text, language) == "0.1.0") == (now == then)
