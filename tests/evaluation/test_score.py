from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from speechsift.errors import InputError
from speechsift.evaluation.commands.score import score
from speechsift.formats.tables import write_table
from speechsift.recognizer.engine import error_rates
from speechsift.recognizer.engine.error_rates import Edits, count_edits


@cache
def levenshtein(a, b):
    if not a or not b:
        return len(a + b)
    swap = levenshtein(a[1:], b[1:]) + (a[0] != b[0])
    return min(swap, 1 + levenshtein(a[1:], b), 1 + levenshtein(a, b[1:]))


def substitutions(errors):
    return [Edits(np.full(len(errors), 10), errors, 0 * errors, 0 * errors)]


@given(st.text("abc", max_size=7), st.text("abc", max_size=7))
def test_edits_are_the_fewest(truth, said):
    edits = count_edits([list(truth)], [list(said)])
    assert edits.errors[0] == levenshtein(truth, said)
    assert edits.insertions[0] - edits.deletions[0] == len(said) - len(truth)


@given(st.integers(0, 300), st.integers(1, 300))
def test_mcnemar_is_the_exact_binomial_test(wins, losses):
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert error_rates.mcnemar(wins, losses) == pytest.approx(expected, rel=1e-6)


def test_utterances_of_one_length_give_students_test():
    random = np.random.default_rng(0)
    first = random.binomial(8, 0.3, 500) + 1
    second = first + random.choice([-1, 0, 1], 500, p=[0.18, 0.6, 0.22])
    interval = stats.ttest_1samp(10.0 * first, 0).confidence_interval()
    assert error_rates.score(substitutions(first)).interval == pytest.approx(interval)
    paired = error_rates.compare(substitutions(first), substitutions(second))
    assert paired.bootstrap_p == pytest.approx(stats.ttest_rel(first, second).pvalue, abs=0.03)
    assert paired.p_value == pytest.approx(stats.ttest_rel(first, second).pvalue, abs=1e-6)
    same = error_rates.compare(substitutions(first), substitutions(first))
    assert (same.difference, same.p_value, same.bootstrap_p, same.mcnemar_p) == (0, 1, 1, 1)


