from functools import partial

import pytest

from speechsift import InputError, UsageError, design_prompts
from speechsift.formats.tables import read_table
from speechsift.tools.commands.validate import validate
from tests.conftest import ROOT
from tests.stages.prompts import naive

FLIGHTS = ROOT / "conf" / "flights.gram"
MENU = "public <s> = [please] (bring | pour) (a | the) (tea | café | chocolate-milkshake) | stop;"


@pytest.fixture
def menu(tmp_path):
    return naive.jsgf(tmp_path, MENU)


def script_of(folder):
    return (folder / "script.txt").read_text(encoding="utf-8").splitlines()


def test_the_recipes_grammar_gets_a_proven_cover(tmp_path):
    summary = design_prompts(FLIGHTS, tmp_path / "out")
    text, details = script_of(tmp_path / "out"), summary.details
    assert details["grammar"]["sentences"] > 10**9
    assert len(naive.tally(text)) == summary.after["units"] == details["total_units"]
    assert details["optimal"] and details["bounds"]["sentences"]["bound"] == len(text)
    assert len(text) < details["curves"]["bigram"]["sentences"][-1]
    assert summary.before.keys() == summary.after.keys()
    assert summary.before["units"] < summary.after["units"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"copies": 3, "minimize": "words"},
        {"num_sentences": 3},
        {"method": "bigram", "copies": 2},
        {"method": "markov", "num_sentences": 25, "repeats": False},
        {"method": "markov", "num_sentences": 12_345, "weighted": True},
    ],
)
def test_the_output_is_in_the_grammar_and_the_same_each_time(menu, tmp_path, contents, options):
    summary = design_prompts(menu, tmp_path / "a", **options)
    design_prompts(menu, tmp_path / "b", **options)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    text = script_of(tmp_path / "a")
    assert set(text) <= naive.read(menu)
    assert len(text) == options.get("num_sentences", summary.after["sentences"])
    table = read_table(tmp_path / "a" / "text")
    assert list(table.values()) == text and list(table) == sorted(table)
    assert summary.after["units"] == len(naive.tally(text))
    assert summary.after["words"] == naive.tally(text, str.split).total()


def test_the_seed_changes_a_sample(menu, tmp_path):
    for seed in (1, 2):
        design_prompts(menu, tmp_path / str(seed), method="markov", num_sentences=20, seed=seed)
    assert script_of(tmp_path / "1") != script_of(tmp_path / "2")


@pytest.mark.parametrize("method", ["optimal", "bigram"])
def test_a_word_that_only_stands_alone_is_covered(tmp_path, method):
    design_prompts(naive.jsgf(tmp_path, "public <s> = yes | no;"), tmp_path / "out", method=method)
    assert sorted(script_of(tmp_path / "out")) == ["no", "yes"]


def test_speakers_get_even_shares_in_a_valid_data_dir(menu, tmp_path):
    out = tmp_path / "out"
    design_prompts(menu, out, copies=5, num_speakers=11)
    validate(out)
    table, speakers = read_table(out / "text"), read_table(out / "spk2utt")
    assert sorted(table.values()) == sorted(script_of(out))
    assert {len(ids.split()) for ids in speakers.values()} == {3, 4}
    for speaker, ids in speakers.items():
        share = (out / "speakers" / f"{speaker}.txt").read_text(encoding="utf-8")
        assert share.splitlines() == [table[utt] for utt in ids.split()]


def test_a_lexicon_makes_the_units_triphones(menu, tmp_path):
    lexicon = {"please": "pliz", "bring": "briN", "pour": "por", "a": "@", "the": "D@", "tea": "ti"}
    lexicon["café"] = "tiz"
    lines = [f"{word.upper()} {' '.join(phones)}" for word, phones in lexicon.items()]
    (tmp_path / "lexicon").write_text("\n".join([*lines, "A(2) e I"]), encoding="utf-8")
    summary = design_prompts(menu, tmp_path / "out", lexicon=tmp_path / "lexicon")
    triphones = partial(naive.triphones, lexicon=lexicon)
    wanted = naive.tally(naive.read(menu), triphones).keys()
    assert naive.tally(script_of(tmp_path / "out"), triphones).keys() == wanted
    assert summary.after["units"] == summary.details["total_units"] == len(wanted)
    assert summary.after["sentences"] == 4 + 1
    assert read_table(tmp_path / "out" / "unknown_words.txt").keys() == {
        "chocolate-milkshake",
        "stop",
    }


def test_a_bound_on_loops_is_reported_with_what_it_costs(tmp_path):
    path = naive.jsgf(tmp_path, "public <s> = a+ | b c d e;")
    lines = "\n".join(design_prompts(path, tmp_path / "out", max_words=3).lines)
    assert "has loops, so sentences are bounded at 3 words" in lines
    assert "leaves out 4 of its words and 3 of its bigrams" in lines


def test_with_no_time_the_cover_is_whole_but_not_called_optimal(tmp_path):
    summary = design_prompts(FLIGHTS, tmp_path / "out", time_limit=0)
    assert summary.after["units"] == summary.details["total_units"]
    assert summary.details["time_limit_hit"] and not summary.details["optimal"]
    assert "optimal" not in "\n".join(summary.lines)


def test_a_budget_with_room_to_spare_gives_the_cover(menu, tmp_path):
    summary = design_prompts(menu, tmp_path / "out", num_sentences=5_000_000)
    assert summary.after["sentences"] == 7
    assert any("cover everything" in line for line in summary.lines)


def test_a_changed_import_redoes_the_stage(cli, tmp_path):
    path = naive.jsgf(tmp_path, "import <part.x>; public <s> = a <x>;")
    for word in ("b", "cc"):
        naive.jsgf(tmp_path, f"public <x> = {word};", "part")
        cli("design-prompts", "--reuse", "true", "--rule", "s", path, tmp_path / "out")
        assert script_of(tmp_path / "out") == [f"a {word}"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "markov"}, UsageError, "needs --num-sentences"),
        ({"weighted": True}, UsageError, "markov only"),
        ({"method": "bigram", "minimize": "words"}, UsageError, "optimal only"),
        ({"rule": "absent"}, InputError, "Check --rule; the grammar has s"),
        ({"num_speakers": 8}, InputError, "7 sentences are too few"),
    ],
)
def test_bad_options_are_explained(menu, tmp_path, options, error, message):
    with pytest.raises(error, match=message):
        design_prompts(menu, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
