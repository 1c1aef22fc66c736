"""Wherever a stage reads transcripts, a manifest gives what the data dir gives."""

import pytest

from speechsift import adapt_lm, balance_frames
from speechsift.stages.prompts.commands.analyze_grammar import analyze_grammar
from tests.corpus import forms


@pytest.fixture(params=[forms.nemo, forms.cuts, forms.huggingface_csv, forms.common_voice])
def both(request, tmp_path):
    return forms.kaldi(tmp_path / "kaldi"), request.param(tmp_path / "other")


def test_first_pass_and_reference(both, tmp_path):
    (news := tmp_path / "news").write_text("d1 The ferry left.\nd2 Snow closed the road.\n")
    first, second = (
        adapt_lm(news, corpus, tmp_path / "out", reference=corpus, build_lm=False)
        for corpus in both
    )
    assert first.details == second.details and first.details["num_reference_words"] == 41


def test_scripts(both, tmp_path):
    (grammar := tmp_path / "pairs").write_text("my uncle\nuncle keeps\nkeeps bees\n")
    first, second = analyze_grammar(grammar, script=both).details["scripts"]
    assert first | {"path": ""} == second | {"path": ""} and first["grammar_bigrams"] == 3


def test_frames_data_and_task(both, tmp_path, contents):
    rows = [f"{utt} 1 0 0.2 a\n{utt} 1 0.2 0.1 z\n" for utt in ("ann-0", "ann-1", "bob-4", "cy-9")]
    (ctm := tmp_path / "ctm").write_text("".join(rows))
    words = {word for said in forms.CORPUS for word in said.text.split()}
    (lexicon := tmp_path / "lexicon").write_text("zoo z\n" + "".join(f"{w} a\n" for w in words))
    options = {"classes": "phone", "frames_per_class": 8, "spread_speakers": True}
    lists = []
    for corpus in both:
        task = {"task_lexicon": lexicon, "task_text": corpus}
        details = balance_frames(ctm, tmp_path / "out", data=corpus, **task, **options).details
        assert (details["frames_before"], details["frames_after"]) == ([60, 30], [8, 0])
        lists.append(contents(tmp_path / "out")["frames.txt.gz"])
    assert lists[0] == lists[1]
