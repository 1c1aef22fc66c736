"""Ranks words by how likely a story is to need them. A vocabulary is the top of a ranking."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from speechsift.adaptation.documents import FIRST_WORD, Documents

# Tuned on the last stories of the Reuters collection; the optimum is broad in each.
RANK_OFFSET = 10
BACKGROUND_WEIGHT = 0.003
RARITY_POWER = 0.2
STEM_LETTERS = 5
STEM_BOOST = 5.0
TOPIC_SHARE = 0.7


class WordRanker:
    """The words of `base` come first in each ranking.

    `unigram` is that of a general model which was made from other text, and may know more words.
    """

    def __init__(
        self, collection: Documents, base: np.ndarray, unigram: np.ndarray | None = None
    ) -> None:
        self._counts, self._base = collection.counts(), base
        self._stems = _stems(collection.words)
        self._lengths = self._counts.sum(axis=1).A1
        self._frequency = self._general = _shares(self._counts.sum(axis=0).A1)
        spread = self._counts.getnnz(axis=0)
        self._rarity = (spread + 1.0) ** -RARITY_POWER
        self._background = _shares(spread)
        if unigram is not None:
            self._general = unigram + 1e-9 * self._frequency
            self._background = (self._background + unigram) / 2

    def by_topic(self, documents: np.ndarray, first_pass: np.ndarray) -> np.ndarray:
        """The first pass's words, then the others by (T(w) + λ G(w)) · boost(w) / (n(w) + 1)^0.2.

        T is the distribution of Σ_r [w in document r] / ((r + 10) √|document r|) over the ranks r.
        G is that of n(w), the number of all documents with w. The boost goes to words that begin
        as a word of the first pass does, since they tend to be its other forms.
        """
        weights = _rank_weights(documents) / np.sqrt(self._lengths[documents])
        scores = _shares(self._counts[documents].sign().T @ weights)
        scores = (scores + BACKGROUND_WEIGHT * self._background) * self._rarity
        is_heard = np.zeros(len(scores), bool)
        is_heard[self._stems[first_pass]] = True
        scores[is_heard[self._stems]] *= STEM_BOOST
        scores[first_pass] = (scores.max() or 1.0) * (2 + scores[first_pass])
        return top_words(scores, self._base)

    def by_count(self, documents: np.ndarray) -> np.ndarray:
        """By count in the documents, and by general frequency where that is equal."""
        return top_words(self._counts[documents].sum(axis=0).A1 + self._general, self._base)

    def by_frequency(self) -> np.ndarray:
        return top_words(self._general, self._base)

    def by_random_documents(self, seed: int) -> np.ndarray:
        """Words as they first appear in the documents, shuffled."""
        order = np.random.default_rng(seed).permutation(self._counts.shape[0])
        documents = self._counts[order].tocsc()
        present = np.flatnonzero(np.diff(documents.indptr))
        scores = self._background.copy()
        scores[present] += len(order) - documents.indices[documents.indptr[present]]
        return top_words(scores, self._base)

    def union(self, documents: np.ndarray) -> np.ndarray:
        """The paper's vocabulary: the base, and every word of the documents."""
        return np.union1d(self._base, self._counts[documents].indices)

    def topic_ratios(self, documents: np.ndarray) -> np.ndarray:
        """How much commoner each word is in the documents, by rank, than in the collection."""
        weights = _rank_weights(documents) / self._lengths[documents]
        topic = _shares(self._counts[documents].T @ weights)
        ratios = 1 - TOPIC_SHARE + TOPIC_SHARE * topic / np.maximum(self._frequency, 1e-300)
        ratios[:FIRST_WORD] = 1
        return ratios


def top_words(scores: np.ndarray, first: np.ndarray | None = None) -> np.ndarray:
    """The words of `first`, then those that score above 0: best first, by id where equal."""
    # A positive float's bits sort as it does. With the id below them no two keys are equal.
    bits = scores.astype(np.float32).view(np.uint32).astype(np.int64)
    if first is not None:
        bits[first] += 1 << 31
    bits[:FIRST_WORD] = 0
    words = np.flatnonzero(bits)
    return np.sort(words - (bits[words] << 31)) & ((1 << 31) - 1)


def with_markers(vocabulary: np.ndarray) -> np.ndarray:
    """The sorted ids of a model over a vocabulary."""
    return np.append(np.arange(FIRST_WORD), np.sort(vocabulary))


def count_unknown(
    ranking: np.ndarray, words: np.ndarray, sizes: Sequence[int] | np.ndarray, num_words: int
) -> np.ndarray:
    """How many of a text's words lie outside the top of a ranking, for each size."""
    ranks = np.full(num_words, np.iinfo(np.int64).max)
    ranks[ranking] = np.arange(len(ranking))
    return len(words) - np.searchsorted(np.sort(ranks[words]), sizes)


def _stems(words: Sequence[str]) -> np.ndarray:
    ids: dict[str, int] = {}
    stems = (word[:STEM_LETTERS].partition("'")[0].lower() for word in words)
    return np.array([ids.setdefault(stem, len(ids)) for stem in stems])


def _rank_weights(documents: np.ndarray) -> np.ndarray:
    return 1 / (np.arange(len(documents)) + RANK_OFFSET)


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / (counts.sum() or 1.0)
