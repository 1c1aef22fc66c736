import logging

import numpy as np
import pytest

from speechsift import adapt_lm
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines
from speechsift.formats.vector_fst import read_vector_fst
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.open_vocabulary import OpenVocabulary
from speechsift.stages.adaptation.commands.train_lm import train_lm

SAID = {"a1": "cab dock cab", "b1": "bob ado bad"}
DOCUMENTS = {"d1": "cab dock cab dock", "d2": "bob ado bad ado", "d3": "cab bob bad cab bob bad"}


@pytest.fixture
def small_lang(toy, tmp_path, monkeypatch):
    """The toy's phones, without `dock` and `ado`."""
    monkeypatch.chdir(tmp_path)
    toy.speak(tmp_path / "data", SAID)
    write_table(tmp_path / "docs", DOCUMENTS)
    write_lines("words", ["cab", "bob", "bad"])
    make_lang(toy.root / "lexicon.txt", "lang", vocab="words", position_dependent_phones=True)
    return "lang"


def test_the_second_pass_finds_words_that_the_lang_dir_lacks(toy, small_lang, contents, tmp_path):
    train_lm("docs", "lm", vocab="words")
    first = recognize("data", small_lang, toy.mono, "pass1", lm="lm", beam=100)
    adapt_lm("docs", "pass1", "adapt", lexicon=toy.root / "lexicon.txt", max_ngrams=9)
    write_table(tmp_path / "data" / "text", {utt: text.upper() for utt, text in SAID.items()})
    second = recognize("data", small_lang, toy.mono, "pass2", lm="adapt")
    assert read_table("pass2/text") == SAID
    assert first.after["error_rate"] > second.after["error_rate"] == 0
    assert not {"unknown_words.txt", "no_pronunciation.txt"} & {*second.files}
    alone = contents(tmp_path / "pass2")
    recognize("data", small_lang, toy.mono, "pass2", lm="adapt", nj=2)
    assert contents(tmp_path / "pass2") == alone


def test_stress_is_dropped_and_foreign_phones_are_named(toy, small_lang, caplog):
    write_lines("big", ["dock d o1 k", "dock d o0 k", "ado a d zh", "cab k zh b"])
    train_lm("docs", "lm", lexicon="big")
    with caplog.at_level(logging.WARNING):
        recognize("data", small_lang, toy.mono, "out", lm="lm", beam=100)
    assert read_table("out/text")["a1"] == SAID["a1"] and "bob" in read_table("out/text")["b1"]
    assert list(read_table("out/no_pronunciation.txt", allow_empty=True)) == ["ado"]
    assert "lacks the phones zh" in caplog.text


@pytest.mark.parametrize("sil_prob", [0.0, 0.2])
@pytest.mark.parametrize("marked", [False, True])
def test_the_lexicon_is_that_of_a_lang_dir_made_anew(small_lang, tmp_path, marked, sil_prob):
    write_lines("big", ["bad 1.0 b a d", "bade 1.0 b a d", "cab 1.0 k a b", "cab 0.3 k a"])
    write_table(tmp_path / "docs", {"d1": "bad bade cab"})
    train_lm("docs", "lm", lexicon="big")
    options = {"position_dependent_phones": marked, "sil_prob": sil_prob}
    make_lang("lm/dict", "old", vocab="words", **options)
    make_lang("lm/dict", "new", **options)
    growing = OpenVocabulary(LangDir("old"), read_vector_fst("old/L_disambig.fst"))

    def arcs(fst, lang):
        names = {number: word for word, number in lang.word_ids.items()}
        columns = fst.sources, fst.targets, fst.inputs, fst.outputs, np.round(fst.costs, 4)
        return sorted((*arc[:3], names[arc[3]], arc[4]) for arc in zip(*columns, strict=True))

    found = arcs(growing.lexicon(tmp_path / "lm"), growing.lang)
    assert found == arcs(read_vector_fst("new/L_disambig.fst"), LangDir("new"))
