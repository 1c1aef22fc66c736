"""Finds the documents that are closest to a story."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import sparse

from speechsift.stages.adaptation.method.documents import FIRST_WORD

Method = Literal["bm25", "kld", "random"]


class Bm25:
    """Okapi BM25 for a query as long as a document.

    score(d) = Σ_w idf(w)² · q(k + 1)/(q + k) · f(k + 1)/(f + k(1 − b + b|d|/mean|d|)),
    where w occurs q times in the query and f times in d, and idf = ln((N + 1)/(n + ½)) for a word
    in n of N documents. Both sides carry the idf, since most of a story's words say nothing of
    its topic.
    """

    K, B = 2.0, 0.9

    def __init__(self, counts: sparse.csr_matrix) -> None:
        lengths = counts.sum(axis=1).A1
        damping = self.K * (1 - self.B + self.B * lengths / lengths.mean()).astype(np.float32)
        self._weights = counts.tocsc().astype(np.float32)
        self._weights.data = self._saturated(self._weights.data, damping[self._weights.indices])
        self._idf = np.log((len(lengths) + 1) / (np.diff(self._weights.indptr) + 0.5))

    def _saturated(self, counts: np.ndarray, damping: np.ndarray | float) -> np.ndarray:
        return counts * (self.K + 1) / (counts + damping)

    def scores(self, words: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Higher is closer; a document that shares no word with the query gets −∞."""
        query = self._idf[words] ** 2 * self._saturated(counts, self.K)
        scores = self._weights[:, words] @ query.astype(np.float32)
        return np.where(scores > 0, scores, -np.inf)


class KlDistance:
    """The symmetric distance of Bigi, Huang and De Mori (2004), equations 2 to 4.

    D = Σ_w (P(w) − Q(w)) ln(P(w)/Q(w)). P is β times the query's relative frequency and Q is γ
    times the document's. A word that either lacks gets ε = 1/(|V||q|), where |q| counts the
    document's distinct words and V is the collection's words and the query's; β and γ make each
    side sum to 1.

    A word in neither adds nothing. Words in one side alone have a closed sum, so all words are
    first taken to be such, and only the shared ones are visited, to correct that.
    """

    def __init__(self, counts: sparse.csr_matrix) -> None:
        self._sizes = np.diff(counts.indptr)
        self._shares = counts.tocsc().astype(np.float64)
        documents, shares = self._shares.indices, self._shares.data
        shares /= counts.sum(axis=1).A1[documents]
        self._sum_logs = np.bincount(documents, np.log(shares), len(self._sizes))
        self._mean_logs = np.bincount(documents, shares * np.log(shares), len(self._sizes))
        self._in_collection = np.diff(self._shares.indptr) > 0

    def scores(self, words: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Minus the distance; an empty document gets −∞."""
        num_words = self._in_collection.sum() + (~self._in_collection[words]).sum()
        epsilon = 1 / (num_words * np.maximum(self._sizes, 1))
        beta = 1 - (num_words - len(words)) * epsilon
        gamma = 1 - (num_words - np.maximum(self._sizes, 1)) * epsilon

        def unshared(discount: np.ndarray, size: object, sums: object, mean: object) -> np.ndarray:
            gap = np.log(discount / epsilon)
            return discount * (gap + mean) - epsilon * (gap * size + sums)

        shares = counts / counts.sum()
        distance = unshared(beta, len(words), np.log(shares).sum(), shares @ np.log(shares))
        distance += unshared(gamma, self._sizes, self._sum_logs, self._mean_logs)
        shared = self._shares[:, words]
        documents = shared.indices
        # P and Q in units of ε.
        p = (beta / epsilon)[documents] * np.repeat(shares, np.diff(shared.indptr))
        q = (gamma / epsilon)[documents] * shared.data
        excess = (p - 1) * np.log(q) + (q - 1) * np.log(p)
        distance -= epsilon * np.bincount(documents, excess, len(distance))
        return np.where(self._sizes > 0, -distance, -np.inf)


class RandomOrder:
    """The baseline: any documents, drawn anew for each query."""

    def __init__(self, counts: sparse.csr_matrix, seed: int) -> None:
        self._has_words = np.diff(counts.indptr) > 0
        self._seed = seed

    def scores(self, words: np.ndarray, counts: np.ndarray) -> np.ndarray:
        random = np.random.default_rng([self._seed, *words, *counts])
        return np.where(self._has_words, random.random(len(self._has_words)), -np.inf)


Scorer = Bm25 | KlDistance | RandomOrder


def make_scorer(method: Method, counts: sparse.csr_matrix, seed: int = 0) -> Scorer:
    if method == "random":
        return RandomOrder(counts, seed)
    return Bm25(counts) if method == "bm25" else KlDistance(counts)


def retrieve(scorer: Scorer, query: np.ndarray, num_docs: int) -> np.ndarray:
    """Up to `num_docs` documents for a text of word ids: the closest first, then the earliest."""
    words, counts = np.unique(query[query >= FIRST_WORD], return_counts=True)
    if not len(words):
        return np.empty(0, np.int64)
    scores = scorer.scores(words, counts)
    last = max(len(scores) - num_docs, 0)
    best = np.flatnonzero((scores >= np.partition(scores, last)[last]) & np.isfinite(scores))
    return best[np.argsort(-scores[best], kind="stable")[:num_docs]]
