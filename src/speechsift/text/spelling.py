"""Matches the words of a text to those of a lexicon or a word list."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from unicodedata import normalize

from speechsift.core.progress import log
from speechsift.errors import InputError, some


class Speller:
    """Finds a word as it is typed, else with its accents composed, else in another letter case.

    So `Polish` and `polish` stay apart where both are known; `POLISH` is then `polish`.
    """

    def __init__(self, known: Iterable[str]) -> None:
        self._known = known if isinstance(known, dict) else dict.fromkeys(known)

    def match(self, word: str) -> str | None:
        """The known word's own spelling, or None."""
        if word in self._known:
            return word
        composed = normalize("NFC", word)
        for spelling in (composed, composed.lower()):
            if spelling in self._known:
                return spelling
            if spelling in self._by_composed:
                return self._by_composed[spelling]
        return self._by_lower.get(composed.lower()) or self._by_capitals(composed)

    def _by_capitals(self, word: str) -> str | None:
        """Capitals can lose a distinction: STRASSE is straße, though masse is not maße."""
        if word.isupper():
            return self._by_upper.get(word)
        return word.upper() if word.upper() in self._known else None

    @cached_property
    def _by_composed(self) -> dict[str, str]:
        return {normalize("NFC", w): w for w in reversed(self._known) if not w.isascii()}

    @cached_property
    def _by_lower(self) -> dict[str, str]:
        return {normalize("NFC", word).lower(): word for word in reversed(self._known)}

    @cached_property
    def _by_upper(self) -> dict[str, str]:
        return {composed.upper(): word for composed, word in self._by_composed.items()}


@dataclass(frozen=True)
class Matches:
    """`known` maps a text's word to the lexicon's; `unknown` counts the rest, commonest first."""

    known: dict[str, str]
    unknown: dict[str, int]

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
) -> Matches:
    """Match the counted words of the text at `path`, and tell the user what that took.

    With `require_most`, it is an error for more than half of the running words to be unknown.
    """
    speller = known if isinstance(known, Speller) else Speller(known)
    found = {word: match for word in counts if (match := speller.match(word)) is not None}
    missing = sorted((word for word in counts if word not in found), key=lambda w: (-counts[w], w))
    matches = Matches(found, {word: int(counts[word]) for word in missing})
    total = int(sum(counts.values()))
    lack = f"{matches.num_unknown:,} of {total:,} words are not in {known_name} ({some(missing)})"
    if require_most and 2 * matches.num_unknown > total:
        raise InputError(lack, _why_unknown(matches.unknown, speller, known_name), path)
    recased = [
        w for w, to in found.items() if w != to and normalize("NFC", w) != normalize("NFC", to)
    ]
    if recased:
        message = "%s: %s distinct words match %s only in another letter case, such as %s and %s"
        log.info(message, path, f"{len(recased):,}", known_name, recased[0], found[recased[0]])
    if missing:
        log.warning("%s: %s", path, lack)
    return matches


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
