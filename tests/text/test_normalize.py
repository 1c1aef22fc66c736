import pytest
from hypothesis import given
from hypothesis import strategies as st
from num2words import num2words

from speechsift.formats.text import read_text
from speechsift.stages.adaptation.method.documents import count_documents
from speechsift.text.normalize import normalize

PIECES = [*" \n.,!?'’\"$%&-/:<>[]()。", "Mr", "U.S", "inc", "The", "a", "é", "e\u0301", "İ", "ß"]
PIECES += ["0", "1", "20", "1987", "٣", "th", "s", " million", "<unk>", "</s>", "[noise]", "早"]
texts = st.lists(st.sampled_from(PIECES) | st.characters(codec="utf-8", min_codepoint=1)).map(
    "".join
)
languages = st.sampled_from(["en", "de", "fr", "zz"])


def lines(text, language="en"):
    return [" ".join(words) for words in normalize(text, language)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hello, World! It's 'fine'.", ["hello world", "it's fine"]),
        ("Mr. J. Smith left. He ran", ["mr j smith left", "he ran"]),
        ("The U.S. Senate met.", ["the u s senate met"]),
        ("Acme Inc. said no. Acme Inc. It fell.", ["acme inc said no", "acme inc", "it fell"]),
        ('"Stop." Then\nwe did.', ["stop", "then we did"]),
        ("A title\n\nIts text.", ["a title", "its text"]),
        ("one line\nanother line", ["one line", "another line"]),
        ("早上 好。你 好！", ["早上 好", "你 好"]),
        ("CAFE\u0301 Šárka l’eau", ["café šárka l'eau"]),
        ("<s> <unk> [noise] <UNK> <IBM> </s>", ["<unk> [noise] <UNK> ibm"]),
        (" ... 👩\u200d🎨 ❤\ufe0f", []),
    ],
)
def test_sentences_punctuation_and_case(text, expected):
    assert lines(text) == expected


@pytest.mark.parametrize(
    ("text", "language", "expected"),
    [
        ("1,205.07", "en", "one thousand two hundred and five point zero seven"),
        ("in 1987", "en", "in nineteen eighty seven"),
        ("the 1960s", "en", "the nineteen sixties"),
        ("21st", "en", "twenty first"),
        ("007", "en", "zero zero seven"),
        ("$1.50", "en", "one dollar fifty cents"),
        ("$5 million", "en", "five million dollars"),
        ("-3%", "en", "minus three percent"),
        ("9:05", "en", "nine oh five"),
        ("3/4", "en", "three quarters"),
        ("9" * 5000, "en", " ".join(["nine"] * 5000)),
        ("2 000", "fr", "deux mille"),
        ("3,5", "de", "drei komma fünf"),
        ("42", "zz", "42"),
    ],
    ids=lambda value: value[:12],
)
def test_numbers(text, language, expected):
    assert lines(text, language) == [expected]


@given(st.lists(st.sampled_from([0, 1, 20, 99, 100, 101, 345]), min_size=1, max_size=5))
def test_english_cardinals_are_those_of_num2words(groups):
    number = int("".join(f"{group:03}" for group in groups))
    assert lines(f"{number:,}") == [num2words(number).replace("-", " ").replace(",", "")]


@given(texts, languages)
def test_normalised_text_is_left_unchanged(text, language):
    once = lines(text, language)
    assert lines("\n".join(once), language) == once


@given(st.lists(texts, min_size=1, max_size=3), languages)
def test_counting_normalises_in_the_same_way(texts, language):
    documents = count_documents(texts, language)
    for row, text in enumerate(texts):
        expected = [word for words in normalize(text, language) for word in (*words, "</s>")]
        assert [documents.words[token] for token in documents.text([row])] == expected


def test_real_speeches_are_stable_and_free_of_digits(shared_data):
    for path in sorted((shared_data / "documents" / "state_union").glob("19[67]3*")):
        once = "\n".join(lines(read_text(path)))
        assert 10 < once.count(" ") / once.count("\n") < 40
        assert not set(once) & set("0123456789.,$")
        assert "\n".join(lines(once)) == once
