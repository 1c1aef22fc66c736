import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.stages.adaptation.method.documents import count_documents, join_documents
from speechsift.stages.adaptation.method.retrieval import Bm25, make_scorer, retrieve
from speechsift.stages.adaptation.method.vocabulary import WordRanker, WordRanking
from tests.stages.adaptation import naive

texts = st.lists(st.sampled_from("abcdefghij"), min_size=1, max_size=15)
collections = st.lists(texts, min_size=1, max_size=6)
NO_WORDS = np.empty(0, int)


def counted(documents, query):
    """The collection and the query over one word list."""
    both = count_documents([" ".join(text) for text in [*documents, query]], None)
    collection = both.take(np.arange(len(documents)))
    new_id = np.array([both.words.index(word) for word in collection.words], np.int32)
    return collection.respelled(new_id, both.words), both.text([len(documents)])


def scores(method, documents, query):
    collection, text = counted(documents, query)
    return make_scorer(method, collection.counts()).scores(
        *np.unique(text[:-1], return_counts=True)
    )


@given(collections, texts)
def test_sparse_distance_equals_the_sum_over_the_vocabulary(documents, query):
    vocabulary = sorted({word for text in [*documents, query] for word in text})
    expected = [naive.kl_distance(query, document, vocabulary) for document in documents]
    assert -scores("kld", documents, query) == pytest.approx(expected, abs=1e-9)


@given(collections, texts)
def test_bm25_follows_its_formula(documents, query):
    k, b, mean = Bm25.K, Bm25.B, sum(map(len, documents)) / len(documents)

    def term(word, document):
        idf = math.log((len(documents) + 1) / (sum(word in text for text in documents) + 0.5))
        q, f = query.count(word), document.count(word)
        damping = k * (1 - b + b * len(document) / mean)
        return idf**2 * q * (k + 1) / (q + k) * f * (k + 1) / (f + damping)

    expected = [sum(term(word, text) for word in set(query)) or -math.inf for text in documents]
    assert scores("bm25", documents, query) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["bm25", "kld"])
def test_closest_come_first_ties_by_position_and_empty_documents_never(method):
    collection, query = counted(["axyz", "", "abc", "abc", "abyz"], "abc")
    scorer = make_scorer(method, collection.counts())
    assert retrieve(scorer, query, 9).tolist() == [2, 3, 4, 0]
    assert retrieve(scorer, query, 1).tolist() == [2]
    assert retrieve(scorer, query[:0], 9).tolist() == []


@given(collections, collections)
def test_counting_in_parts_equals_counting_together(first, second):
    first, second = ([" ".join(text) for text in part] for part in (first, second))
    joined = join_documents([count_documents(part, None) for part in (first, second)])
    np.testing.assert_equal(vars(joined), vars(count_documents(first + second, None)))
    taken = joined.take(np.arange(len(first), len(joined)))
    np.testing.assert_equal(vars(taken), vars(count_documents(second, None)))


@given(st.lists(st.integers(0, 4), max_size=12), st.integers(0, 13))
def test_ranking_equals_a_stable_sort(values, size):
    scores = np.array([9, 9, 9, *values])
    order = sorted((i for i in range(3, len(scores)) if scores[i]), key=lambda i: -scores[i])
    ranking = WordRanking(scores)
    assert ranking.top(size).tolist() == sorted(order[:size])
    assert ranking.count_unknown(np.arange(len(scores)), [size]) == len(scores) - len(order[:size])


def test_topic_ranking_puts_heard_words_then_their_forms_before_common_ones():
    documents = [["cocoa", "harvest", "bahia"], ["harvesting"], ["oil"], ["oil"], ["gold"]]
    collection, query = counted(documents, ["harvest", "unseen"])
    ranking = WordRanker(collection, NO_WORDS).by_topic(np.array([0]), query)
    tops = [{collection.words[word] for word in ranking.top(size)} for size in (2, 4, 5, 6)]
    gains = [later - earlier for earlier, later in zip([set(), *tops], tops, strict=False)]
    assert gains == [{"harvest", "unseen"}, {"cocoa", "bahia"}, {"harvesting"}, {"oil"}]
