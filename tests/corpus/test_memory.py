import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import speechsift
from speechsift import Corpus, InputError, UsageError
from speechsift.corpus.audio import read_clips
from tests.corpus import forms
from tests.corpus.forms import CORPUS, RATE, SHUFFLED, assert_holds


def rows():
    return [
        {"id": x.id, "text": x.text, "speaker": x.speaker, "mine": object()}
        | {"audio": {"array": x.samples / 32768, "sampling_rate": RATE}}
        for x in SHUFFLED
    ]


def test_dicts_come_back_as_they_were_given():
    assert_holds(Corpus.read(given := rows()), CORPUS)
    chosen = speechsift.select(iter(given), hours=1 / 3600, units="char")
    assert chosen.ids
    assert chosen.subset == [row for row in given if row["id"] in chosen.ids]


def test_utterances_of_another_corpus(tmp_path):
    assert_holds(Corpus.read(list(Corpus.read(forms.nemo(tmp_path)))[::-1]), CORPUS)


def test_strings_are_numbered_and_keep_their_order():
    corpus = Corpus.read([f"line\n{number}" for number in range(12)])
    assert list(corpus.text.items()) == [(str(number), f"line {number}") for number in range(12)]
    assert corpus.take(["10", "2"]) == ["line\n2", "line\n10"]


def test_a_data_frame_gives_a_data_frame():
    frame = pytest.importorskip("pandas").DataFrame(rows())
    assert Corpus.read(frame).take(["ann-0", "bob-5"])["id"].tolist() == ["bob-5", "ann-0"]


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ({"train": []}, UsageError, "one split"),
        ([3], UsageError, "not a int"),
        ([], InputError, "has no utterances"),
        ([{"id": "a"}, {"id": "a"}], InputError, "the id a is repeated"),
        ([{"id": "a", "said": "x"}], InputError, "called text: it has id, said"),
    ],
)
def test_what_is_no_corpus_is_refused(source, error, message):
    with pytest.raises(error, match=message):
        list(Corpus.read(source).texts())


def test_files_are_read_without_the_toolkits(tmp_path):
    paths = [str(form(tmp_path / form.__name__)) for form in (forms.cuts, forms.huggingface_csv)]
    script = (
        f"import sys, speechsift; [list(speechsift.Corpus.read(x)) for x in {paths}];"
        "assert not {'lhotse', 'datasets', 'torch', 'pyarrow'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_data_frame_with_gaps_and_its_ids_in_the_index():
    pandas = pytest.importorskip("pandas")
    given = [{"id": "a", "text": "one", "speaker": "ann"}, {"id": "b", "text": "two"}]
    corpus = Corpus.read(pandas.DataFrame(given).set_index("id"))
    assert [(x.id, x.speaker) for x in corpus] == [("a", "ann"), ("b", "b")]
    assert list(corpus.take(["b"]).index) == ["b"]


@pytest.mark.parametrize("kind", [str, Path])
def test_a_list_of_audio_files_is_no_text(kind, tmp_path):
    forms.write_audio(tmp_path / "a.wav", np.zeros(RATE, np.int16))
    assert [x[:4] for x in Corpus.read([kind(tmp_path / "a.wav")])] == [("a", None, None, 1)]


def test_samples_may_be_a_list_of_integers():
    (found,) = Corpus.read([{"audio": {"array": [0, 300, -300], "sampling_rate": RATE}}])
    assert list(next(read_clips([found.audio]))[0]) == [0, 300, -300]


def test_a_lexicon_is_not_taken_as_an_object():
    with pytest.raises(UsageError, match="by its path"):
        speechsift.select(["one", "two"], lexicon={"one": ["w", "a", "n"]}, num_utts=1)
