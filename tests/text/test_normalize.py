import pytest
from hypothesis import given
from hypothesis import strategies as st
from num2words import num2words

from speechsift.formats.text import read_text
from speechsift.stages.adaptation.method.documents import count_documents
from speechsift.text.normalize import WholeWords, normalize, word_reader

PIECES = [*" \n.,!?'’\"$%&-/:<>[]()。", "Mr", "U.S", "inc", "The", "a", "é", "e\u0301", "İ", "ß"]
PIECES += ["0", "1", "20", "1987", "٣", "th", "s", " million", "<unk>", "</s>", "[noise]", "早"]
PIECES += ["<PERIOD>", "am ", "3. ", "Mai", "I", "ʼ", "er"]
texts = st.lists(st.sampled_from(PIECES) | st.characters(codec="utf-8", min_codepoint=1)).map(
    "".join
)
languages = st.sampled_from(["en", "de", "fr", "tr", "zz"])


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
        ("Canʼt, won‘t, geht´s `so`", ["can't won't geht's so"]),
        ("YES <COMMA> GO <PERIOD> WHY <question_mark>", ["yes go", "why"]),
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
        ("1.200,75", "it", "milleduecento virgola settantacinque"),
        ("0,05", "it", "zero virgola zero cinque"),
        ("3,5 %", "es", "tres coma cinco por ciento"),
        ("3.5", "es_MX", "tres punto cinco"),
        ("4,5", "tr", "dört virgül beş"),
        ("۲٫۵", "fa", "دو ممیز پنج"),
        ("2\u202f000", "fr", "deux mille"),
        ("2'000", "de_CH", "zweitausend"),
        ("Seit dem 1. März.", "de", "seit dem ersten märz"),
        ("Der 2. Versuch in der 8. Klasse", "de", "der zweite versuch in der achten klasse"),
        ("vom 4. bis 6. Juni", "de", "vom vierten bis sechsten juni"),
        ("Bonn, 9. Nov", "de", "bonn neunter nov"),
        ("am 03.10.2001", "de", "am dritten zehnten zweitausendeins"),
        ("den 5. maj", "da", "den femte maj"),
        ("le 1er et la 1re, la 3ème", "fr", "le premier et la première la troisième"),
        ("la 2.ª vez", "es", "la segunda vez"),
        ("de 8ste", "nl", "de achtste"),
        ("42", "zz", "42"),
    ],
    ids=lambda value: value[:12],
)
def test_numbers(text, language, expected):
    assert lines(text, language) == [expected]


@pytest.mark.parametrize(
    ("text", "language", "expected"),
    [
        ("Es steht 2 zu 1. Das reicht.", "de", ["es steht zwei zu eins", "das reicht"]),
        ("Nimm die 5.", "de", ["nimm die fünf"]),
        ("Han er 9. Hun går.", "da", ["han er ni", "hun går"]),
    ],
)
def test_a_number_can_still_end_a_sentence(text, language, expected):
    assert lines(text, language) == expected


def test_capitals_are_lowered_as_the_language_does():
    assert lines("IRMAK İzmir <NOISE>", "tr") == ["ırmak izmir <NOISE>"]
    assert lines("IRMAK İzmir") == ["irmak izmir"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"X-Ray," a well-made x\u2011ray—yes.', "X-RAY a well made X-RAY yes"),
        ("’Tis goin' (‘tis)", "'TIS GOIN' 'TIS"),
        ("an 'x-ray', 'tis' and 'go'", "an X-RAY tis and go"),
        ("At 9 p.m., R&D's MP3 or R&D", "at nine P.M. r and d's MP3 or R&D"),
        ("Plan A. <unk> 9", "plan a <unk> nine"),
    ],
)
def test_a_lexicons_words_stay_whole(text, expected):
    whole = WholeWords(["X-RAY", "'TIS", "GOIN'", "P.M.", "R&D", "MP3", "A.", "9", "<UNK>", "GO"])
    assert word_reader("en", whole)(text).split() == expected.split()


@given(texts, languages)
def test_the_word_reader_normalises_in_the_same_way(text, language):
    assert word_reader(language)(text).split() == " ".join(lines(text, language)).split()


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
