import json
import re
from collections import Counter

import pytest
from scipy.stats import entropy

from speechsift import InputError, UsageError, reorder_lexicon
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.tools.commands.validate import validate
from tests.stages.lexicon.folders import DICT_DIR, SILPROB_FILES, kaldi_verdict, write_folder


def swapped(text, first, second):
    lines = text.splitlines(keepends=True)
    lines[first], lines[second] = lines[second], lines[first]
    return "".join(lines)


@pytest.fixture
def reorder(tmp_path):
    def run(lexicon, transcripts=None, **options):
        (tmp_path / "lexicon").write_text(lexicon)
        if transcripts:
            options["text"] = write_folder(tmp_path / "data", {"text": transcripts})
        return reorder_lexicon(tmp_path / "lexicon", tmp_path / "out", **options)

    return run


def test_all_three_lexicons_follow_line_by_line(cli, tmp_path, contents):
    files = DICT_DIR | SILPROB_FILES | {"README": "notes\n"}
    source, out = write_folder(tmp_path / "my dïct", files), tmp_path / "out put"
    before = contents(source)
    assert "first pronunciation: 5 -> 6 of 6" in cli("reorder-lexicon", source, out).stdout
    for name, text in files.items():
        if name.startswith("lexicon"):
            text = swapped(text, 2, 3)
            assert (out / name).read_text() == text
            text = text.replace(text.splitlines(keepends=True)[3], "")
        else:
            assert (out / name).read_text() == text
        assert (out / "flat_start" / name).read_text() == text
    assert (out / "changed_words.txt").read_text() == "bach\tb a0 c\tb a0 x\n"
    details = json.loads((out / "summary.json").read_text())["details"]
    assert details["missing_before"] == ["x"]
    at = details["phones"].index("c")
    assert (details["counts_before"][at], details["counts_after"][at]) == (3, 2)
    assert contents(source) == before


def test_its_own_output_is_left_as_it_is(tmp_path, contents):
    reorder_lexicon(write_folder(tmp_path / "in", DICT_DIR), tmp_path / "once")
    assert reorder_lexicon(tmp_path / "once", tmp_path / "twice").details["changed_words"] == 0
    assert contents(tmp_path / "once/flat_start") == contents(tmp_path / "twice/flat_start")


def test_both_dirs_give_the_same_phone_and_word_ids(tmp_path):
    reorder_lexicon(write_folder(tmp_path / "in", DICT_DIR), tmp_path / "out")
    make_lang(tmp_path / "out", tmp_path / "full")
    make_lang(tmp_path / "out/flat_start", tmp_path / "flat")
    for name in ("words.txt", "topo", "phones/sets.int"):
        assert (tmp_path / "full" / name).read_text() == (tmp_path / "flat" / name).read_text()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (
            ";;; CMU\nA  AH\nA(1)  EY # letter\nB  AH\n",
            ";;; CMU\nA  EY # letter\nA(1)  AH\nB  AH\n",
        ),
        (
            "<s>   SIL\na     AH\nb     AH\na(2)  EY\n",
            "<s>   SIL\na     EY\nb     AH\na(2)  AH\n",
        ),
        (
            "A [a] ah sp\nA [A.] 0.5 ey sp\nB [] ah sp\n",
            "A [A.] 0.5 ey sp\nA [a] ah sp\nB [] ah sp\n",
        ),
        (
            "a\t0.9\t0.0\t1.2\t0.9\tə\na\t0.1\tej\nb\tə\n",
            "a\t0.1\tej\na\t0.9\t0.0\t1.2\t0.9\tə\nb\tə\n",
        ),
    ],
    ids=["cmudict", "sphinx", "htk", "mfa"],
)
def test_a_lexicon_comes_back_in_its_own_form(reorder, tmp_path, given, expected):
    reorder(given)
    assert (tmp_path / "out/lexicon_own_form.txt").read_text() == expected
    validate(tmp_path / "out")


