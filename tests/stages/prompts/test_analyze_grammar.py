import json

import pytest

from speechsift import InputError, design_prompts
from speechsift.stages.prompts.commands.analyze_grammar import analyze_grammar
from tests.stages.prompts import naive

FIGURE_ONE = "public <s> = find (an | another | the [next]) object;"


@pytest.fixture
def grammar(tmp_path):
    return naive.jsgf(tmp_path, FIGURE_ONE)


def test_the_papers_first_example(grammar):
    details = analyze_grammar(grammar, order=2, num_sentences=4, num_distinct=2).details
    size = details["grammar"]
    assert [size[key] for key in ("states", "arcs", "sentences", "bigrams")] == [5, 7, 4, 8]
    assert details["frequencies"]["find the"] == pytest.approx(
        {"equal_sentences": 1 / 2, "equal_branches": 1 / 3}
    )
    assert details["sample"]["duplicate_chance"] == pytest.approx(1 - 24 / 256)
    assert details["sample"]["missing_chances"][0] == pytest.approx(24 / 256)
    assert details["draws_needed"] == 4


def test_top_lists_the_commonest_and_the_rarest(grammar):
    assert list(analyze_grammar(grammar, top=1).details["frequencies"]) == ["find", "next"]
    assert len(analyze_grammar(grammar, top=0).details["frequencies"]) == 6


@pytest.mark.parametrize(
    ("content", "outside"),
    [
        ("Find the object.\nfind the big object\nFIND AN OBJECT!\n", "line 2"),
        ("x find the object\ny find the big object\nw\nz find an object\n", "y"),
        ('( a "Find the object." )\n( b "find the big object" )\n( c "find an object" )', "line 2"),
    ],
)
def test_a_users_script_is_measured(grammar, tmp_path, content, outside):
    (tmp_path / "script").write_text(content)
    [figures] = analyze_grammar(grammar, script=[tmp_path / "script"]).details["scripts"]
    assert figures == {
        "path": str(tmp_path / "script"),
        "sentences": 3,
        "words": 10,
        "bigrams": 6,
        "vocabulary": 5,
        "bigrams_per_word": 0.6,
        "grammar_bigrams": 4,
        "grammar_vocabulary": 4,
        "outside_grammar": [outside],
    }


def test_a_designed_script_is_found_to_be_whole(grammar, tmp_path):
    design_prompts(grammar, tmp_path / "out")
    paths = [tmp_path / "out", tmp_path / "out" / "script.txt"]
    scripts = analyze_grammar(grammar, script=paths).details["scripts"]
    assert [(s["grammar_bigrams"], s["outside_grammar"]) for s in scripts] == [(8, [])] * 2


def test_a_count_of_thousands_of_digits_is_printed(cli, tmp_path):
    path = naive.jsgf(tmp_path, f"public <s> = ({' | '.join('0123456789')})+;")
    summary = json.loads(cli("analyze-grammar", "--max-words", 5000, "--json", "true", path).stdout)
    assert summary["details"]["grammar"]["sentences"] == "1" * 5000 + "0"
    assert "1.1111e+5000 sentences" in summary["lines"][0]


def test_what_cannot_be_answered_is_explained(grammar, tmp_path):
    with pytest.raises(InputError, match="only 4 distinct"):
        analyze_grammar(grammar, num_distinct=5)
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match="empty: has no words"):
        analyze_grammar(grammar, script=[tmp_path / "empty"])
    (tmp_path / "twice").write_text("u1 find an object\nu1 find the object\n")
    with pytest.raises(InputError, match="u1 is repeated"):
        analyze_grammar(grammar, script=[tmp_path / "twice"])
