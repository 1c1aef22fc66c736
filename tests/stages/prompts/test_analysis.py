from collections import Counter
from fractions import Fraction
from math import comb

import pytest

from speechsift.stages.prompts.method import occupancy
from speechsift.stages.prompts.method.frequencies import ngram_frequencies
from speechsift.stages.prompts.method.language import make_language
from tests.stages.prompts import naive

# Table II for 10, 100 and 1000 sentences. Brown et al. misprint row 30 as 0.9934 and 0.3625.
DUPLICATES = {
    2: (0.1, 0.01, 0.001),
    3: (0.28, 0.0298, 0.003),
    4: (0.496, 0.0589, 0.006),
    5: (0.6976, 0.0966, 0.01),
    6: (0.8488, 0.1417, 0.0149),
    7: (0.9395, 0.1932, 0.0208),
    8: (0.9819, 0.2497, 0.0277),
    9: (0.9964, 0.3097, 0.0355),
    10: (0.9996, 0.3718, 0.0441),
    20: (1, 0.8696, 0.1741),
    30: (1, 0.9922, 0.3555),
}
# Table III for G1 to G3: equal sentences, then equal branches. Brown et al. misprint L under G1.
FREQUENCIES = {
    "A": (0.567568, 0.512195, 0.6, 0.5, 0.5, 0.5),
    "BC": (0.162162, 0.146341, 0.18, 0.1, 0.1, 0.1),
    "DEF": (0.108108, 0.097561, 0.12, 0.0667, 0.0667, 0.0667),
    "GHI": (0.081081, 0.073170, 0.08, 0.1, 0.1, 0.1),
    "J": (0.162162, 0.146341, 0.18, 0.15, 0.15, 0.15),
    "KL": (0.243243, 0.219512, 0.18, 0.175, 0.175, 0.1167),
    "M": (0.432432, 0.487805, 0.4, 0.5, 0.5, 0.5),
    "NO": (0.216216, 0.243902, 0.2, 0.25, 0.25, 0.25),
    "PQ": (0.054054, 0.048780, 0.04, 0.125, 0.125, 0.125),
    "RS": (0.162162, 0.195122, 0.16, 0.125, 0.125, 0.125),
    "TUV": (0.108108, 0.097561, 0.08, 0.0833, 0.0625, 0.0625),
}


def chance_of_missing(missing, draws, sentences):
    """Equations 3.1 and 3.2 in exact fractions."""
    rest = sentences - missing
    onto = sum((-1) ** v * comb(rest, v) * (rest - v) ** draws for v in range(rest + 1))
    return Fraction(comb(sentences, missing) * onto, sentences**draws)


def test_table_one():
    assert occupancy.distinct_chances(5, 5)[:0:-1] == pytest.approx(
        [0.0384, 0.384, 0.48, 0.096, 0.0016]
    )
    assert occupancy.distinct_chances(8, 5)[:0:-1] == pytest.approx(
        [0.32256, 0.5225472, 0.1483776, 0.0065024, 0.0000128]
    )


@pytest.mark.parametrize("draws", DUPLICATES)
def test_table_two(draws):
    found = [occupancy.duplicate_chance(draws, count) for count in (10, 100, 1000)]
    assert found == pytest.approx(DUPLICATES[draws], abs=5.1e-5)


def test_table_three(paper):
    for column, language in enumerate(paper.values()):
        table = ngram_frequencies(language, 1)
        rows = [row for word in language.words for key, row in FREQUENCIES.items() if word in key]
        assert table.equal_sentences == pytest.approx([row[column] for row in rows], abs=1e-6)
        assert table.equal_branches == pytest.approx([row[column + 3] for row in rows], abs=5e-5)


def test_expected_distinct_sentences():
    found = [occupancy.expected_distinct(r, n) for r in (50, 25) for n in (37, 41, 50)]
    assert found == pytest.approx([27.6, 29.1, 31.8, 18.3, 18.9, 19.8], abs=0.05)
    assert occupancy.expected_distinct(9, 1) == 1
    assert occupancy.expected_distinct(1000, 10**400) == 1000
    assert occupancy.duplicate_chance(1000, 10**30) == pytest.approx(499_500e-30, 1e-9, 0)


def test_chances_stay_accurate_where_the_papers_sums_cancel():
    exact = [float(chance_of_missing(200 - count, 300, 200)) for count in range(201)]
    assert occupancy.distinct_chances(300, 200) == pytest.approx(exact, abs=1e-14)


@pytest.mark.parametrize(("distinct", "sentences"), [(1, 1), (1, 9), (5, 5), (30, 37), (37, 37)])
@pytest.mark.parametrize("confidence", [0.5, 0.99])
def test_the_sample_size_is_the_smallest_that_is_enough(distinct, sentences, confidence):
    def chance(draws):
        return sum(chance_of_missing(m, draws, sentences) for m in range(sentences - distinct + 1))

    draws = occupancy.draws_needed(distinct, sentences, confidence)
    assert chance(draws - 1) < confidence <= chance(draws)


@pytest.mark.parametrize("order", [1, 2, 3, 7])
@pytest.mark.parametrize("seed", range(5))
def test_ngram_frequencies_agree_with_counting(seed, order):
    language = make_language(naive.random_grammar(seed, loops=True), 6)
    pool = [sentence.split() for sentence in naive.sentences(language.acceptor, 6)]
    counts = Counter(tuple(s[i : i + order]) for s in pool for i in range(len(s) - order + 1))
    table = ngram_frequencies(language, order)
    ngrams = [tuple(language.words[word] for word in row) for row in table.ngrams]
    assert dict(zip(ngrams, table.equal_sentences * len(pool), strict=True)) == pytest.approx(
        counts
    )
