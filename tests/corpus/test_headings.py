"""Lines above a list, and numbers in it, as people type them."""

import pytest

from speechsift import Corpus

WORDS = {"b-1": "good morning", "a-2": "good night"}


@pytest.mark.parametrize(
    "heading", ["# exported today\n", "# one\n\n# two\n", "utt_id text\n", "# one\nID transcript\n"]
)
def test_a_heading_above_ids_and_words_is_no_utterance(tmp_path, heading):
    (path := tmp_path / "list.txt").write_text(heading + "b-1 good morning\na-2 good night\n")
    corpus = Corpus.read(path)
    assert {utt.id: utt.text for utt in corpus} == WORDS
    corpus.write_subset(["b-1"], tmp_path / "out")
    assert (tmp_path / "out/text").read_text() == "b-1 good morning\n"


def test_a_duration_in_wide_digits_is_a_number(tmp_path):
    (path := tmp_path / "list.csv").write_text("id,duration,text\na,１．５,yes\n", encoding="utf-8")
    assert [utt.duration for utt in Corpus.read(path)] == [1.5]
