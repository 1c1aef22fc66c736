"""Documents as word ids: their running text for n-grams, and their counts for retrieval."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy import sparse

from speechsift.text.normalize import WholeWords, read_aloud, split_sentences

UNKNOWN, START, END = range(3)
MARKERS = ("<unk>", "<s>", "</s>")
FIRST_WORD = len(MARKERS)
# What texts and models hold beside words. `START` stands for whatever is to be passed over.
MARKER_IDS = {"<unk>": UNKNOWN, "<UNK>": UNKNOWN, "<s>": START, "</s>": END}
MARKER_IDS |= {"<S>": START, "</S>": END, "<eps>": START, "#0": START}
_SENTENCE_BREAK = "\0"  # which no text holds
_PIECE = 1 << 13  # tokens whose working arrays stay in the processor's cache


@dataclass(frozen=True)
class Documents:
    """`words` are the markers and then the words, sorted.

    Document `d` is `tokens[token_starts[d]:token_starts[d + 1]]`, with `END` after each sentence.
    `term_starts`, `terms` and `term_counts` are its word counts as compressed sparse rows.
    """

    words: list[str]
    tokens: np.ndarray
    token_starts: np.ndarray
    terms: np.ndarray
    term_counts: np.ndarray
    term_starts: np.ndarray

    def __len__(self) -> int:
        return len(self.token_starts) - 1

    def counts(self) -> sparse.csr_matrix:
        """Documents × words."""
        shape = (len(self), len(self.words))
        return sparse.csr_matrix((self.term_counts, self.terms, self.term_starts), shape)

    def text(self, documents: Sequence[int] | np.ndarray) -> np.ndarray:
        return self.tokens[_spans(self.token_starts, np.asarray(documents, np.int64))[0]]

    def respelled(self, new_id: np.ndarray, words: list[str]) -> Documents:
        """The same text over another word list, in which some words may become one."""
        if (np.diff(new_id) > 0).all():
            return replace(self, words=words, tokens=new_id[self.tokens], terms=new_id[self.terms])
        return _counted(words, new_id[self.tokens], self.token_starts)

    def divided(self, parts: Mapping[str, Sequence[str]]) -> Documents:
        """The same text with some words' parts, or nothing, in their places."""
        readings = [" ".join(parts.get(word, (word,))) for word in self.words]
        return _as_read(readings, self.tokens, self.token_starts)

    def take(self, documents: np.ndarray) -> Documents:
        if np.array_equal(documents, np.arange(len(self))):
            return self
        tokens, token_starts = _spans(self.token_starts, documents)
        terms, term_starts = _spans(self.term_starts, documents)
        used = np.bincount(self.terms[terms], minlength=len(self.words)) > 0
        used[:FIRST_WORD] = True
        new_id = np.cumsum(used, dtype=np.int32) - 1
        return Documents(
            [word for word, is_used in zip(self.words, used, strict=True) if is_used],
            new_id[self.tokens[tokens]],
            token_starts,
            new_id[self.terms[terms]],
            self.term_counts[terms],
            term_starts,
        )


def count_documents(
    texts: Sequence[str], language: str | None, whole: Sequence[str] = ()
) -> Documents:
    """Normalise and count texts. Without a `language`, each line is a sentence as it stands.

    `whole` are words that normalising is not to break up.
    """
    kept = WholeWords(whole) if whole else None
    typed_ids: dict[str, int] = defaultdict(count().__next__)
    typed = [
        np.fromiter(map(typed_ids.__getitem__, _typed_tokens(text, language)), np.int32)
        for text in texts
    ]
    # Each distinct token is read aloud once, and its words are then put in all its places.
    readings = [
        read_aloud(token, language, kept) if language and token != _SENTENCE_BREAK else token
        for token in typed_ids
    ]
    starts = _starts([len(text) for text in typed])
    return _as_read(readings, np.concatenate(typed), starts, one_for_one=not language)


