"""Reads a free path's phones as words of the corpus, where they spell any."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from speechsift.recognizer.engine.alignment import Phones, Words

_LOOSE_PHONE_COST = 7.0


class PhoneReader:
    def __init__(
        self,
        words: Sequence[str],
        pronunciations: Words,
        counts: Sequence[int],
        names: Mapping[int, str],
        separator: str,
    ) -> None:
        self._names, self._separator, total = names, separator, sum(counts)
        self._words: dict[Phones, tuple[float, str]] = {}
        for count, word, own in sorted(zip(counts, words, pronunciations, strict=True)):
            self._words |= dict.fromkeys(own, (math.log(total / count), word))
        self._longest = max(map(len, self._words), default=1)

    def read(self, phones: Sequence[int]) -> str:
        """The likeliest words, with the phones that fit none between slashes: `seven /K S/`."""
        best: list[tuple[float, int, str | None]] = [(0.0, 0, None)]
        for end in range(1, len(phones) + 1):
            best.append((best[-1][0] + _LOOSE_PHONE_COST, end - 1, None))
            for start in range(max(0, end - self._longest), end):
                cost, word = self._words.get(tuple(phones[start:end]), (math.inf, ""))
                if best[start][0] + cost < best[end][0]:
                    best[end] = best[start][0] + cost, start, word
        parts: list[str | list[str]] = []
        end = len(phones)
        while end:
            _, end, found = best[end]
            if found is None and parts and isinstance(parts[-1], list):
                parts[-1].insert(0, self._names[phones[end]])
            else:
                parts.append(found or [self._names[phones[end]]])
        return " ".join(
            x if isinstance(x, str) else f"/{self._separator.join(x)}/" for x in parts[::-1]
        )
