"""Divides what a text has as one word into the words that a lexicon has."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection
from functools import cached_property
from itertools import groupby

from speechsift.text.letters import plain_apostrophes

# Thai, Lao, Myanmar, Khmer, kana and Han; slow to compile, and seldom needed
UNSPACED = (
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U000323af]"
)
_LEADING_SIGNS = "เแโใไເແໂໃໄ\u17d2\u1039"  # they belong to the letter after them
_HYPHENS = "-\u2010\u2011\u200b\u200c"  # and the spaces without width
_JOINT = re.compile(f"[{_HYPHENS}']")
_LATIN = re.compile(r"[a-zA-Zａ-ｚＡ-Ｚ]+(?:['-][a-zA-Z]+)*")
_MAX_JOINTS = 8
_MANY_POSSESSIVES = 1000


class WordDivider:
    """`is_known` finds a word of `known` in any of its spellings."""

    def __init__(self, known: Collection[str], is_known: Callable[[str], object]) -> None:
        self._known, self._is_known = known, is_known

    def divide(self, word: str) -> list[str] | None:
        """The parts of an unknown word. Only in a script without spaces may some be unknown."""
        if not word.isascii() and re.search(UNSPACED, word):
            return self._segmented(_composed(word))
        word = plain_apostrophes(word)
        joints = [found.start() for found in _JOINT.finditer(word, 1, len(word) - 1)]
        if "'" in word and self._lists_clitics_whole:
            joints = [at for at in joints if word[at] != "'"]
        return self._at_joints(word, joints) if 0 < len(joints) <= _MAX_JOINTS else None

    def _at_joints(self, word: str, joints: list[int]) -> list[str] | None:
        """The fewest known parts. An apostrophe stays with one side, and a hyphen may."""
        best: dict[int, list[str]] = {0: []}
        for end in [*sorted({at + side for at in joints for side in (0, 1)}), len(word)]:
            ways = [
                [*parts, word[start:end]]
                for start, parts in best.items()
                if not _JOINT.fullmatch(word, start, end) and self._is_known(word[start:end])
            ]
            if end - 1 in joints and end - 1 in best and word[end - 1] in _HYPHENS:
                ways.append(best[end - 1])
            if ways:
                best[end] = min(ways, key=len)
        return best.get(len(word))

    @cached_property
    def _lists_clitics_whole(self) -> bool:
        """As CMUdict does, where `'s` is a letter's name and `goin'` is no part of another word."""
        return sum(word.endswith(("'s", "'S")) for word in self._known) > _MANY_POSSESSIVES

    @cached_property
    def _beginnings(self) -> dict[str, bool]:
        """How the words of unspaced scripts begin, and whether that is a word already."""
        words = [_composed(w) for w in self._known if re.search(UNSPACED, w)]
        table = {word[:end]: False for word in words for end in range(1, len(word))}
        return table | dict.fromkeys(words, True)

    def _segmented(self, text: str) -> list[str] | None:
        """Maximal matching: the fewest letters left over, then the fewest words."""
        size, beginnings = len(text), self._beginnings
        is_edge = [*(_can_part(text, at) for at in range(size)), True]
        # From each place on: the letters left over, the parts, and where the first part ends.
        best = [(0, 0, size)] * (size + 1)
        is_word = [False] * size
        latin = {run.start(): run.end() for run in _LATIN.finditer(text) if self._is_known(run[0])}
        for start in reversed(range(size)):
            left, parts, _ = best[start + 1]
            best[start] = (left + 1, parts + 1, start + 1)
            if end := latin.get(start, 0):
                best[start], is_word[start] = (best[end][0], best[end][1] + 1, end), True
            end = start + 1
            while is_edge[start] and end <= size and text[start:end] in beginnings:
                left, parts, _ = best[end]
                fits = beginnings[text[start:end]] and is_edge[end]
                if fits and (left, parts + 1) <= best[start][:2]:
                    best[start], is_word[start] = (left, parts + 1, end), True
                end += 1
        if 2 * best[0][0] > size:
            return None
        starts = [0]
        while (end := best[starts[-1]][2]) < size:
            starts.append(end)
        found = []
        for known, run in groupby(starts, is_word.__getitem__):
            pieces = [text[start : best[start][2]] for start in run]
            found += pieces if known else ["".join(pieces)]
        return found


def _composed(word: str) -> str:
    """Thai's sara am is also typed as its two parts, which Unicode does not compose."""
    return (
        unicodedata.normalize("NFC", word).replace("\u200b", "").replace("\u0e4d\u0e32", "\u0e33")
    )


def _can_part(text: str, at: int) -> bool:
    return not at or not (
        unicodedata.category(text[at])[0] == "M" or text[at - 1] in _LEADING_SIGNS
    )