def _as_read(
    readings: Sequence[str], tokens: np.ndarray, starts: np.ndarray, one_for_one: bool = False
) -> Documents:
    """Documents in which each token has become the words of its reading."""
    spoken = " ".join(readings).split()
    special = MARKER_IDS | {_SENTENCE_BREAK: END}
    words = [*MARKERS, *sorted(set(spoken) - special.keys())]
    ids = dict(zip(words, count())) | special
    spoken_ids = np.fromiter(map(ids.__getitem__, spoken), np.int32)
    if one_for_one:
        return _counted(words, *_without_empty_sentences(spoken_ids[tokens], starts))
    lengths = np.array([len(reading.split()) for reading in readings], np.int32)
    reading_starts, pieces = _starts(lengths), np.array_split(tokens, 1 + len(tokens) // _PIECE)
    text = np.concatenate([spoken_ids[_spans(reading_starts, piece)[0]] for piece in pieces])
    is_filled = np.diff(starts) > 0
    sizes = np.zeros(len(is_filled), np.int32)
    sizes[is_filled] = np.add.reduceat(lengths[tokens], starts[:-1][is_filled], dtype=np.int32)
    return _counted(words, *_without_empty_sentences(text, _starts(sizes)))


def _typed_tokens(text: str, language: str | None) -> list[str]:
    sentences = split_sentences(text, language) if language else text.split("\n")
    return f" {_SENTENCE_BREAK} ".join([*sentences, ""]).split()


def _counted(words: list[str], tokens: np.ndarray, starts: np.ndarray) -> Documents:
    is_word = tokens >= FIRST_WORD
    counts = sparse.csr_matrix(
        (np.ones(is_word.sum(), np.int32), tokens[is_word], _kept_starts(starts, is_word)),
        (len(starts) - 1, len(words)),
    )
    counts = counts.tocsc()  # which sorts in linear time
    counts.sum_duplicates()
    counts = counts.tocsr()
    rows = counts.indices.astype(np.int32), counts.data, counts.indptr.astype(np.int64)
    return Documents(words, tokens, starts, *rows)


def join_documents(parts: Sequence[Documents]) -> Documents:
    """The documents of all parts in order, as if they had been counted together."""
    if len(parts) == 1:
        return parts[0]
    words = [*MARKERS, *sorted(set().union(*(part.words[FIRST_WORD:] for part in parts)))]
    ids = {word: index for index, word in enumerate(words)}
    new_ids = [np.array([ids[word] for word in part.words], np.int32) for part in parts]
    pairs = list(zip(new_ids, parts, strict=True))
    return Documents(
        words,
        np.concatenate([new_id[part.tokens] for new_id, part in pairs]),
        _starts(np.concatenate([np.diff(part.token_starts) for part in parts])),
        np.concatenate([new_id[part.terms] for new_id, part in pairs]),
        np.concatenate([part.term_counts for part in parts]),
        _starts(np.concatenate([np.diff(part.term_starts) for part in parts])),
    )


def _without_empty_sentences(
    tokens: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Drop the text's own sentence starts, and each end that follows no word."""
    keep = tokens != START
    is_end = tokens[keep] == END
    keep[keep.copy()] = ~(is_end & np.roll(is_end, 1))  # the last token is an end too
    return tokens[keep], _kept_starts(starts, keep)


def _starts(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=starts[1:])
    return starts


def _kept_starts(starts: np.ndarray, keep: np.ndarray) -> np.ndarray:
    return starts - np.searchsorted(np.flatnonzero(~keep), starts)


def _spans(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of these rows' items, and where each row starts among them."""
    firsts = starts.take(rows)
    lengths = starts[1:].take(rows)
    lengths -= firsts
    new_starts = _starts(lengths)
    firsts -= new_starts[:-1]
    positions = np.repeat(firsts, lengths)
    positions += np.arange(len(positions))
    return positions, new_starts
