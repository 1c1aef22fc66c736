"""The aligner against a naive search, and the decoder against the aligner."""

import math
from itertools import product
from types import SimpleNamespace

import kaldifst
import kaldilm
import numpy as np
import pytest

from speechsift.core.acceptor import EPSILON, Acceptor
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.formats.arpa import read_arpa
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.symbols import read_symbols
from speechsift.formats.kaldi.tree import read_tree
from speechsift.formats.vector_fst import read_vector_fst, to_library
from speechsift.recognizer.engine import alignment, language
from speechsift.recognizer.engine.decoding import Hypothesis, Search, Weights, decode
from speechsift.recognizer.engine.graph import decoding_graph
from speechsift.recognizer.engine.hmm_set import HmmSet, transition_costs
from speechsift.recognizer.engine.tuning import tune

GIVEN_SCORES = SimpleNamespace(scores=lambda x, pdfs=slice(None): np.ascontiguousarray(x[:, pdfs]))
EVERYWHERE = Search(beam=1e4, max_active=10**6, usual_lm_weight=0)


@pytest.fixture(scope="module")
def lang(toy):
    return LangDir(toy.lang)


@pytest.fixture(scope="module")
def hmms(toy, lang):
    tree = read_tree(toy.tree)
    return HmmSet(tree, TransitionModel.from_tree(lang.topology, tree))


def random_scores(hmms, frames, seed):
    return np.random.default_rng(seed).normal(0, 1, (frames, hmms.tree.num_pdfs)).astype(np.float32)


def aligned_cost(hmms, words, silence, scores):
    (graph,) = alignment.state_graphs(hmms, [words], silence)
    costs = transition_costs(hmms.transitions)
    found = alignment.align(graph, GIVEN_SCORES, scores, costs, 1.0)
    return costs[found[0]].sum() - found[1] if found else math.inf


def naive_cost(hmms, phones, scores):
    model, costs = hmms.transitions, transition_costs(hmms.transitions)
    rows, best = hmms.states(hmms.tree.windows(phones)), {(0, 0): 0.0}
    for frame in scores:
        before, best = best, {}
        for (at, state), cost in before.items():
            ids = np.flatnonzero(model.tuple_index == rows[at, state]) if at < len(phones) else []
            for i in ids:
                to = (at + 1, 0) if model.is_final[i] else (at, model.next_state[i])
                best[to] = min(best.get(to, math.inf), cost + costs[i] - frame[model.pdf[i]])
    return best.get((len(phones), 0), math.inf)


@pytest.mark.parametrize("seed", range(3))
def test_aligner_finds_the_best_pronunciations_and_pauses(hmms, lang, seed):
    words = [lang.pronunciations[lang.word_ids[word]] for word in ("ado", "cab")]
    pause, scores = [(), (lang.optional_silence,)], random_scores(hmms, 30, seed)
    choices = product(pause, words[0], pause, words[1], pause)
    best = min(naive_cost(hmms, sum(choice, ()), scores) for choice in choices)
    assert aligned_cost(hmms, words, lang.optional_silence, scores) == pytest.approx(best, abs=1e-3)


def test_even_alignment_gives_equal_shares_and_survives_reordering(hmms, lang):
    words, model = [lang.pronunciations[lang.word_ids["cab"]]], hmms.transitions
    (graph,) = alignment.state_graphs(hmms, [words], None)
    ali = alignment.align_evenly(graph, 36)
    assert model.hmm_state[ali].tolist() == np.repeat([0, 1, 2] * 3, 4).tolist()
    moved = alignment.reordered(ali, model)
    assert model.is_reordered(moved) and not model.is_reordered(ali) and model.is_path(moved)
    assert (model.pdf[moved] == model.pdf[ali]).all()
    assert alignment.align_evenly(graph, 8) is None


