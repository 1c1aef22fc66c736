import pytest

from speechsift.stages.prompts.method.goal import every_unit
from speechsift.stages.prompts.method.graph import pair_graph
from speechsift.stages.prompts.method.heuristic import bigram_paths
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.units import Bigrams
from tests.stages.prompts import naive


def built(language, copies=1, count=1000):
    graph = pair_graph(language, Bigrams(len(language.words)))
    return naive.spelled(graph.script(bigram_paths(every_unit(graph, copies), count)), language)


@pytest.mark.parametrize(("copies", "printed"), [(1, 20), (2, 39), (3, 59), (4, 78), (5, 97)])
def test_table_four(paper, copies, printed):
    text = built(paper["G1"], copies)
    counts = naive.tally(text)
    assert len(text) <= printed
    assert len(counts) == 38 and min(counts.values()) >= copies


@pytest.mark.parametrize("seed", range(20))
def test_every_sentence_adds_a_copy_of_a_least_used_bigram(seed):
    language = make_language(naive.random_grammar(seed, loops=True), 6)
    pool = naive.sentences(language.acceptor, 6)
    units, text = naive.with_lone_words(pool), built(language, 2)
    counts = dict.fromkeys(naive.tally(pool, units), 0)
    for sentence in text:
        assert sentence in pool
        assert min(counts[unit] for unit in units(sentence)) == min(counts.values()) < 2
        for unit in units(sentence):
            counts[unit] += 1
    assert min(counts.values()) >= 2
    assert built(language, 2, count=2) == text[:2]


@pytest.mark.parametrize(
    ("expansion", "first_sentences"),
    [
        pytest.param("a b | a c | d e", ["a b", "d e"], id="start: least used first word"),
        pytest.param("a x | b x | c y", ["a x", "c y"], id="start: least used second word"),
        pytest.param("(a | b) c (d | e) | y z", ["y z"], id="start: in the fewest sentences"),
        pytest.param("a b | x y z", ["x y z"], id="start: latest in the grammar"),
        pytest.param("(a | b) m (x | y) z", ["a m x z", "b m y z"], id="step: least used bigram"),
        pytest.param(
            "s (a | b) m (w | x | y) z | s a q r t u",
            ["s a q r t u", "s b m w z"],
            id="step: least used bigram one step further",
        ),
        pytest.param("(a b | c) m (w | x | y) z", ["c m w z"], id="step: fewest words to go"),
        pytest.param(
            "(s a | (s | t) b) m (v | w | x | y) z", ["s b m v z"], id="step: most sentences to go"
        ),
        pytest.param(
            "(a | b) m [(w | x) z]", ["a m w z", "b m x z"], id="leading part passes an end"
        ),
        pytest.param("(a | b | c) m [z]", ["a m", "b m"], id="trailing part stops at an end"),
    ],
)
def test_each_criterion_decides_in_its_turn(tmp_path, expansion, first_sentences):
    text = built(naive.language_of(tmp_path, expansion))
    assert text[: len(first_sentences)] == first_sentences
