from functools import partial
from itertools import combinations_with_replacement

import numpy as np
import pytest

from bench import grammars
from speechsift import design_prompts
from speechsift.formats.grammar import read_grammar
from speechsift.stages.prompts.method import program
from speechsift.stages.prompts.method.budget import best_within
from speechsift.stages.prompts.method.cover import smallest_cover
from speechsift.stages.prompts.method.goal import every_unit
from speechsift.stages.prompts.method.graph import pair_graph
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.program import SearchClock
from speechsift.stages.prompts.method.units import Bigrams, Triphones
from tests.stages.prompts import naive

LEXICON = {"a": "x", "b": "xy", "c": "y", "d": "zxy"}


@pytest.fixture
def no_integer_program(monkeypatch):
    """Leave only what a large grammar gets: the relaxation, its bounds and its rounding."""
    monkeypatch.setattr(program, "_EDGES_A_SECOND", 0)


def bigram_graph(language):
    return pair_graph(language, Bigrams(len(language.words)))


def text_of(plan, graph, language):
    return naive.spelled(graph.script(graph.paths(plan.flow, np.random.default_rng(0))), language)


def size(text):
    return len(text), naive.tally(text, str.split).total()


def small_case(seed):
    language = make_language(naive.random_grammar(seed, loops=seed % 2), 5 if seed % 2 else None)
    return language, naive.sentences(language.acceptor, 10)


def assert_covers(text, pool, units, copies=1):
    assert set(text) <= pool
    counts = naive.tally(text, units)
    assert all(counts[unit] >= copies for unit in naive.tally(pool, units))


@pytest.mark.parametrize("copies", range(1, 6))
def test_table_four_needs_no_search(paper, copies):
    graph = bigram_graph(paper["G1"])
    plan = smallest_cover(every_unit(graph, copies), SearchClock(0), 0)
    text = text_of(plan, graph, paper["G1"])
    assert len(text) == 19 * copies
    assert all(aim.is_met for aim in plan.aims)
    assert_covers(text, naive.sentences(paper["G1"].acceptor, 9), naive.bigrams, copies)


