import logging
from itertools import compress

import numpy as np
import pytest

from speechsift import InputError
from speechsift.corpus.base import Corpus
from speechsift.stages.selection.id_lists import Listing, listed_utts

POOL = ["take", "take two", "a,b", "u_1", "u_2", "u_3", "=x"]


def listed(tmp_path, content, ids=POOL, *, required=True):
    (path := tmp_path / "list").write_text(content)
    corpus = Corpus.read(ids if ids is tmp_path else [{"id": x, "text": "a"} for x in ids])
    return set(compress(corpus.ids, listed_utts(Listing.read(path), corpus, required=required)))


@pytest.mark.parametrize(
    "content",
    [
        "u_1\nu_2\nu_1\n",
        "u_1 some words\nu_2\n",
        "# held out\nu_1  # noisy\nu_2\n",
        '"u_1"\n"u_2"\n',
        "utt_id\nu_1\nu_2\n",
        "utt\tscore\nu_1\t0.5\nu_2\t0.4\nTotal\t0.9\n",
        "Checked\nspeaker;ID;text\ns;u_1;Hi.\ns;u_2;Ho.\n",
        "client_id\tpath\tsentence\ns\tu_1\tHi.\ns\tu_2\tHo.\n",
        "score, id\n0.5, u_1\n0.4, u_2\n",
        "u_1,0.5\nu_2,0.4\n",
        "u_1|Hi there.\nu_2|Ho.\n",
        '( u_1 "Hi." )\n( u_2 "Ho." )\n',
        "hi there (u_1)\nho (u_2)\n",
        "u_1:你好\nu_2:再见\n",
        "u_1, u_2, u_1\n",
    ],
)
def test_ids_are_found_in_any_list_or_table(tmp_path, content):
    assert listed(tmp_path, content) == {"u_1", "u_2"}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("take two\n", "take two"),
        ("take  two\tA text.\n", "take two"),
        ("take two|A text.\n", "take two"),
        ("take\ttwo\n", "take"),
        ("take\n", "take"),
        ("a,b\n", "a,b"),
        ("a,b some words\n", "a,b"),
        ("id\tscore\n'=x\t1\n", "=x"),
    ],
)
def test_an_id_is_the_whole_field(tmp_path, content, name):
    assert listed(tmp_path, content) == {name}


def test_an_unknown_id_does_not_stand_for_its_first_word(tmp_path, caplog):
    with pytest.raises(InputError, match=r"1 of 2 ids are not in .*: take four"):
        listed(tmp_path, "take four\nu_1\n")
    assert listed(tmp_path, "take four\n", required=False) == set()
    assert "take four" in caplog.text


@pytest.mark.parametrize(
    "family",
    [
        ["a-1", "sp0.9-a-1", "sp1.1-a-1"],
        ["sp0.9-a-1", "sp1.0-a-1"],
        ["a-1", "a-1_sp0.9", "a-1_sp1.1_vp0.5"],
        ["a-1", "a-1-babble", "rev1-sp0.9-a-1"],
    ],
)
def test_copies_are_held_out_by_their_names(tmp_path, caplog, family):
    others = ["a-11", "sp0.9-a-11", "sp2-a-1", "b-noise", "b-music"]
    for name in ("a-1", family[-1]):
        held_out = listed(tmp_path, f"{name}\nb-noise\n", family + others, required=False)
        assert held_out == {*family, "b-noise"}
    assert "not in" not in caplog.text


def test_utt2uniq_overrules_names_and_keeping_is_exact(tmp_path, caplog):
    (tmp_path / "text").write_text("a x\nb x\nsp0.9-a x\n")
    (tmp_path / "utt2uniq").write_text("a a\nb a\nsp0.9-a c\n")
    assert listed(tmp_path, "a\n", tmp_path, required=False) == {"a", "b"}
    with caplog.at_level(logging.INFO, "speechsift"):
        assert listed(tmp_path, "a\n", tmp_path) == {"a"}
    assert "copies are not kept" in caplog.text


@pytest.mark.parametrize("holder", [np.array, iter, lambda ids: dict.fromkeys(ids).keys()])
@pytest.mark.parametrize("ids", [["3"], [3]], ids=["strings", "numbers"])
def test_ids_may_be_in_any_collection(holder, ids):
    corpus = Corpus.read([{"id": str(number), "text": "a"} for number in range(5)])
    kept = listed_utts(Listing.read(holder(ids)), corpus, required=True)
    assert list(compress(corpus.ids, kept)) == ["3"]
