"""Matches the words of a text to those of a lexicon or a word list."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from unicodedata import normalize

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.text.letters import optional_marks, plain_form, turkic_lower, without_optional_marks
from speechsift.text.marks import is_punctuation_tag
from speechsift.text.word_edges import WordDivider


class Speller:
    """Finds a word as it is typed, else with its accents composed, else in another letter case.

    So `Polish` and `polish` stay apart where both are known; `POLISH` is then `polish`. After that
    come other apostrophes, joiners and the like, and then optional vowel marks, unless `strict`.
    """

    def __init__(self, known: Iterable[str], *, strict: bool = False) -> None:
        self._known = known if isinstance(known, dict) else dict.fromkeys(known)
        self._strict = strict

    def match(self, word: str) -> str | None:
        """The known word's own spelling, or None."""
        if word in self._known:
            return word
        composed = normalize("NFC", word)
        lower = self._lower(composed)
        for spelling in (composed, lower, composed.lower()):
            if spelling in self._known:
                return spelling
            if spelling in self._by_composed:
                return self._by_composed[spelling]
        found = self._by_lower.get(lower) or self._by_capitals(composed)
        if found or self._strict:
            return found
        plain = plain_form(lower)
        return self._by_lower.get(plain) or self._by_plain.get(plain) or self._by_letters(plain)

    def divide(self, word: str) -> list[str] | None:
        """The words that an unknown one stands for: `l'` and `eau`, or none for `<COMMA>`."""
        return [] if is_punctuation_tag(word) else self._divider.divide(word)

    def _by_capitals(self, word: str) -> str | None:
        """Capitals can lose a distinction: STRASSE is straße, though masse is not maße."""
        if word.isupper():
            return self._by_upper.get(word)
        return word.upper() if word.upper() in self._known else None

    def _by_letters(self, plain: str) -> str | None:
        """One side may lack marks that the other has, but they must not contradict each other."""
        if plain.isascii():
            return None
        bare, marks = without_optional_marks(plain), optional_marks(plain)
        for other, word in self._marked.get(bare, ()):
            if other <= marks or marks <= other:
                return word
        return self._by_lower.get(bare) or self._by_plain.get(bare)

    @cached_property
    def _lower(self) -> Callable[[str], str]:
        letters = "".join(self._by_composed)
        is_turkic = 20 * (letters.count("ı") + letters.count("İ")) > len(self._known)
        return turkic_lower if is_turkic else str.lower

    @cached_property
    def _by_composed(self) -> dict[str, str]:
        return {normalize("NFC", w): w for w in reversed(self._known) if not w.isascii()}

    @cached_property
    def _by_lower(self) -> dict[str, str]:
        lower = self._lower
        return {lower(normalize("NFC", word)): word for word in reversed(self._known)}

    @cached_property
    def _by_upper(self) -> dict[str, str]:
        return {composed.upper(): word for composed, word in self._by_composed.items()}

    @cached_property
    def _by_plain(self) -> dict[str, str]:
        return {plain_form(self._lower(form)): word for form, word in self._by_composed.items()}

    @cached_property
    def _marked(self) -> dict[str, list[tuple[set[tuple[int, str]], str]]]:
        """The words that have optional marks, in the lexicon's order, by their bare letters."""
        table: dict[str, list[tuple[set[tuple[int, str]], str]]] = {}
        for plain, word in reversed(self._by_plain.items()):
            if marks := optional_marks(plain):
                table.setdefault(without_optional_marks(plain), []).append((marks, word))
        return table

    @cached_property
    def _divider(self) -> WordDivider:
        return WordDivider(self._known, self.match)


