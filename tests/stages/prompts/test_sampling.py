from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from speechsift.errors import InputError
from speechsift.formats.grammar import read_grammar
from speechsift.stages.prompts.method import uniform
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.uniform import uniform_script
from speechsift.stages.prompts.method.weighted import weighted_script
from tests.stages.prompts import naive


def assert_drawn_by(text, weights):
    counts = Counter(text)
    assert counts.keys() == weights.keys()
    expected = np.array(list(weights.values())) / sum(weights.values()) * len(text)
    assert chisquare([counts[sentence] for sentence in weights], expected).pvalue > 0.001


def assert_uniform(language, count, seed=0):
    text = naive.spelled(uniform_script(language, count, seed), language)
    assert len(text) == count
    assert_drawn_by(text, dict.fromkeys(naive.sentences(language.acceptor, 10), 1))


@pytest.mark.parametrize("name", ["G1", "G2", "G3"])
def test_samples_of_the_papers_grammars_are_uniform(paper, name):
    assert_uniform(paper[name], 100_000)


@pytest.mark.parametrize("bits", [1, 2, 3, 61])
@pytest.mark.parametrize("seed", range(4))
def test_counts_that_overflow_a_machine_word_are_still_exact(monkeypatch, seed, bits):
    """With words of a few bits, any error from rounding the counts would be large."""
    monkeypatch.setattr(uniform, "WORD_BITS", bits)
    assert_uniform(make_language(naive.random_grammar(seed, loops=True), 5), 20_000, seed)


def test_a_language_past_floating_point_is_uniform_to_its_last_word(tmp_path):
    language = naive.language_of(tmp_path, "(a | b | c)+", 700)
    script = uniform_script(language, 3000, 0)
    assert_drawn_by(np.maximum(script.lengths, 698).tolist(), {700: 6, 699: 2, 698: 1})
    for place in (0, 350, 690):
        column = script.labels[script.starts + place]
        assert_drawn_by(column.tolist(), {0: 1, 1: 1, 2: 1})


@pytest.mark.parametrize("bits", [2, 61])
def test_without_repeats_every_sentence_can_be_had_once(monkeypatch, paper, bits):
    monkeypatch.setattr(uniform, "WORD_BITS", bits)
    language = paper["G2"]
    text = naive.spelled(uniform_script(language, 41, 0, repeats=False), language)
    assert sorted(text) == sorted(naive.sentences(language.acceptor, 10))
    with pytest.raises(InputError, match="only 41 distinct sentences"):
        uniform_script(language, 42, 0, repeats=False)


def test_small_samples_hold_as_many_distinct_sentences_as_the_paper_expects(paper):
    text = naive.spelled(uniform_script(paper["G1"], 300 * 50, 0), paper["G1"])
    sizes = [len(set(text[start : start + 50])) for start in range(0, len(text), 50)]
    assert np.mean(sizes) == pytest.approx(27.6, abs=0.35)


def by_weights(path, count, max_words=None, **options):
    grammar = read_grammar(path).acceptor
    language = make_language(grammar, max_words)
    return naive.spelled(weighted_script(grammar, language, count, 0, **options), language)


@pytest.mark.parametrize(
    ("rules", "max_words", "weights"),
    [
        ("/6/ a | /3/ b c | /1/ d", None, {"a": 6, "b c": 3, "d": 1}),
        ("a | a | b [c]", None, {"a": 4, "b": 1, "b c": 1}),
        ("(/3/ a | /1/ b)*", 2, {"a": 24, "b": 8, "a a": 9, "a b": 3, "b a": 3, "b b": 1}),
        ("/1/ z | /3/ <s> y", 3, {"z": 16, "z y": 12, "z y y": 9}),
        ("/9/ a a a | /1/ y | /2/ z", 2, {"y": 1, "z": 2}),
        ("([a])+ b", 2, {"b": 3, "a b": 4}),
    ],
)
def test_weights_set_the_chances(tmp_path, rules, max_words, weights):
    path = naive.jsgf(tmp_path, f"public <s> = {rules};")
    assert_drawn_by(by_weights(path, 20_000, max_words), weights)


def test_an_fsts_costs_set_the_chances(tmp_path):
    (tmp_path / "G.txt").write_text("0 1 a 1\n0 2 b 0.5\n1 2 c\n1 2.0\n2\n")
    weights = {"a": np.exp(-3), "a c": np.exp(-1), "b": np.exp(-0.5)}
    assert_drawn_by(by_weights(tmp_path / "G.txt", 20_000), weights)


def test_weighted_draws_without_repeats(monkeypatch, tmp_path):
    monkeypatch.setattr(uniform, "_SPARE_DRAWS", 20_000)
    path = naive.jsgf(tmp_path, "public <s> = /500/ a | /1/ b | /1/ c | /1e-20/ d;")
    assert sorted(by_weights(path, 3, repeats=False)) == ["a", "b", "c"]
    with pytest.raises(InputError, match="gave only 3 distinct"):
        by_weights(path, 4, repeats=False)


def test_an_endless_weight_is_refused(tmp_path):
    (tmp_path / "G.txt").write_text("0 1 <eps>\n1 0 <eps>\n1 2 a\n2\n")
    with pytest.raises(InputError, match="loop of epsilons"):
        by_weights(tmp_path / "G.txt", 1)
