import math
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speechsift import adapt_model
from speechsift.formats.arpa import read_arpa
from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.commands.train_lm import train_lm
from speechsift.stages.adaptation.method import pruning
from speechsift.stages.adaptation.method.arpa_models import to_arpa
from tests.stages.adaptation import naive
from tests.stages.adaptation.test_models import WORDS, corpora, lookup, trained

SENTENCES = ["abcab", "abd", "cabca", "ddab", "abcd", "ba", "cab"]


def named(model, values, lowest=1):
    """An array for each order from the `lowest` on, as one table by n-gram."""
    orders = zip(to_arpa(model, WORDS).orders[lowest - 1 :], values, strict=False)
    rows = (zip(ngrams.ids.tolist(), part, strict=True) for ngrams, part in orders)
    return {tuple(WORDS[i] for i in ids): value for part in rows for ids, value in part}


def settled_histories(table):
    """The stationary distribution over every whole history, from the chain's own matrix."""
    states, moves = [("<s>",)], []
    for source, history in enumerate(states):
        for word in table.words:
            later = ("<s>",) if word == "</s>" else (*history, word)[1 - table.order :]
            states += [later] * (later not in states)
            moves.append((states.index(later), source, table.prob(history, word)))
    matrix = np.zeros((len(states), len(states)))
    for target, source, prob in moves:
        matrix[target, source] += prob
    return dict(zip(states, np.linalg.matrix_power(matrix, 512)[:, 0], strict=True))


@pytest.mark.parametrize("order", [2, 3, 4])
def test_histories_are_as_common_as_in_the_models_own_text(order):
    model, expected = trained(SENTENCES, order), Counter()
    for history, share in settled_histories(lookup(model)).items():
        expected.update({history[start:]: share for start in range(len(history))})
    found = named(model, pruning.history_shares(model))
    assert found == pytest.approx({history: expected[history] for history in found}, abs=1e-3)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_each_loss_is_the_relative_entropy_summed_over_all_words(order):
    model = trained(SENTENCES, order)
    table, shares = lookup(model), pruning.history_shares(model)
    share_of = named(model, shares)
    for ngram, loss in named(model, pruning.losses(model, shares), 2).items():
        history = ngram[:-1]
        before = {word: table.prob(history, word) for word in table.words}
        backed = [w for w in before if (*history, w) not in table.entries or w == ngram[-1]]
        weight = sum(map(before.get, backed)) / sum(table.prob(history[1:], w) for w in backed)
        ratios = {w: before[w] / (weight * table.prob(history[1:], w)) for w in backed}
        entropy = sum(before[w] * math.log(ratios[w]) for w in backed)
        assert loss == pytest.approx(share_of[history] * entropy, abs=1e-12)


@settings(deadline=None)
@given(corpora, st.integers(1, 5), st.integers(0, 30))
def test_a_pruned_model_has_the_size_asked_for_and_sums_to_one(sentences, order, size):
    model = trained(sentences, order)
    small = pruning.pruned(model, size)
    whole, kept = lookup(model), lookup(small)
    count = sum(len(level.word) for level in small[1:])
    assert count == min(size, sum(len(level.word) for level in model[1:]))
    assert kept.worst_sum() < 1e-9
    for ngram in kept.entries if count else ():
        assert kept.entries[ngram][0] == pytest.approx(whole.entries[ngram][0])
        assert len(ngram) == 1 or {ngram[1:], ngram[:-1]} <= kept.entries.keys()


def test_the_costliest_bigrams_are_those_kept():
    model = trained(SENTENCES, 2)
    losses = named(model, pruning.losses(model, pruning.history_shares(model)), 2)
    kept = {ngram for ngram in lookup(pruning.pruned(model, 5)).entries if len(ngram) == 2}
    assert kept == set(sorted(losses, key=losses.get)[-5:])


def test_kenlm_gives_a_pruned_file_the_perplexity_of_our_model(tmp_path):
    kenlm = pytest.importorskip("kenlm")
    draw, phrases = random.Random(0), ["the bank", "cut its rate", "rose", "the late rain", "its"]
    texts = [" ".join(draw.choices(phrases, k=5)) for _ in range(60)]
    adapted = adapt_model(texts[10:], texts[:2], order=4, max_ngrams=40)
    (tmp_path / "lm.arpa").write_text(adapted.arpa())
    assert sum(len(ngrams.ids) for ngrams in read_arpa(tmp_path / "lm.arpa").orders[1:]) == 40
    theirs = kenlm.Model(str(tmp_path / "lm.arpa"))
    assert [theirs.score(t) for t in texts] == pytest.approx(list(map(adapted.score, texts)), 1e-5)
    perplexity = 10 ** (
        -sum(map(theirs.score, texts[:2])) / sum(t.count(" ") + 2 for t in texts[:2])
    )
    assert adapted.summary.after["first_pass_perplexity"] == pytest.approx(perplexity, 1e-4)


def test_train_lm_prunes(tmp_path):
    write_lines(tmp_path / "text", (f"d{n} {' '.join(s)}" for n, s in enumerate(SENTENCES)))
    summary = train_lm(tmp_path / "text", tmp_path / "lm", max_ngrams=7)
    assert sum(summary.details["num_ngrams"][1:]) == 7
    assert naive.Backoff.read(tmp_path / "lm" / "lm.arpa.gz").worst_sum() < 1e-5
