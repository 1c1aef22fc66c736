import pytest

from speechsift.errors import InputError
from speechsift.stages.prompts.method.coverage import (
    GrammarBigrams,
    accepted,
    measure,
    richest_first,
)
from speechsift.stages.prompts.method.determinize import minimal
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.script import Script
from speechsift.stages.prompts.method.uniform import uniform_script
from speechsift.stages.prompts.method.units import Bigrams, Triphones
from tests.stages.prompts import naive


def test_the_papers_grammars_have_its_sizes(paper):
    assert [language.num_sentences for language in paper.values()] == [37, 41, 50]
    first = paper["G1"]
    assert (first.whole.num_states, len(first.words)) == (9, 22)
    assert GrammarBigrams(first.acceptor).count() == 38


@pytest.mark.parametrize("loops", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_random_grammars_agree_with_brute_force(seed, loops):
    grammar = naive.random_grammar(seed, loops)
    expected = naive.sentences(grammar, 6) - {""}
    language = make_language(grammar, 6 if loops else None)
    assert naive.sentences(language.acceptor, 10) == expected
    assert language.num_sentences == len(expected)
    assert language.longest == max(len(sentence.split()) for sentence in expected)
    assert GrammarBigrams(language.acceptor).count() == len(naive.tally(expected))


@pytest.mark.parametrize("seed", range(10))
def test_there_is_one_state_for_each_set_of_endings(seed):
    grammar = naive.random_grammar(seed)
    endings = {}
    for words in map(str.split, naive.sentences(grammar, 6)):
        for cut in range(len(words) + 1):
            endings.setdefault(tuple(words[:cut]), set()).add(tuple(words[cut:]))
    assert minimal(grammar).num_states == len(set(map(frozenset, endings.values())))


def test_counts_are_exact_past_floating_point(tmp_path):
    language = naive.language_of(tmp_path, "(a | b | c)+", 700)
    assert language.num_sentences == sum(3**length for length in range(1, 701)) > 10**308


def test_only_loops_have_a_default_bound(tmp_path):
    assert naive.language_of(tmp_path, "a+").max_words == 20
    assert naive.language_of(tmp_path, "a " * 30).max_words is None
    assert naive.language_of(tmp_path, "a [b]", 2).max_words is None
    assert naive.language_of(tmp_path, "a [b]", 1).words == ["a"]
    with pytest.raises(InputError, match="no sentence has 2 words or fewer"):
        naive.language_of(tmp_path, "a b c+", 2)


@pytest.mark.parametrize("seed", range(5))
def test_a_script_is_measured_as_by_counting(seed):
    language = make_language(naive.random_grammar(seed, loops=True), 6)
    script = uniform_script(language, 60, seed)
    text = naive.spelled(script, language)
    lexicon = {"a": "x", "b": "xy", "c": "y", "d": "zyx"}
    for units, listed in (
        (Bigrams(len(language.words)), naive.bigrams),
        (Bigrams(10_000), naive.bigrams),
        (
            Triphones([lexicon.get(word, "") for word in language.words]),
            lambda sentence: naive.triphones(sentence, lexicon),
        ),
    ):
        curve = measure(script, units)
        assert curve.sentences[-1] == 60
        assert curve.units == [len(naive.tally(text[:end], listed)) for end in curve.sentences]
        counts = [naive.tally(text[:end], str.split) for end in curve.sentences]
        assert curve.vocabulary == [len(count) for count in counts]
        assert curve.words == [count.total() for count in counts]


def test_sentences_outside_the_grammar_are_found(tmp_path):
    language = naive.language_of(tmp_path, "a b+ | c")
    script = Script.of([[0, 1, 1], [0], [2], [2, 2], [0, 3], [0, 1, 2], [3, 1]])
    assert accepted(language.whole, script).nonzero()[0].tolist() == [0, 2]


def test_the_sentence_that_adds_most_comes_first():
    script = Script.of([[0, 1], [3], [0, 1, 2], [0, 1, 2], [2, 0]])
    assert richest_first(script, Bigrams(4)).sentences()[:3] == [[0, 1, 2], [3], [2, 0]]


def test_shares_are_even_and_copies_go_to_different_speakers(paper):
    distinct = uniform_script(paper["G3"], 50, 0, repeats=False)
    script = Script.joined([distinct] * 3)
    shares = script.dealt(7)
    assert sorted(s for share in shares for s in share.sentences()) == sorted(script.sentences())
    assert {len(share) for share in shares} == {21, 22}
    words = [len(share.labels) for share in shares]
    assert max(words) - min(words) <= paper["G3"].longest
    assert all(len(set(map(tuple, share.sentences()))) == len(share) for share in shares)
