"""How often a corpus has each of a lexicon's words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from itertools import chain

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError
from speechsift.text.language import text_language
from speechsift.text.normalize import WholeWords, word_reader
from speechsift.text.spelling import Matches, match_words


def word_weights(
    corpus: Corpus, words: Collection[str], normalize: bool | None, language: str | None
) -> tuple[Counter[str], Matches]:
    if not corpus.gives("text"):
        raise corpus.lacks("text")
    path, texts = corpus.text_path, corpus.texts()
    if corpus.is_prose if normalize is None else normalize:
        log.info("%s is read without its case and punctuation", path)
        read = word_reader(text_language(language, corpus.texts(), path), WholeWords(words))
        texts = map(read, texts)
    counts = Counter(chain.from_iterable(map(str.split, texts)))
    if not counts:
        raise InputError("has no words", "Give transcripts as lines of 'id words'", path)
    matches = match_words(counts, words, path, divide=True)
    weights: Counter[str] = Counter()
    for typed, count in counts.items():
        for part in filter(matches.known.__contains__, matches.words(typed)):
            weights[matches.known[part]] += count
    return weights, matches
