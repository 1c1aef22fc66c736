"""Text that is spelt or split otherwise than its lexicon counts as the clean text does."""

import pytest

from speechsift.stages.selection.commands.compare_sets import compare_sets

LEXICON = (
    "'tis t i z\ntis t i s\nx-ray e k s r e\nx k s\nray r e\nd' d\nor o r\n山 sh a\n上海 s h\n"
)


@pytest.mark.parametrize(
    ("form", "typed", "clean", "units"),
    [
        ("plain", "’Tis X-ray, d’or!", "'tis x-ray d' or", "phone"),
        ("plain", "Ray-zork, d'or.", "ray zork d' or", "phone"),
        ("kaldi", "u1 ray-x <COMMA> dʼor", "ray x d' or", "phone"),
        ("kaldi", "u1 上海的山", "上海 的 山", "phone"),
        ("kaldi", "u1 it’s <COMMA> so <PERIOD>", "it's so", "word"),
        ("kaldi", "u1 it’s <COMMA> so", "it's so", "char"),
        ("plain", "Wir brauchen 8 Stühle.", "wir brauchen 8 stühle", "word"),
        ("plain", "We need 8 chairs.", "we need eight chairs", "word"),
    ],
)
def test_counts_as_the_clean_text(tmp_path, form, typed, clean, units):
    for name, content in {"typed": typed, "text": f"u1 {clean}", "lexicon": LEXICON}.items():
        (tmp_path / name).write_text(f"{content}\n", "utf-8")
    details = compare_sets(
        tmp_path / "typed",
        tmp_path / "text",
        lexicon=tmp_path / "lexicon",
        units=units,
        order=(1, 2),
        data_format=form,
        target_format="kaldi",
    ).details
    assert details["data"] == details["target"]
    assert details["divergence"] == pytest.approx(0)


def test_a_table_that_ends_in_durations_is_no_table_of_counts(tmp_path):
    (tmp_path / "clips.tsv").write_text("a.wav\tCome in.\t1.5\nb.wav\tSit by the fire.\t2.25\n")
    (tmp_path / "text").write_text("a come in\nb sit by the fire\n")
    details = compare_sets(tmp_path / "clips.tsv", tmp_path / "text", units="word", order=1).details
    assert details["data"] == details["target"]