@pytest.mark.parametrize("words_first", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_the_cover_is_the_smallest(seed, words_first):
    language, pool = small_case(seed)
    graph, copies, units = bigram_graph(language), 1 + seed % 3, naive.with_lone_words(pool)
    plan = smallest_cover(every_unit(graph, copies), SearchClock(60), 0, words_first)
    text = text_of(plan, graph, language)
    assert_covers(text, pool, units, copies)
    assert size(text) == naive.smallest_cover(pool, units, copies, words_first)
    assert all(aim.is_met for aim in plan.aims)


@pytest.mark.parametrize("seed", range(9))
def test_the_triphone_cover_is_the_smallest(seed):
    language, pool = small_case(seed)
    graph = pair_graph(language, Triphones([LEXICON.get(word, "") for word in language.words]))
    triphones = partial(naive.triphones, lexicon=LEXICON)
    assert len(graph.keys) == len(naive.tally(pool, triphones))
    units = naive.with_lone_words(pool, triphones)
    text = text_of(smallest_cover(every_unit(graph, 1), SearchClock(60), 0), graph, language)
    assert_covers(text, pool, units)
    assert size(text) == naive.smallest_cover(pool, units)


@pytest.mark.parametrize("seconds", [0, 60])
@pytest.mark.parametrize("seed", range(24))
def test_bounds_are_true_without_the_integer_program(no_integer_program, seed, seconds):
    language, pool = small_case(seed)
    graph, copies, units = bigram_graph(language), 1 + seed % 3, naive.with_lone_words(pool)
    words_first = seed % 4 < 2
    plan = smallest_cover(every_unit(graph, copies), SearchClock(seconds), 0, words_first)
    assert_covers(text_of(plan, graph, language), pool, units, copies)
    best = naive.smallest_cover(pool, units, copies, words_first)[:: -1 if words_first else 1]
    first, second = plan.aims
    assert first.bound <= best[0] <= first.value
    assert second.bound <= (best[1] if first.value == best[0] else second.value)


def test_the_two_orders_of_aims_differ(tmp_path):
    language = naive.language_of(tmp_path, "a b | b a | a b a b a")
    graph = bigram_graph(language)
    plans = [
        smallest_cover(every_unit(graph, 1), SearchClock(9), 0, first) for first in (False, True)
    ]
    assert [size(text_of(plan, graph, language)) for plan in plans] == [(1, 5), (2, 4)]


def test_a_digit_loop_meets_the_counting_bound(tmp_path):
    language = naive.language_of(tmp_path, f"({' | '.join('0123456789o')})+", 7)
    graph = bigram_graph(language)
    text = text_of(smallest_cover(every_unit(graph, 1), SearchClock(60), 0), graph, language)
    assert len(naive.tally(text)) == 121
    assert size(text) == (21, 121 + 21)


@pytest.mark.parametrize("words_first", [False, True])
def test_the_integer_program_proves_what_the_relaxation_cannot(request, tmp_path, words_first):
    """Half of each sentence covers the three bigrams, but whole ones take two."""
    language = naive.language_of(tmp_path, "a b c | b c a | c a b | x y z | y z x | z x y")
    goal = every_unit(bigram_graph(language), 1)
    aims = smallest_cover(goal, SearchClock(60), 0, words_first).aims
    assert sorted((aim.value, aim.bound) for aim in aims) == [(4, 4), (12, 12)]
    request.getfixturevalue("no_integer_program")
    first, _ = smallest_cover(goal, SearchClock(60), 0, words_first).aims
    assert (first.value, first.bound) == ((12, 9) if words_first else (4, 3))


@pytest.mark.parametrize("seed", range(12))
def test_the_integer_program_alone_finds_the_smallest_cover(monkeypatch, seed):
    monkeypatch.setattr(
        "speechsift.stages.prompts.method.cover._CoverSearch.relax_and_round", lambda _: None
    )
    language, pool = small_case(2 * seed + 1)
    graph, copies, words_first = bigram_graph(language), 1 + seed % 3, seed % 2 == 0
    plan = smallest_cover(every_unit(graph, copies), SearchClock(60), 0, words_first)
    best = naive.smallest_cover(pool, naive.with_lone_words(pool), copies, words_first)
    assert size(text_of(plan, graph, language)) == best
    assert all(aim.is_met for aim in plan.aims)


def test_rounding_stays_near_the_bound(no_integer_program, tmp_path):
    (tmp_path / "pairs").write_text("\n".join(grammars.word_pairs(40)))
    language = make_language(read_grammar(tmp_path / "pairs").acceptor, 8)
    graph = bigram_graph(language)
    plan = smallest_cover(every_unit(graph, 1), SearchClock(600), 0)
    assert len(naive.tally(text_of(plan, graph, language))) == len(graph.keys)
    assert plan.aims[0].value <= 1.02 * plan.aims[0].bound


def worth(text, copies):
    units = sum(min(count, copies) for count in naive.tally(text).values())
    return len(naive.tally(text, str.split)), units


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("seed", range(0, 32, 2))
def test_a_budget_gets_the_most_words_then_the_most_bigrams(request, seed, exact):
    if not exact:
        request.getfixturevalue("no_integer_program")
    language, pool = small_case(seed)
    graph, count, copies = bigram_graph(language), 1 + seed % 3, 1 + seed // 16
    plan = best_within(graph, copies, count, SearchClock(60), 0)
    text = text_of(plan, graph, language)
    best = max(worth(choice, copies) for choice in combinations_with_replacement(pool, count))
    assert set(text) <= pool and len(text) <= count
    if exact or plan.aims[0].name == "sentences":
        assert worth(text, copies) == best
        assert all(aim.is_met for aim in plan.aims) or not exact
    else:
        words, units = plan.aims
        assert (words.value, units.value) == worth(text, copies)
        assert words.bound >= best[0] and (words.value < best[0] or units.bound >= best[1])


def test_a_budget_fits_the_vocabulary_before_long_sentences(no_integer_program, tmp_path):
    language = naive.language_of(tmp_path, "(a | b | c)+ | yes | no", 8)
    graph = bigram_graph(language)
    text = text_of(best_within(graph, 1, 3, SearchClock(60), 0), graph, language)
    assert worth(text, 1) == (5, 7)


@pytest.mark.parametrize(
    ("rule", "words_first", "best"), [("D D D D", False, [9, 36]), ("D+", True, [30, 5])]
)
def test_sentence_lengths_bound_the_second_aim(
    no_integer_program, tmp_path, rule, words_first, best
):
    language = naive.language_of(tmp_path, rule.replace("D", "(a | b | c | d | e)"), 6)
    plan = smallest_cover(every_unit(bigram_graph(language), 1), SearchClock(60), 0, words_first)
    assert [aim.bound for aim in plan.aims] == best


@pytest.mark.parametrize("count", [None, 1, 2])
def test_no_time_still_gives_the_heuristics_script(tmp_path, count):
    grammar = tmp_path / "long.gram"
    grammar.write_text(f"public <s> = {'(a | b | c | d) ' * 40};")
    summary = design_prompts(grammar, tmp_path / "out", num_sentences=count, time_limit=0)
    assert (summary.after["sentences"], summary.after["units"]) == (1, 16)