@dataclass(frozen=True)
class Matches:
    """`known` maps a text's word to the lexicon's; `unknown` counts the rest, commonest first.

    A word that was `divided` is in neither, and each of its parts is in one of them.
    """

    known: dict[str, str]
    unknown: dict[str, int]
    divided: dict[str, list[str]] = field(default_factory=dict)

    def words(self, transcript: str) -> list[str]:
        """Its words, with the parts of each divided one in its place."""
        words = transcript.split()
        return [p for w in words for p in self.divided.get(w, (w,))] if self.divided else words

    @property
    def num_unknown(self) -> int:
        return sum(self.unknown.values())

    def unknown_lines(self) -> list[str]:
        """`word count` lines, for an output dir's `unknown_words.txt`."""
        return [f"{word} {count}" for word, count in self.unknown.items()]


def match_words(
    counts: Mapping[str, int],
    known: Iterable[str] | Speller,
    path: str | Path,
    *,
    known_name: str = "the lexicon",
    require_most: bool = True,
    divide: bool = False,
) -> Matches:
    """Match the counted words of the text at `path`, and tell the user what that took.

    With `require_most`, it is an error for more than half of the running words to be unknown.
    With `divide`, a word that is not known whole is split as the lexicon splits it.
    """
    speller = known if isinstance(known, Speller) else Speller(known)
    found = _found(counts, speller)
    unmatched = (word for word in counts if word not in found) if divide else ()
    divided = {word: parts for word in unmatched if (parts := speller.divide(word)) is not None}
    if divided:
        counts = _counts_of_parts(counts, divided)
        found = _found(counts, speller)
    missing = sorted((word for word in counts if word not in found), key=lambda w: (-counts[w], w))
    matches = Matches(found, {word: int(counts[word]) for word in missing}, divided)
    total = int(sum(counts.values()))
    lack = f"{matches.num_unknown:,} of {total:,} words are not in {known_name} ({some(missing)})"
    if require_most and 2 * matches.num_unknown > total:
        raise InputError(lack, _why_unknown(matches.unknown, speller, known_name), path)
    _note_changes(matches, path, known_name)
    if missing:
        log.warning("%s: %s", path, lack)
    return matches


def note_punctuation_tags(tags: Collection[str], path: str | Path) -> None:
    if tags:
        log.info("%s: punctuation is not counted as words: %s", path, some(tags))


def _found(words: Iterable[str], speller: Speller) -> dict[str, str]:
    return {word: match for word in words if (match := speller.match(word)) is not None}


def _counts_of_parts(counts: Mapping[str, int], divided: Mapping[str, list[str]]) -> Counter[str]:
    result: Counter[str] = Counter()
    for word, count in counts.items():
        for part in divided.get(word, (word,)):
            result[part] += count
    return result


def _note_changes(matches: Matches, path: str | Path, known_name: str) -> None:
    changes: dict[str, list[tuple[str, str]]] = {}
    for word, match in matches.known.items():
        if word != match and (typed := normalize("NFC", word)) != (own := normalize("NFC", match)):
            how = "letter case" if typed.upper() == own.upper() else "spelling"
            changes.setdefault(f"in another {how}", []).append((word, match))
    for word, parts in matches.divided.items():
        if parts:
            changes.setdefault("when split", []).append((word, " ".join(parts)))
    for how, pairs in changes.items():
        message = "%s: %s distinct words match %s only %s, such as %s and %s"
        log.info(message, path, f"{len(pairs):,}", known_name, how, *(some([w]) for w in pairs[0]))
    note_punctuation_tags([word for word, parts in matches.divided.items() if not parts], path)


def _why_unknown(unknown: Mapping[str, int], speller: Speller, known_name: str) -> str:
    def mostly(words: Collection[str]) -> bool:
        return 2 * sum(unknown[word] for word in words) > sum(unknown.values())

    if mostly([word for word in unknown if word.isdigit()]):
        return "They are numbers: give the text as words, not as ids or digits"
    if mostly([word for word in unknown if speller.match("".join(filter(str.isalnum, word)))]):
        return "They have punctuation attached: remove it from the text"
    if mostly([word for word in unknown if all(map(speller.match, word)) and not word.isascii()]):
        return "The text seems not to be split into words: segment it first"
    return f"Check that the text and {known_name} have the same language, script and encoding"
