from itertools import pairwise

import pytest

from speechsift import InputError, UsageError, design_prompts, design_script

MENU = "#JSGF V1.0;\ngrammar menu;\npublic <s> = [please] (bring | pour) (a | the) (tea | café);"
PAIRS = [("<s>", "go"), ("go", "left"), ("go", "on"), ("on", "left"), ("left", "</s>")]


@pytest.mark.parametrize(
    "options", [{}, {"method": "bigram", "copies": 2}, {"method": "markov", "num_sentences": 5}]
)
def test_the_function_gives_what_the_command_writes(tmp_path, options):
    (tmp_path / "menu.gram").write_text(MENU, "utf-8")
    summary = design_prompts(tmp_path / "menu.gram", tmp_path / "out", seed=3, **options)
    script = design_script(MENU, seed=3, **options)
    assert script.sentences == (tmp_path / "out/script.txt").read_text("utf-8").splitlines()
    assert (script.summary.lines, script.summary.details) == (summary.lines, summary.details)


def test_word_pairs_are_all_covered():
    sentences = design_script(iter(PAIRS)).sentences
    assert len(sentences) == 2
    assert {p for s in sentences for p in pairwise(["<s>", *s.split(), "</s>"])} == set(PAIRS)


@pytest.mark.parametrize(
    ("grammar", "options", "error", "message"),
    [
        (MENU.replace("tea", "<tea>"), {}, InputError, "^grammar:3: the rule <tea> is not"),
        (MENU.replace("public", "import <x.*>; public"), {}, InputError, "rules in the text"),
        ([("new york", "city")], {}, InputError, "is not a pair of words"),
        (["ab"], {}, InputError, "is not a pair of words"),
        ([], {}, InputError, "no sentence"),
        (None, {}, InputError, "of type NoneType"),
        (MENU, {"copies": "2"}, UsageError, "takes int"),
        (MENU, {"method": "markov"}, UsageError, "needs --num-sentences"),
    ],
)
def test_bad_input_is_explained(grammar, options, error, message):
    with pytest.raises(error, match=message):
        design_script(grammar, **options)
