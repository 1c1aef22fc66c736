from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from speechsift.errors import InputError
from speechsift.evaluation.commands.score import score
from speechsift.recognizer.engine import error_rates
from speechsift.recognizer.engine.error_rates import Edits, count_edits


@cache
def levenshtein(a, b):
    if not a or not b:
        return len(a + b)
    swap = levenshtein(a[1:], b[1:]) + (a[0] != b[0])
    return min(swap, 1 + levenshtein(a[1:], b), 1 + levenshtein(a, b[1:]))


def substitutions(errors):
    return Edits(np.full(len(errors), 10), errors, 0 * errors, 0 * errors)


@given(st.text("abc", max_size=7), st.text("abc", max_size=7))
def test_edits_are_the_fewest(truth, said):
    edits = count_edits([list(truth)], [list(said)])
    assert edits.errors[0] == levenshtein(truth, said)
    assert edits.insertions[0] - edits.deletions[0] == len(said) - len(truth)


@given(st.integers(0, 300), st.integers(1, 300))
def test_mcnemar_is_the_exact_binomial_test(wins, losses):
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert error_rates.mcnemar(wins, losses) == pytest.approx(expected, rel=1e-6)


def test_bootstrap_agrees_with_the_t_distribution_on_a_large_set():
    random = np.random.default_rng(0)
    first = random.binomial(8, 0.3, 500) + 1
    second = first + random.choice([-1, 0, 1], 500, p=[0.18, 0.6, 0.22])
    interval = stats.ttest_1samp(10.0 * first, 0).confidence_interval()
    assert error_rates.score(substitutions(first)).interval == pytest.approx(interval, abs=0.06)
    paired = error_rates.compare(substitutions(first), substitutions(second))
    assert paired.bootstrap_p == pytest.approx(stats.ttest_rel(first, second).pvalue, abs=0.03)
    same = error_rates.compare(substitutions(first), substitutions(first))
    assert (same.difference, same.bootstrap_p, same.mcnemar_p) == (0, 1, 1)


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
