import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speechsift.formats.arpa import Arpa, ArpaNgrams, read_arpa
from speechsift.stages.adaptation.method.arpa_models import from_arpa, to_arpa
from speechsift.stages.adaptation.method.backoff import mix, probabilities, rescale, restrict
from speechsift.stages.adaptation.method.documents import MARKER_IDS, MARKERS
from speechsift.stages.adaptation.method.kneser_ney import FALLBACK_DISCOUNTS, discounts, kneser_ney
from speechsift.stages.adaptation.method.mixture import mixture_weights
from tests.stages.adaptation import naive

WORDS = [*MARKERS, *"abcde"]
corpora = st.lists(st.text("abcd", min_size=1, max_size=7), min_size=1, max_size=6)
orders = st.integers(1, 5)


def ids(sentences, words=WORDS):
    return np.array([words.index(w) for s in sentences for w in (*s, "</s>")], np.int32)


def trained(sentences, order):
    return kneser_ney(ids(sentences), len(WORDS), order)


def lookup(model, words=WORDS):
    return naive.Backoff(to_arpa(model, words))


def check_kneser_ney(sentences, words, order, step=1):
    model = lookup(kneser_ney(ids(sentences, words), len(words), order), words)
    expected = naive.kneser_ney(sentences, model.words, order)
    for history in model.contexts()[::step]:
        wanted = [expected(history[: order - 1], word) for word in model.words]
        assert [model.prob(history, word) for word in model.words] == pytest.approx(wanted)
        assert sum(wanted) == pytest.approx(1)


@given(corpora, orders)
def test_kneser_ney_on_tiny_texts(sentences, order):
    check_kneser_ney(sentences, WORDS, order)


@pytest.mark.parametrize("order", [2, 3, 5])
def test_kneser_ney_with_estimated_discounts(order):
    draw, vocabulary = random.Random(0), [f"w{rank}" for rank in range(80)]
    zipf = [1 / (rank + 1) ** 1.3 for rank in range(80)]
    sentences = [draw.choices(vocabulary, zipf, k=draw.randint(1, 9)) for _ in range(300)]
    check_kneser_ney(sentences, [*MARKERS, *vocabulary], order, step=17)


def test_discounts_follow_the_counts_of_counts_or_fall_back():
    assert discounts(np.repeat([1, 2, 3, 4], [8, 4, 2, 1])) == pytest.approx([0, 0.5, 1.25, 2])
    assert tuple(discounts(np.array([1, 1, 2]))) == FALLBACK_DISCOUNTS
    assert tuple(discounts(np.repeat([1, 2, 3, 4], [9, 1, 9, 1]))) == FALLBACK_DISCOUNTS


@given(corpora, corpora, orders)
def test_scoring_equals_looking_up_each_word(sentences, others, order):
    model = trained(sentences, order)
    table, padded = lookup(model), [("<s>", *sentence, "</s>") for sentence in others]
    expected = [table.prob(s[:i], s[i]) for s in padded for i in range(1, len(s))]
    assert probabilities(model, ids(others)) == pytest.approx(expected)


@given(corpora, orders, corpora, orders)
def test_mixture_is_exact_on_listed_ngrams_and_sums_to_one(first, order, second, other_order):
    models = [trained(first, order), trained(second, other_order)]
    one, other, mixed = map(lookup, [*models, mix(models, [0.3, 0.7])])
    for *history, word in mixed.entries.keys() - {("<s>",)}:
        expected = 0.3 * one.prob(history, word) + 0.7 * other.prob(history, word)
        assert mixed.prob(history, word) == pytest.approx(expected)
    assert mixed.worst_sum() < 1e-9


@given(corpora, orders)
def test_rescaling_is_exact(sentences, order):
    factors = dict(zip(WORDS, [1, 1, 1, 3, 0.2, 1.5, 0.7, 2], strict=True))
    model = trained(sentences, order)
    plain, scaled = lookup(model), lookup(rescale(model, np.array([*factors.values()])))
    for history in plain.contexts():
        expected = np.array([factors[word] * plain.prob(history, word) for word in plain.words])
        got = [scaled.prob(history, word) for word in plain.words]
        assert got == pytest.approx(expected / expected.sum())


@given(corpora, orders)
def test_restriction_keeps_listed_probabilities_and_sums_to_one(sentences, order):
    model = trained(sentences, order)
    whole, part = (
        lookup(model),
        lookup(restrict(model, np.array([0, 1, 2, 3, 5])), [*MARKERS, *"ac"]),
    )
    for *history, word in (ngram for ngram in part.entries if ngram[-1] in "ac"):
        assert part.prob(history, word) == pytest.approx(whole.prob(history, word))
    assert part.worst_sum() < 1e-9


@given(corpora, st.integers(2, 5), st.randoms(use_true_random=False))
@settings(max_examples=40)
def test_a_model_pruned_at_random_is_made_whole(sentences, order, draw):
    arpa = to_arpa(trained(sentences, order), WORDS)
    pruned = arpa.orders[:1]
    for ngrams in arpa.orders[1:]:
        rows = draw.sample(range(len(ngrams.ids)), (len(ngrams.ids) + 1) // 2)
        pruned.append(ArpaNgrams(*(column[rows] for column in vars(ngrams).values())))
    listed = naive.Backoff(Arpa(WORDS, pruned))
    model = lookup(from_arpa(Arpa(WORDS, pruned), np.arange(len(WORDS), dtype="i4"), len(WORDS)))
    assert model.worst_sum() < 1e-9
    for ngram, (prob, _) in listed.entries.items():
        assert model.entries[ngram][0] == pytest.approx(prob)


@pytest.mark.parametrize("name", ["lm/turtle.lm", "lm/an4_full.trigram.lm", "an4/etc/an4.lm"])
def test_published_models_sum_to_one_after_reading(shared_data, name):
    arpa = read_arpa(shared_data / name)
    words = [*MARKERS, *sorted(set(arpa.words) - MARKER_IDS.keys()), "new"]
    word_ids = np.array([MARKER_IDS[w] if w in MARKER_IDS else words.index(w) for w in arpa.words])
    model = lookup(from_arpa(arpa, word_ids.astype("i4"), len(words)), words)
    assert model.worst_sum(step=3) < 1e-8
    assert model.prob((), "new") > 0


def test_em_finds_the_best_weights_of_a_grid():
    probs = np.random.default_rng(0).random((2, 200)) ** [[3], [2]]
    grid = np.linspace(0, 1, 1001)
    best = grid[np.argmax([np.log([weight, 1 - weight] @ probs).sum() for weight in grid])]
    assert 0 < best < 1
    assert mixture_weights(probs, prior_words=0) == pytest.approx([best, 1 - best], abs=2e-3)
