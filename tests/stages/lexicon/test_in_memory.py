import pytest

from speechsift import InputError, order_pronunciations, reorder_lexicon
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.tables import read_table

WORDS = {"loch": ["l o k", "l o x"], "lock": ["l o k"], "l'": ["l"], "x-ray": ["k s r e"]}


@pytest.mark.parametrize("options", [{}, {"single_pass": True}, {"method": "random", "seed": 3}])
@pytest.mark.parametrize("weighted", [False, True])
def test_it_agrees_with_the_command(shared_data, tmp_path, options, weighted):
    lexicon, text = shared_data / "an4/etc/an4.dic", shared_data / "kaldi/an4/data/train/text"
    written = reorder_lexicon(lexicon, tmp_path / "out", text=text if weighted else None, **options)
    given = read_lexicon(lexicon).pronunciations
    ordered, summary = order_pronunciations(
        given, read_table(text) if weighted else None, **options
    )
    assert ordered == read_lexicon(tmp_path / "out").pronunciations != given
    for part in ("lines", "before", "after", "details", "options"):
        assert getattr(summary, part) == getattr(written, part)


def test_pronunciations_come_back_as_given_and_the_input_stays():
    given = {"loch": ["l o k", ("l", "o", "k"), ["l", "o", "x"]], "lock": ["l o k"]}
    ordered, summary = order_pronunciations(given)
    assert ordered == {"loch": [["l", "o", "x"], "l o k", ("l", "o", "k")], "lock": ["l o k"]}
    assert given["loch"][0] == "l o k"
    assert (summary.before["phones_covered"], summary.after["phones_covered"]) == (3, 4)


def heard(summary):
    counts = zip(summary.details["phones"], summary.details["counts_before"], strict=True)
    return {phone: count for phone, count in counts if count}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (["l’lock x-ray <PERIOD>"], {}),
        (iter(["l' lock", "X-RAY"]), {}),
        ([{"id": "a", "text": "L'lock, X-ray!"}], {"normalize": True}),
    ],
)
def test_transcripts_in_any_form_weigh_the_lexicons_words(text, options):
    summary = order_pronunciations(WORDS, text, **options)[1]
    assert heard(summary) == {"l": 2, "k": 2, "o": 1, "s": 1, "r": 1, "e": 1}


def test_a_tables_prose_is_read_in_its_language(tmp_path):
    (tmp_path / "list.tsv").write_text("id\tsaid\nu1\tGleis 2.\n")
    words = {"gleis": ["g"], "zwei": ["z"], "two": ["t"]}
    _, summary = order_pronunciations(
        words, tmp_path / "list.tsv", text_column="said", language="de"
    )
    assert heard(summary) == {"g": 1, "z": 1}


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        ({"a": "x y"}, None, "a has a string where a list"),
        ({"a": []}, None, "a has no pronunciation"),
        ({"a": ["x", ""]}, None, "a has no pronunciation"),
        ({}, None, "no phones"),
        (WORDS, [], "no utterances"),
        (WORDS, ["quay"], "not in the lexicon"),
    ],
)
def test_refusals(words, text, message):
    with pytest.raises(InputError, match=message):
        order_pronunciations(words, text)