@pytest.fixture
def files(tmp_path):
    texts = {
        "ref": "u1 the café is open\nu2 go on\nu3\n",
        "right": "\ufeffu2\tGO  ON\r\nu3\r\nu1 the cafe\u0301 is open",
        "wrong": "u1 the cafe open\nu2 go on on\nu9 what\n",
        "lexicon": "the D @\ncafé k a f e\ncafe k a f\nis I z\nopen o p n\ngo g o\non O n\n",
        "other": "x1 the\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_bytes(text.encode())
    return tmp_path


def test_command_scores_plain_files(files, caplog):
    summary = score([files / "wrong"], ref=files / "ref", baseline=files / "right")
    right, wrong = summary.details["systems"]
    assert (right["name"], right["error_rate"], right["comparison"]) == ("right", 0, None)
    assert [wrong[key] for key in ("substitutions", "deletions", "insertions")] == [1, 1, 1]
    assert (wrong["accuracy"], wrong["comparison"]["mcnemar_p"]) == pytest.approx((50, 0.5))
    assert (wrong["correctness"], wrong["sentence_accuracy"]) == pytest.approx((200 / 3, 100 / 3))
    assert "u9" in caplog.text and "u3" in caplog.text
    assert summary.lines[2].split()[:2] == ["wrong", "50.00"]


def test_command_scores_phones_through_a_lexicon(files):
    summary = score([files / "wrong"], ref=files / "ref", lexicon=files / "lexicon")
    (row,) = summary.details["systems"]
    assert (row["tokens"], row["deletions"], row["insertions"]) == (15, 3, 2)
    assert "PER" in summary.lines[0]


def test_command_refuses_what_cannot_be_scored(files):
    with pytest.raises(InputError, match="Give --ref"):
        score([files / "right"])
    with pytest.raises(InputError, match="no utterance of the references"):
        score([files / "other"], ref=files / "ref")
    for name, source in (("a", "ref"), ("b", "other")):
        (files / name).mkdir()
        for target in ("text", "ref.txt"):
            (files / name / target).write_bytes((files / source).read_bytes())
    with pytest.raises(InputError, match="cannot be paired"):
        score([files / "a", files / "b"])


@pytest.fixture
def scored(tmp_path):
    def run(truth, said, ref="ref", **options):
        (tmp_path / ref).parent.mkdir(exist_ok=True)
        (tmp_path / ref).write_text(truth, encoding="utf-8")
        (tmp_path / "hyp").write_text(said, encoding="utf-8")
        summary = score([tmp_path / "hyp"], ref=tmp_path / ref, **options)
        (row,) = summary.details["systems"]
        errors = row["substitutions"] + row["deletions"] + row["insertions"]
        return errors, row["tokens"], "\n".join(summary.lines)

    return run


@pytest.mark.parametrize(
    ("truth", "said", "options", "errors", "note"),
    [
        ("RED FOX", "red box", {}, 1, "case differs, and is ignored"),
        ("RED FOX", "red box", {"ignore_case": False}, 2, "case counts."),
        ("The cat saw the dog", "the cat saw the dog", {}, 0, "is ignored"),
        ("The cat saw the dog", "THE CAT SAW THE <unk>", {}, 1, "is ignored"),
        ("die straße", "DIE STRASSE", {}, 0, "is ignored"),
        ("izmir", "İZMİR", {}, 0, "is ignored"),
        ("Polish shoe polish", "polish shoe Polish", {}, 2, "where the references use two"),
        ("Polish shoe polish", "polish shoe Polish", {"ignore_case": True}, 0, "is ignored"),
        ("Yes, it's red.", "yes it's red", {}, 2, "--ignore-punctuation"),
        ("Yes, it’s - red.", "yes it's red", {"ignore_punctuation": True}, 0, "is ignored"),
    ],
)
def test_case_and_punctuation_are_treated_as_is_said(scored, truth, said, options, errors, note):
    found, _, printed = scored(f"u1 {truth}", f"u1 {said}", **options)
    assert found == errors and note in printed


def test_like_text_needs_no_note(scored):
    assert len(scored("u1 red fox", "u1 red box")[2].splitlines()) == 3


@pytest.mark.parametrize(
    ("truth", "said", "options", "counts", "rate"),
    [
        ("明天早上有大雨", "明天晚上有雨", {}, (2, 7), "CER"),
        ("明天 早上 有 大雨", "明天晚上有雨", {}, (2, 7), "CER"),
        ("明天 早上 有 大雨", "明天 晚上 有 雨", {}, (2, 4), "--units character"),
        ("あしたは雨が降ります", "あしたは雪が降ります", {}, (1, 10), "CER"),
        ("พรุ่งนี้ฝนจะตกหนัก", "พรุ่งนี้ฝนตกหนัก", {}, (2, 18), "CER"),
        ("明天早上，有大雨。", "明天早上有大雨", {"ignore_punctuation": True}, (0, 7), "CER"),
        ("请你现在打开WIFI", "请你现在打开wifi <unk>", {}, (1, 10), "case differs"),
        ("cafe\u0301 noir", "café noire", {"units": "character"}, (1, 8), "CER"),
        ("明天早上有大雨", "明天晚上有雨", {"units": "word"}, (1, 1), "WER"),
    ],
)
def test_text_without_spaces_is_scored_by_characters(scored, truth, said, options, counts, rate):
    *found, printed = scored(f"u1 {truth}", f"u1 {said}", **options)
    assert tuple(found) == counts and rate in printed


ROWS = [("a_1", "ann", "go on"), ("a_2", "ann", "stop it now"), ("b_1", "bob", "wait here")]


@pytest.mark.parametrize(
    ("ref", "head", "line"),
    [
        ("ref.trn", "", "<s> {2} </s> ({0})"),
        ("ref.tsv", "id\tspeaker\ttext\n", "{0}\t{1}\t{2}"),
        ("ref.csv", "text,id,speaker\n", "{2},{0},{1}"),
        ("metadata.csv", "", "{0}|{2}"),
        ("prompts", "", '( {0} "{2}" )'),
        ("words", "", "{0}\t{2}"),
    ],
)
@pytest.mark.parametrize(
    "said", ["a_1 go\na_2 stop it how\nb_1\n", "go (a_1)\nstop it how (a_2)\n (b_1)"]
)
def test_references_come_in_any_form(scored, ref, head, line, said):
    errors, tokens, printed = scored(head + "\n".join(line.format(*r) for r in ROWS), said, ref)
    assert (errors, tokens) == (4, 7)
    assert ("2 test speakers" if head else "3 test utterances") in printed


def test_words_that_look_like_fields_stay_words(scored):
    assert scored("u1\ta\tb\tc\nu2\td\te\tf\n", "u1 a | b c\nu2 d | e f\n")[:2] == (2, 6)


def test_seeds_and_speakers_widen_the_interval(tmp_path):
    """The gain is all one speaker's, and mostly one seed's."""
    utts = {f"s{n // 20}-{n}": f"s{n // 20}" for n in range(80)}
    write_table(tmp_path / "plain", dict.fromkeys(utts, "a b"))
    write_table(tmp_path / "data" / "text", dict.fromkeys(utts, "a b"))
    write_table(tmp_path / "data" / "utt2spk", utts)
    for name, wrong in {"old/seed0": 20, "old/seed1": 1, "new/seed0": 0, "new/seed1": 2}.items():
        said = {utt: "a" if n < wrong else "a b" for n, utt in enumerate(utts)}
        write_table(tmp_path / name / "text", said)

    def verdict(suffix, ref):
        systems = [tmp_path / f"{name}{suffix}" for name in ("old", "new")]
        return " ".join(score(systems, ref=tmp_path / ref).lines[3:])

    assert "-12.5 (-17.3 to -7.7), better for one seed" in verdict("/seed0", "plain")
    assert "80 test utterances and one training seed only" in verdict("/seed0", "plain")
    assert "not significant Intervals cover 4 test speakers" in verdict("/seed0", "data")
    assert "4 test speakers" in verdict("/seed0", "data/text")
    assert "not significant Intervals cover 80 test utterances and 2 training" in verdict(
        "", "plain"
    )


@pytest.mark.parametrize(
    ("truth", "said", "options", "rate", "note"),
    [
        ("a b", "<s> a b </s>", {}, 0, "Intervals"),
        ("a <COMMA> b <PERIOD>", "a b", {}, 50, "--ignore-punctuation"),
        ("a <COMMA> b <PERIOD>", "a b", {"ignore_punctuation": True}, 0, "Intervals"),
        ("IRMAK İYİ SIK SIK", "ırmak iyi sık sik", {}, 25, "case"),
        ("a b", "▁a ▁b", {}, 100, "sentencepiece"),
    ],
)
def test_other_toolkits_spellings(tmp_path, truth, said, options, rate, note):
    write_table(tmp_path / "ref", {"u1": truth})
    write_table(tmp_path / "hyp", {"u1": said})
    summary = score([tmp_path / "hyp"], ref=tmp_path / "ref", **options)
    assert summary.details["systems"][0]["error_rate"] == rate and note in summary.lines[-1]


def test_a_nemo_manifest_has_both_sides(tmp_path):
    line = '{"audio_filepath": "%s.wav", "duration": 1, "text": "a b", "pred_text": "%s"}\n'
    (path := tmp_path / "out.json").write_text(line % ("y", "a b") + line % ("x", ""))
    assert score([path], ref=path).details["systems"][0]["error_rate"] == 50
