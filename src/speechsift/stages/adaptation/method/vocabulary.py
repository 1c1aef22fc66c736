"""Ranks words by how likely a story is to need them. A vocabulary is the top of a ranking."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from speechsift.stages.adaptation.method.documents import FIRST_WORD, Documents

# Tuned on the last stories of the Reuters collection; the optimum is broad in each.
RANK_OFFSET = 10
BACKGROUND_WEIGHT = 0.003
RARITY_POWER = 0.2
STEM_LETTERS = 5
STEM_BOOST = 5.0
TOPIC_SHARE = 0.7


class WordRanking:
    """The words of `first`, then those that score above 0: best first, by id where equal."""

    def __init__(self, scores: np.ndarray, first: np.ndarray | None = None) -> None:
        # A positive float's bits sort as it does. With the id below them no two keys are equal,
        # and the keys of the ranked words alone are negative.
        bits = scores.astype(np.float32).view(np.uint32).astype(np.int64)
        if first is not None:
            bits[first] += 1 << 31
        bits[:FIRST_WORD] = 0
        self._keys = np.arange(len(bits)) - (bits << 31)
        self.size = int(np.count_nonzero(bits))

    def top(self, size: int) -> np.ndarray:
        """The best words, in order of id."""
        limit = np.partition(self._keys, size)[size] if size < self.size else 0
        return np.flatnonzero(self._keys < limit)

    def best_first(self, words: np.ndarray) -> np.ndarray:
        return words[np.argsort(self._keys[words])]

    def count_unknown(self, words: np.ndarray, sizes: Sequence[int] | np.ndarray) -> np.ndarray:
        """How many of a text's words lie outside the top, for each size."""
        limits = self._sorted_keys[np.minimum(sizes, self.size)]
        return len(words) - np.searchsorted(np.sort(self._keys[words]), limits)

    @cached_property
    def _sorted_keys(self) -> np.ndarray:
        return np.sort(self._keys)


class WordRanker:
    """The words of `base` come first in each ranking.

    `unigram` is that of a general model which was made from other text, and may know more words.
    """

    def __init__(
        self, collection: Documents, base: np.ndarray, unigram: np.ndarray | None = None
    ) -> None:
        self._counts, self._base = collection.counts(), base
        self._latest: tuple[np.ndarray, sparse.csr_matrix] | None = None
        self._stems = _stems(collection.words)
        self._lengths = self._counts.sum(axis=1).A1
        self._frequency = self._general = _shares(self._counts.sum(axis=0).A1)
        spread = self._counts.getnnz(axis=0)
        self._rarity = (spread + 1.0) ** -RARITY_POWER
        self._background = _shares(spread)
        if unigram is not None:
            self._general = unigram + 1e-9 * self._frequency
            self._background = (self._background + unigram) / 2

    def by_topic(self, documents: np.ndarray, first_pass: np.ndarray) -> WordRanking:
        """The first pass's words, then the others by (T(w) + λ G(w)) · boost(w) / (n(w) + 1)^0.2.

        T is the distribution of Σ_r [w in document r] / ((r + 10) √|document r|) over the ranks r.
        G is that of n(w), the number of all documents with w. The boost goes to words that begin
        as a word of the first pass does, since they tend to be its other forms.
        """
        weights = _rank_weights(documents) / np.sqrt(self._lengths[documents])
        presence = copy(self._rows(documents))
        presence.data = np.ones(presence.nnz)
        scores = _shares(presence.T @ weights)
        scores = (scores + BACKGROUND_WEIGHT * self._background) * self._rarity
        is_heard = np.zeros(len(scores), bool)
        is_heard[self._stems[first_pass]] = True
        scores[np.flatnonzero(is_heard[self._stems])] *= STEM_BOOST
        scores[first_pass] = (scores.max() or 1.0) * (2 + scores[first_pass])
        return WordRanking(scores, self._base)

    def by_count(self, documents: np.ndarray) -> WordRanking:
        """By count in the documents, and by general frequency where that is equal."""
        return WordRanking(self._rows(documents).sum(axis=0).A1 + self._general, self._base)

    def by_frequency(self) -> WordRanking:
        return WordRanking(self._general, self._base)

    def by_random_documents(self, seed: int) -> WordRanking:
        """Words as they first appear in the documents, shuffled."""
        order = np.random.default_rng(seed).permutation(self._counts.shape[0])
        documents = self._counts[order].tocsc()
        present = np.flatnonzero(np.diff(documents.indptr))
        scores = self._background.copy()
        scores[present] += len(order) - documents.indices[documents.indptr[present]]
        return WordRanking(scores, self._base)

    def union(self, documents: np.ndarray) -> np.ndarray:
        """The vocabulary of Bigi et al. (2004): the base, and every word of the documents."""
        return np.union1d(self._base, self._rows(documents).indices)

    def newcomers(self, vocabulary: np.ndarray, documents: np.ndarray) -> np.ndarray:
        """Its words that the documents hold and the general vocabulary lacks.

        That is the base, or else as many of the commonest words.
        """
        is_new = np.zeros(len(self._general), bool)
        is_new[self._rows(documents).indices] = True
        is_new[self._base if len(self._base) else self._commonest[: len(vocabulary)]] = False
        return vocabulary[is_new[vocabulary]]

    def _rows(self, documents: np.ndarray) -> sparse.csr_matrix:
        """A story asks for the same documents several times in a row."""
        if self._latest is None or self._latest[0] is not documents:
            self._latest = documents, self._counts[documents]
        return self._latest[1]

    @cached_property
    def _commonest(self) -> np.ndarray:
        ranking = self.by_frequency()
        return ranking.best_first(ranking.top(ranking.size))

    def topic_ratios(self, documents: np.ndarray) -> np.ndarray:
        """How much commoner each word is in the documents, by rank, than in the collection."""
        weights = _rank_weights(documents) / self._lengths[documents]
        topic = _shares(self._rows(documents).T @ weights)
        ratios = 1 - TOPIC_SHARE + TOPIC_SHARE * topic / np.maximum(self._frequency, 1e-300)
        ratios[:FIRST_WORD] = 1
        return ratios


def with_markers(vocabulary: np.ndarray) -> np.ndarray:
    """The ids of a model over a sorted vocabulary."""
    return np.append(np.arange(FIRST_WORD), vocabulary)


def _stems(words: Sequence[str]) -> np.ndarray:
    ids: dict[str, int] = {}
    stems = (word[:STEM_LETTERS].partition("'")[0].lower() for word in words)
    return np.array([ids.setdefault(stem, len(ids)) for stem in stems])


def _rank_weights(documents: np.ndarray) -> np.ndarray:
    return 1 / (np.arange(len(documents)) + RANK_OFFSET)


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / (counts.sum() or 1.0)
