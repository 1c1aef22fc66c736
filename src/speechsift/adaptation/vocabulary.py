"""Ranks words by how likely a story is to need them. A vocabulary is the top of a ranking."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from speechsift.adaptation.documents import FIRST_WORD

RANK_OFFSET = 10
BACKGROUND_WEIGHT = 0.003
STEM_LETTERS = 5
STEM_BOOST = 5.0


def word_stems(words: Sequence[str]) -> np.ndarray:
    """A number for each word's first letters, which its other forms tend to share."""
    ids: dict[str, int] = {}
    stems = (word[:STEM_LETTERS].partition("'")[0] for word in words)
    return np.array([ids.setdefault(stem, len(ids)) for stem in stems])


class WordRanker:
    """`counts` are the collection's, and the words of `base` come first in each ranking.

    `unigram` is that of a general model which was made from other text, and may know more words.
    """

    def __init__(
        self,
        counts: sparse.csr_matrix,
        stems: np.ndarray,
        base: np.ndarray,
        unigram: np.ndarray | None = None,
    ) -> None:
        self._counts, self._stems, self._base = counts, stems, base
        self._lengths = counts.sum(axis=1).A1
        self._frequency = _shares(counts.sum(axis=0).A1)
        self._background = _shares(counts.getnnz(axis=0))
        if unigram is not None:
            self._frequency = unigram + 1e-9 * self._frequency
            self._background = (self._background + unigram) / 2

    def adapted(self, first_pass: np.ndarray, documents: np.ndarray, by_rank: bool) -> np.ndarray:
        """The first pass's words, then the others by (T(w) + λ·G(w)) · boost(w).

        T is the distribution of Σ_r [w in document r] / ((r + 10) √|document r|), or of the plain
        number of retrieved documents with w. G is that of the number of all documents with w.
        The boost goes to words that begin as a word of the first pass does.
        """
        weights = np.ones(len(documents))
        if by_rank:
            weights /= (np.arange(len(documents)) + RANK_OFFSET) * self._lengths[documents] ** 0.5
        scores = _shares(self._counts[documents].sign().T @ weights)
        scores += BACKGROUND_WEIGHT * self._background
        is_heard = np.zeros(len(scores), bool)
        is_heard[self._stems[first_pass]] = True
        scores[is_heard[self._stems]] *= STEM_BOOST
        scores[first_pass] = 2 * STEM_BOOST * (1 + scores[first_pass])
        return top_words(scores, self._base)

    def union(self, documents: np.ndarray) -> np.ndarray:
        """The paper's vocabulary: the base, and every word of the documents."""
        return np.union1d(self._base, self._counts[documents].indices)

    def by_frequency(self) -> np.ndarray:
        return top_words(self._frequency, self._base)

    def by_random_documents(self, seed: int) -> np.ndarray:
        """Words as they first appear in the documents, shuffled."""
        order = np.random.default_rng(seed).permutation(self._counts.shape[0])
        documents = self._counts[order].tocsc()
        present = np.flatnonzero(np.diff(documents.indptr))
        scores = self._background.copy()
        scores[present] += len(order) - documents.indices[documents.indptr[present]]
        return top_words(scores, self._base)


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
    ranking: np.ndarray, text: np.ndarray, sizes: Sequence[int], num_words: int
) -> np.ndarray:
    """How many of a text's words lie outside the top of a ranking, for each size."""
    ranks = np.full(num_words, np.iinfo(np.int64).max)
    ranks[ranking] = np.arange(len(ranking))
    return len(text) - np.searchsorted(np.sort(ranks[text]), sizes)


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / (counts.sum() or 1.0)
