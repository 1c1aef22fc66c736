"""Transcripts as spoken words with pronunciations, each word keeping its place in the text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from speechsift.core.progress import log
from speechsift.formats.dict_dir import RESERVED_WORDS, UNKNOWN_WORDS
from speechsift.formats.lexicon import Phones
from speechsift.recognizer.dictionaries import MAX_LETTERS, is_tag, letters_of, read_dictionary
from speechsift.text.language import text_language
from speechsift.text.marks import is_punctuation_tag
from speechsift.text.normalize import WholeWords, read_aloud
from speechsift.text.spelling import Speller, match_words

_TOKEN = re.compile(r"\S+")
_HAN = "\u3400-\u9fff\uf900-\ufaff"
_HAN_OR_OTHER = re.compile(f"[{_HAN}]|[^{_HAN}]+")
# Where a script has no spaces, a few letters stand in for a word.
_LONGEST_WORD, _CHUNK = 20, re.compile(r".{1,6}")


class SpokenWord(NamedTuple):
    """`start:end` is what was typed for it. The words of `21` share theirs."""

    word: str
    start: int
    end: int


class Wording:
    """`vocabulary` numbers the words. One without `pronunciations` may sound like anything.

    `families` gives each phone a name that its variants in stress or tone share.
    """

    def __init__(
        self, texts: Mapping[str, str], path: Path, lexicon: Path | None, language: str | None
    ) -> None:
        self.texts, self.has_lexicon = texts, lexicon is not None
        self._dictionary = read_dictionary(lexicon) if lexicon else None
        known = self._dictionary.lexicon.first if self._dictionary else {}
        self._speller, self._whole = Speller(known), WholeWords(known)
        self._language = text_language(language, texts.values(), path)
        self._spoken = cache(self._read)
        self.words = {utt: list(self.spoken(text)) for utt, text in texts.items()}
        counts = Counter(word for words in self.words.values() for word, _, _ in words)
        self.vocabulary = {word: number for number, word in enumerate(sorted(counts))}
        self.counts = [counts[word] for word in self.vocabulary]
        self.unknown: list[str] = []
        self.families: dict[str, str] = {}
        self.silences: list[str] = []
        found = self._from_lexicon(counts, path) if lexicon else self._from_letters(counts, path)
        self.pronunciations = [found.get(word, []) for word in self.vocabulary]

    def numbers(self, utt: str) -> list[int]:
        return [self.vocabulary[word] for word, _, _ in self.words[utt]]

    def typed(self, utt: str, first: int, last: int) -> slice:
        """The part of the transcript that has these words, or the place before the first."""
        words, size = self.words[utt], len(self.texts[utt])
        start = words[first].start if first < len(words) else size
        return slice(start, words[last - 1].end if last > first else start)

    def unvouched(self, text: str) -> str:
        """The text without its tags and the words that the lexicon has."""
        tokens = (token for token in text.split() if not is_tag(token))
        return " ".join(token for token in tokens if not self._speller.match(token))

    def comparable(self, text: str) -> list[str]:
        """Each spoken word's letters alone, of which a tag has none."""
        return ["".join(letters_of(word)) for word, _, _ in self.spoken(text)]

    def spoken(self, text: str) -> Iterator[SpokenWord]:
        for token in _TOKEN.finditer(text):
            for word, start, end in self._spoken(token[0]):
                yield SpokenWord(word, token.start() + start, token.start() + end)

    def _read(self, token: str) -> list[SpokenWord]:
        words, lower = self._words_of(token), token.lower()
        if len(words) < 2 or len(lower) != len(token):
            return [SpokenWord(word, 0, len(token)) for word in words]
        starts, at = [], 0
        for word in words:
            if (at := lower.find(word.lower(), at)) < 0:
                return [SpokenWord(word, 0, len(token)) for word in words]
            starts.append(at)
            at += len(word)
        return list(map(SpokenWord, words, [0, *starts[1:]], [*starts[1:], len(token)]))

    def _words_of(self, token: str) -> list[str]:
        if token in RESERVED_WORDS or is_punctuation_tag(token):
            return []
        if is_tag(token) or self._speller.match(token):
            return [token]
        words = read_aloud(token, self._language, self._whole).split()
        if self.has_lexicon:
            if words and all(map(self._speller.match, words)):
                return words
            return self._speller.divide(token) or [
                part for word in words for part in self._speller.divide(word) or [word]
            ]
        parts = (part for word in words for part in _HAN_OR_OTHER.findall(word))
        return [x for p in parts for x in (_CHUNK.findall(p) if len(p) > _LONGEST_WORD else [p])]

    def _from_lexicon(self, counts: Counter[str], path: Path) -> dict[str, list[Phones]]:
        assert self._dictionary
        self.silences = self._dictionary.silence_phones
        self.families = {phone: line[0] for line in self._dictionary.nonsilence for phone in line}
        spoken = {word: count for word, count in counts.items() if not is_tag(word)}
        matches = match_words(spoken, self._speller, path)
        self.unknown = matches.unknown_lines()
        wanted = set(matches.known.values()).difference(UNKNOWN_WORDS)
        entries: dict[str, list[Phones]] = {}
        for entry in self._dictionary.lexicon.entries:
            if entry.word in wanted and (phones := [p for p in entry.phones if p in self.families]):
                entries.setdefault(entry.word, []).append(tuple(phones))
        return {word: entries.get(known, []) for word, known in matches.known.items()}

    def _from_letters(self, counts: Counter[str], path: Path) -> dict[str, list[Phones]]:
        spelt = {word: letters_of(word) for word in counts if not any(map(str.isdecimal, word))}
        letters: Counter[str] = Counter()
        for word in sorted(spelt):
            letters.update(dict.fromkeys(spelt[word], counts[word]))
        if len(letters) > MAX_LETTERS:
            message = "%s has %d different letters, and only the commonest %d are checked: %s"
            log.warning(message, path, len(letters), MAX_LETTERS, "give a --lexicon")
        self.families = {letter: letter for letter, _ in letters.most_common(MAX_LETTERS)}
        return {w: [own] for w, own in spelt.items() if own and self.families.keys() >= set(own)}
