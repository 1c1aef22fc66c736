import random
from collections import Counter
from itertools import product

import pytest
from scipy.stats import entropy as reference_entropy

from speechsift.stages.lexicon.method.order import choose_order, entropy


def random_lexicon(seed):
    """So few words for so many phones that covering them all is often hard, or impossible."""
    draw = random.Random(seed)
    lexicon = {}
    for word in "stuvwxyz"[: draw.randint(1, 7)]:
        options = [draw.choices("abcdefghijk", k=draw.randint(1, 4)) for _ in range(3)]
        lexicon[word] = list(dict.fromkeys(map(tuple, options[: draw.randint(1, 3)])))
    return lexicon, {word: draw.choice([0, 1, 2, 30]) for word in lexicon} if seed % 2 else None


def counts_of(lexicon, weights, firsts):
    counts = Counter()
    for word, first in firsts.items():
        for phone in lexicon[word][first]:
            counts[phone] += weights[word] if weights else 1
    return counts


def merit(lexicon, weights, firsts):
    """Phones in a first pronunciation, those of them that are spoken, and the entropy."""
    counts = counts_of(lexicon, weights, firsts)
    return len(counts), len(+counts), entropy(counts.values())


def firsts_of(lexicon, order):
    return dict.fromkeys(lexicon, 0) | order.moves


def test_entropy():
    assert entropy([5, 0, 2, 9]) == pytest.approx(reference_entropy([5, 2, 9]))
    assert entropy([]) == 0


def test_coverage_is_the_best_possible_and_no_change_raises_the_entropy():
    single_pass_fell_short = 0
    for seed in range(300):
        lexicon, weights = random_lexicon(seed)
        order = choose_order(lexicon, weights)
        firsts = firsts_of(lexicon, order)
        *coverage, reached = merit(lexicon, weights, firsts)
        every = product(*(range(len(options)) for options in lexicon.values()))
        merits = [merit(lexicon, weights, dict(zip(lexicon, e, strict=True))) for e in every]
        assert order.proven
        assert coverage == list(max(merits)[:2])
        assert (*coverage, reached + 1e-9) >= merits[0]
        assert order.after == dict(counts_of(lexicon, weights, firsts))
        for word, options in lexicon.items():
            for index in range(len(options)):
                assert merit(lexicon, weights, firsts | {word: index}) <= (
                    *coverage,
                    reached + 1e-9,
                )
        single = choose_order(lexicon, weights, single_pass=True)
        single_pass_fell_short += len(single.after) < coverage[0]
    assert single_pass_fell_short > 30


def test_single_pass_is_the_papers():
    for seed in range(200):
        lexicon, weights = random_lexicon(seed)
        firsts = {word: 0 for word, options in lexicon.items() if len(options) == 1}
        for word in [word for word in lexicon if word not in firsts]:
            trials = [firsts | {word: index} for index in range(len(lexicon[word]))]
            firsts = max(trials, key=lambda trial: round(merit(lexicon, weights, trial)[2], 10))
        assert firsts_of(lexicon, choose_order(lexicon, weights, single_pass=True)) == firsts


def test_a_long_chain_of_changes_is_found():
    # The last phone can be covered only if every word leaves its phone to the word before it.
    lexicon = {f"w{n}": [(f"p{n}",), (f"p{n + 1}",)] for n in range(200)}
    lexicon["only"] = [("p0",)]
    order = choose_order(lexicon, {"only": 1})
    assert (len(order.before), len(order.after), len(order.moves)) == (200, 201, 200)


def test_many_words_that_offer_the_same_phones():
    chain = {f"c{n}": [(f"p{n}",), (f"p{n + 1}",)] for n in range(3)} | {"only": [("p0",)]}
    crowd = {f"w{n}": [("x",), ("y",)] for n in range(500)}
    order = choose_order(crowd | chain, {"only": 1})
    assert (len(order.before), len(order.after), len(order.moves)) == (4, 6, 4)


def test_the_other_schemes():
    lexicon = {f"w{n}": [("a",), ("b",), ("c",)] for n in range(300)} | {"one": [("a",)]}
    assert choose_order(lexicon, method="first").after == {"a": 301}
    assert choose_order(lexicon, method="last").after == {"a": 1, "c": 300}
    drawn, again, other = (choose_order(lexicon, method="random", seed=s) for s in (1, 1, 2))
    assert drawn == again != other
    assert all(70 < drawn.after[phone] < 130 for phone in "abc")