@pytest.mark.parametrize("seed", range(4))
def test_decoder_finds_the_sentence_that_aligns_best(hmms, lang, seed):
    labels = [lang.word_ids[word] for word in ("ado", "cab", "bob")]
    lexicon = read_vector_fst(lang.path / "L_disambig.fst")
    graph = decoding_graph(lexicon, language.flat_loop(labels), hmms)
    scores, penalty = random_scores(hmms, 26, seed), -4.0
    costs = {
        said: aligned_cost(
            hmms, [lang.pronunciations[w] for w in said], lang.optional_silence, scores
        )
        + len(said) * (math.log(3) + math.log(2) + penalty)
        + math.log(2)
        for length in range(3)
        for said in product(labels, repeat=length)
    }
    ((found,),) = decode(graph, EVERYWHERE, GIVEN_SCORES, [scores], [Weights(1.0, penalty)])
    total = (
        found.graph_cost + found.acoustic_cost - scores.max(1).sum() + penalty * len(found.words)
    )
    assert tuple(found.words) == min(costs, key=costs.get)
    assert total == pytest.approx(min(costs.values()), abs=0.05)


def test_ambiguous_grammar_with_a_gainful_silent_cycle_still_decodes(hmms, lang):
    """Its two branches for cab* have different costs, so it has no deterministic form."""
    arcs = [(0, 1, 0, 1), (0, 2, 0, 2), (1, 1, 0, 1), (2, 2, 0, 3), (1, 3, 1, 0), (2, 3, 2, 0)]
    source, target, label, cost = np.array([*arcs, (3, 3, EPSILON, -1)]).T
    finals = np.array([np.inf, np.inf, np.inf, 0])
    grammar = Acceptor(["cab", "bob", "bad"], source, target, label, cost, finals)
    cab, bob, bad = labels = [lang.word_ids[word] for word in grammar.words]
    lexicon = read_vector_fst(lang.path / "L_disambig.fst")
    graph = decoding_graph(lexicon, language.grammar_fst(grammar, labels), hmms)
    scores = random_scores(hmms, 20, 0)
    ((found,),) = decode(graph, EVERYWHERE, GIVEN_SCORES, [scores], [Weights(1.0, 0.0)])
    assert found.complete and found.words in ([cab, bob], [cab, bad])


def test_ngram_costs_equal_those_of_kaldis_arpa2fst(shared_data, tmp_path):
    path, table = shared_data / "lm" / "turtle.lm", tmp_path / "words.txt"
    theirs = kaldifst.compile(kaldilm.arpa2fst(str(path), write_symbol_table=str(table)))
    model, ids = read_arpa(path), read_symbols(table)
    numbers = np.array([ids[word] for word in model.words])
    ours = to_library(language.ngram_fst(model, numbers))
    start, end = ids["<s>"], ids["</s>"]

    def cost(fst, labels):
        paths = kaldifst.compose(kaldifst.make_linear_acceptor(labels), fst)
        return kaldifst.get_linear_symbol_sequence(kaldifst.shortest_path(paths))[3].value

    words = np.setdiff1d(numbers, [start, end])
    seen = [row[np.isin(row, words)].tolist() for row in numbers[model.orders[2].ids[::9]]]
    for labels in seen + np.random.default_rng(0).choice(words, (20, 4)).tolist():
        assert cost(ours, labels) == pytest.approx(cost(theirs, [start, *labels, end]), abs=1e-3)


@pytest.mark.parametrize("best", [(4.0, 2.0), (12.0, 0.0), (30.0, -3.0)])
def test_tuning_finds_the_weights_with_few_decodes(best):
    """Each utterance has a wrong rival, which wins on one side of the best weights."""
    random, rivals = np.random.default_rng(0), []
    for _ in range(400):
        acoustic, extra = random.normal(0, 4 * best[0]), int(random.integers(-1, 2))
        graph = random.random() - acoustic / best[0] - extra * best[1]
        rivals.append(
            [Hypothesis([1], 0, 0, True), Hypothesis([2] * (1 + extra), graph, acoustic, True)]
        )

    def search(tried):
        def cost(h, weight, penalty):
            return h.graph_cost + h.acoustic_cost / weight + penalty * len(h.words)

        return [[min(pair, key=lambda h: cost(h, *w)) for w in tried] for pair in rivals]

    tuned = tune(search, lambda _, words: int(words != [1]), 12.0)
    assert tuned.weights.lm_weight == pytest.approx(best[0], rel=0.2)
    assert tuned.weights.insertion_penalty == pytest.approx(best[1], abs=0.5)
    assert tune(search, lambda _, words: int(words != [1]), 12.0, lm_weight=7).weights[0] == 7
