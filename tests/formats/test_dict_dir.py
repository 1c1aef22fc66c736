import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats.dict_dir import make_dict_dir, read_dict_dir, write_dict_dir
from speechsift.formats.lexicon import Entry
from speechsift.tools.commands.validate import validate
from tests.stages.lexicon.folders import DICT_DIR, SILPROB_FILES, write_folder

FULL = DICT_DIR | SILPROB_FILES


def rewritten(tmp_path, files):
    write_dict_dir(tmp_path / "out", read_dict_dir(write_folder(tmp_path / "in", files)))
    validate(tmp_path / "out")
    return {path.name: path.read_text() for path in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize(
    "files", [DICT_DIR, FULL, FULL | {"lexiconp.txt": FULL["lexiconp.txt"].replace("0.25", "0.5")}]
)
def test_round_trip(tmp_path, files):
    assert rewritten(tmp_path, files) == files


def test_a_messy_dir_comes_back_clean(tmp_path):
    messy = {name: text.replace("\n", "\r\n\r\n").encode("utf-16") for name, text in FULL.items()}
    assert rewritten(tmp_path, messy) == FULL


@pytest.mark.parametrize("name", ["nonsilence_phones.txt", "optional_silence.txt", "lexicon.txt"])
def test_a_missing_file_is_made(tmp_path, name):
    assert rewritten(tmp_path, FULL | {name: None})[name].split()[-1] == FULL[name].split()[-1]


def test_what_kaldi_would_refuse_is_mended_with_a_warning(tmp_path, caplog):
    lexicon = "<s> 1.0 SIL\nab 0.0 a1 b\n"
    changes = {"lexicon.txt": None, "lexiconp.txt": lexicon, "extra_questions.txt": None}
    written = rewritten(tmp_path, DICT_DIR | changes)
    assert written["lexiconp.txt"] == "ab 0.00001 a1 b\n"
    assert written["extra_questions.txt"] == "a0\na1\n"
    assert len(caplog.records) == 3


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("nonsilence_phones.txt", "a0\na1\nb\nc\n", "lexicon.txt:4: the phone x of bach is in nei"),
        ("silence_phones.txt", "SIL\nSPN\nb\n", "the phone b is listed twice"),
        ("silence_phones.txt", "SIL\nSPN\nq_B\n", "does not allow the phone q_B"),
        ("optional_silence.txt", "SIL SPN\n", "is not one silence phone"),
        ("extra_questions.txt", "a0 q\n", "extra_questions.txt: the phone q"),
        ("lexiconp_silprob.txt", FULL["lexiconp_silprob.txt"], "silprob.txt: has no valid number"),
    ],
)
def test_errors(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read_dict_dir(write_folder(tmp_path / "in", DICT_DIR | {name: content}))


def test_phone_lists_are_made_for_a_lexicon():
    made = make_dict_dir([Entry("a", ("AH0", "B", "sp")), Entry("b", ("AH1", "+NOISE+"))])
    assert (made.silence_phones, made.optional_silence) == (["sp", "+NOISE+"], "sp")
    assert made.nonsilence == [("AH0", "AH1"), ("B",)]


phones = st.lists(st.sampled_from(["a", "a1", "a2", "a˥", "b0", "2", "spn"]), max_size=3)


@given(st.sets(st.tuples(st.text("xyé", min_size=1, max_size=2), phones.map(tuple)), min_size=1))
def test_any_made_dir_is_valid_and_reads_back(tmp_path_factory, pairs):
    folder = tmp_path_factory.mktemp("made")
    made = make_dict_dir(Entry(word, ("c", *phones)) for word, phones in sorted(pairs))
    write_dict_dir(folder, made)
    validate(folder)
    again = read_dict_dir(folder)
    assert again.lexicon.pronunciations == made.lexicon.pronunciations
    assert (again.nonsilence, again.extra_questions) == (made.nonsilence, made.extra_questions)


@given(st.sampled_from(sorted(FULL)), st.integers(0, 99), st.text("abx01. \n#_B", max_size=4))
def test_a_damaged_dir_gives_a_valid_one_or_our_error(tmp_path_factory, name, at, noise):
    at %= len(FULL[name])
    damaged = FULL | {name: FULL[name][:at] + noise + FULL[name][at + 3 :]}
    folder = tmp_path_factory.mktemp("damaged")
    try:
        assert "lexiconp_silprob.txt" in rewritten(folder, damaged)
    except InputError as error:
        assert error.path.is_relative_to(folder / "in")
