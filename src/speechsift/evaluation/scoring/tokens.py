"""Makes the tokens that are compared: words or characters, with or without case and punctuation."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from speechsift.errors import some
from speechsift.formats.lexicon import Lexicon
from speechsift.text.letters import turkic_lower
from speechsift.text.marks import is_punctuation_tag, is_tag
from speechsift.text.spelling import Speller, match_words

Units = Literal["word", "character"]
Lines = Sequence[Sequence[str]]

# In the scripts that need no spaces, few words are as long as these runs.
_HAN_AND_KANA = "\u3040-\u30ff\u3400-\u9fff\U00020000-\U000323af"
_SOUTHEAST_ASIAN = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"
_UNSPACED = re.compile(f"[{_HAN_AND_KANA}{_SOUTHEAST_ASIAN}]")
_LONG_RUN = re.compile(f"(?:[{_HAN_AND_KANA}].*?){{5}}|[{_SOUTHEAST_ASIAN}]{{12}}").search
_DOTLESS_SHARE = 0.05  # of the words; Turkish has several times that


@dataclass(frozen=True)
class Comparing:
    """How text is compared. What is None is told from the text."""

    units: Units | Literal["phone"] | None = None
    ignore_case: bool | None = None
    ignore_punctuation: bool = False
    lexicon: Lexicon | None = None


class Tokenizer:
    """Treats the references and all hypotheses alike. `notes` say what it did with them."""

    def __init__(self, truth: Lines, runs: Sequence[Lines], how: Comparing, path: Path) -> None:
        wanted, said = _counts(truth), [_counts(lines) for lines in runs]
        self.notes: list[str] = []
        self.units = "phone" if how.lexicon else how.units or self._choose_units([wanted, *said])
        self._bare = _without_punctuation if how.ignore_punctuation else lambda word: [word]
        if not how.ignore_punctuation and self.units != "phone":
            self._note_punctuation(wanted, said)
        if len({any("▁" in word for word in counts) for counts in (wanted, *said) if counts}) > 1:
            self.notes.append("Only one side has sentencepiece's ▁; join its pieces into words.")
        wanted, *said = (_counts(map(self._bare, c.elements())) for c in (wanted, *said))
        self._spell = cache(self._case_rule(wanted, said, how))
        self._finish: Callable[[str], Sequence[str]] = (
            _characters if self.units == "character" else lambda word: [word]
        )
        if how.lexicon:
            everything = Counter(map(self._spell, sum(said, wanted).elements()))
            self._finish = _pronouncer(everything, how.lexicon, path)

    def __call__(self, lines: Lines) -> list[list[str]]:
        words = ((self._spell(part) for w in line for part in self._bare(w)) for line in lines)
        return [[token for word in line for token in self._finish(word)] for line in words]

    def _choose_units(self, texts: Sequence[Counter[str]]) -> Units:
        def mostly(counts: Counter[str], test: Callable[[str], object]) -> bool:
            sizes = {word: len(word) * count for word, count in counts.items()}
            return 2 * sum(size for word, size in sizes.items() if test(word)) > sum(sizes.values())

        if any(mostly(counts, _LONG_RUN) for counts in texts):
            self.notes.append("The text has no spaces between words, so characters are scored.")
            return "character"
        if mostly(texts[0], _UNSPACED.search):
            self.notes.append("Words count as the spaces divide them; --units character gives CER.")
        return "word"

    def _note_punctuation(self, wanted: Counter[str], said: Sequence[Counter[str]]) -> None:
        marked = [[w for w in c if _without_punctuation(w) != [w]] for c in (wanted, *said) if c]
        if any(marked) and not all(marked):
            examples = some(next(filter(None, marked)), 3)
            self.notes.append(
                f"Only one side has punctuation, and it counts ({examples}); "
                "see --ignore-punctuation."
            )

    def _case_rule(
        self, wanted: Counter[str], said: Sequence[Counter[str]], how: Comparing
    ) -> Callable[[str], str]:
        """By default case counts only where the references and every system make use of it."""
        speller, heard = Speller(wanted, strict=True), sum(said, Counter[str]())
        folded = _folded_as_turkic if any(map(_is_turkic, (wanted, *said))) else _folded
        twins = Counter(map(folded, set(map(_composed, wanted))))
        keeps_twins = how.units == "phone" or not any(map(_has_one_case, said))
        if how.ignore_case is False:
            rule = _composed
        elif not how.ignore_case and keeps_twins and self.units != "character":
            rule = lambda word: speller.match(word) or word  # noqa: E731
        elif how.lexicon:
            rule = lambda word: speller.match(word.lower()) or word.lower()  # noqa: E731
        else:
            rule = folded
        exact = set(map(_composed, wanted))
        recased = [w for w in heard if _composed(w) not in exact and folded(w) in twins]
        apart = [w for w in wanted if twins[folded(w)] > 1]
        if how.ignore_case is False:
            self.notes += ["Letter case counts."] * bool(recased or apart)
        elif len(set(map(rule, apart))) > len(set(map(folded, apart))):
            self.notes += [
                f"Letter case counts only where the references use two ({some(apart, 4)}); "
                "see --ignore-case."
            ] * (how.units != "phone")
        elif recased or apart or (self.units == "character" and _cases(wanted) != _cases(heard)):
            self.notes.append("Letter case differs, and is ignored; see --ignore-case.")
        return rule


def _counts(lines: Iterable[Sequence[str]]) -> Counter[str]:
    return Counter(word for line in lines for word in line)


def _composed(word: str) -> str:
    return unicodedata.normalize("NFC", word)


def _folded(word: str) -> str:
    """STRASSE is straße, and İZMİR is izmir."""
    return _composed(_composed(word).casefold().replace("i\u0307", "i"))


def _folded_as_turkic(word: str) -> str:
    return _folded(turkic_lower(word))


def _is_turkic(counts: Counter[str]) -> bool:
    """A few Turkish names do not make an English I dotless."""
    return sum(n for word, n in counts.items() if "ı" in word) > _DOTLESS_SHARE * counts.total()


def _cases(words: Iterable[str]) -> set[bool]:
    letters = set("".join(word for word in words if not is_tag(word)))
    return {letter.isupper() for letter in letters if letter.isupper() or letter.islower()}


def _has_one_case(words: Iterable[str]) -> bool:
    return len(_cases(words)) == 1


@cache
def _without_punctuation(word: str) -> list[str]:
    """Tags such as <unk> stay, and so does a mark between two letters of a spaced script."""
    if is_tag(word):
        return [] if is_punctuation_tag(word) else [word]
    is_mark = [unicodedata.category(letter)[0] == "P" for letter in word]
    inner = [at for at, mark in enumerate(is_mark) if not mark]
    kept = (
        letter
        for at, letter in enumerate(word)
        if not is_mark[at] or (inner and inner[0] < at < inner[-1] and not _UNSPACED.search(word))
    )
    return "".join(kept).replace("’", "'").split()


def _characters(word: str) -> list[str]:
    return [word] if is_tag(word) else list(word.replace("\u200b", ""))


def _pronouncer(counts: Counter[str], lexicon: Lexicon, path: Path) -> Callable[[str], list[str]]:
    """A word's phones. One that the lexicon lacks stays one token."""
    matches = match_words(counts, lexicon.first, path, divide=True)
    phones = {word: lexicon.first[known] for word, known in matches.known.items()}
    return lambda word: [p for part in matches.words(word) for p in phones.get(part, [part])]