def test_transcripts_weigh_the_words(reorder, tmp_path):
    lexicon = "É x\nÉ y\nX x\nY1 y\nY2 y\n"
    assert reorder(lexicon).details["changed_words"] == 0
    summary = reorder(lexicon, "u1 e\u0301 x x zork\nu2\n")
    assert (tmp_path / "out/flat_start/lexicon.txt").read_text().startswith("É y\n")
    assert (tmp_path / "out/unknown_words.txt").read_text() == "zork 1\n"
    assert (summary.before["phones_heard"], summary.after["phones_heard"]) == (1, 2)
    assert summary.after["entropy"] == pytest.approx(entropy([2, 1]))


def test_a_sentence_list_weighs_them_too(reorder, tmp_path):
    (tmp_path / "prompts.txt").write_text("Yes, yes.\nNo!\n")
    summary = reorder("YES y\nNO n\n", text=tmp_path / "prompts.txt")
    assert summary.details["counts_after"] == [2, 1]


def test_phones_left_out_are_named(reorder):
    summary = reorder("a x\na y\nb z\n", "u a\n")
    assert summary.lines[-2:] == [
        "In no first pronunciation (no order covers more): y",
        "First only in words that the transcripts lack: z",
    ]


def test_listed_phones_that_no_word_has_are_named(tmp_path):
    files = DICT_DIR | {"nonsilence_phones.txt": DICT_DIR["nonsilence_phones.txt"] + "zh\n"}
    summary = reorder_lexicon(write_folder(tmp_path / "in", files), tmp_path / "out")
    assert summary.lines[-1] == "In nonsilence_phones.txt, but in no word: zh"


def test_refusals(reorder, tmp_path):
    with pytest.raises(UsageError, match="max-entropy only"):
        reorder("a x\n", method="last", single_pass=True)
    with pytest.raises(InputError, match="text: 2 of 2 words are not in the lexicon"):
        reorder("a x\n", "u да нет\n")
    assert not (tmp_path / "out").exists()


@pytest.fixture(
    scope="module",
    params=[
        "cmudict-0.7b",
        "english_us_mfa.dict",
        "english_us_mfa_reduced.dict",
        "mandarin_china_mfa.dict",
        "test_mixed_format_dictionary.txt",
        "test_xsampa.txt",
        "turtle.dic",
    ],
)
def published(request, shared_data, tmp_path_factory):
    source, out = shared_data / "lexicons" / request.param, tmp_path_factory.mktemp("published")
    return source, out, reorder_lexicon(source, out)


def test_a_published_lexicon_is_permuted(published):
    source, out, summary = published
    given = source.read_text("cp1252" if "cmudict" in source.name else "utf-8")
    returned = (out / "lexicon_own_form.txt").read_text("utf-8")
    old, new = (
        dict.fromkeys(" ".join(line.split()) for line in re.sub(r"\(\d\)\s", " ", text).split("\n"))
        for text in (given + "\n", returned)
    )
    assert old.keys() == new.keys()
    assert [line.split()[:1] for line in old if line] == [line.split()[:1] for line in new if line]

    firsts, phones = {}, set()
    for word, *pronunciation in map(str.split, (out / "lexicon.txt").read_text().splitlines()):
        firsts.setdefault(word, pronunciation)
        phones.update(pronunciation)
    flat = (out / "flat_start/lexicon.txt").read_text().splitlines()
    assert flat == [" ".join([word, *first]) for word, first in firsts.items()]
    counts = Counter(phone for first in firsts.values() for phone in first)
    assert summary.after["entropy"] == pytest.approx(entropy(list(counts.values())))
    assert summary.after["entropy"] >= summary.before["entropy"]
    assert summary.details["missing_phones"] == sorted(phones - counts.keys())
    assert len(phones - counts.keys()) == (5 if "mandarin" in source.name else 0)


def test_a_published_lexicon_gives_valid_dirs(published):
    _, out, summary = published
    assert validate(out).after["words"] == summary.details["words"]


def test_kaldi_accepts_a_published_lexicons_dirs(kaldi_scripts, published):
    accepted, said = kaldi_verdict(kaldi_scripts, published[1], is_dict_dir=True)
    assert accepted, said
