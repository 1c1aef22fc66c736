"""Praat's TextGrid, long or short.

Both forms are the same run of numbers and quoted strings; the long one adds words between them.
"""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from speechsift.errors import InputError, some
from speechsift.formats.tables import Seconds, to_number
from speechsift.formats.text import open_binary, read_blocks, read_text

_TOKEN = re.compile(r'(?:"[^"]*")+|!.*|\[[^\]\n]{0,20}\]|[^\s"=]+|"')
_NUMBER = re.compile(r"[-+]?\.?\d")
_PHONE_TIER = re.compile(r"(?<![^\W_])(phon(e|es|eme|emes|s)?|phn|mau|segments?)(?![^\W_])", re.I)


class Interval(NamedTuple):
    start: Seconds
    end: Seconds
    label: str  # its white space, line ends included, is one space
    line: int


class Tier(NamedTuple):
    name: str
    intervals: list[Interval]


def is_textgrid(path: str | Path) -> bool:
    with open_binary(path) as file:
        if file.read(12) == b"ooBinaryFile":
            raise InputError("is a binary Praat file", "In Praat, save it as a text file", path)
    head = next((block for _, block in read_blocks(path, as_typed=True)), "")
    return "ooTextFile" in head.lstrip()[:40]


def find_textgrids(folder: Path) -> dict[str, Path]:
    """The TextGrids below a folder, by utterance id.

    The id is the file's name; where names repeat, as in one folder a speaker, it is the
    relative path with `-` between its parts.
    """
    paths = sorted(
        Path(parent, name)
        for parent, _, names in os.walk(folder)
        for name in names
        if name.lower().endswith((".textgrid", ".textgrid.gz")) and not name.startswith(".")
    )
    utts = [textgrid_id(path) for path in paths]
    if len(set(utts)) < len(utts):
        parents = (path.relative_to(folder).parent.parts for path in paths)
        utts = ["_".join("-".join([*a, b]).split()) for a, b in zip(parents, utts, strict=True)]
    if repeated := [utt for utt, count in Counter(utts).items() if count > 1]:
        raise InputError(f"several TextGrids have the id {some(repeated)}", "Rename them", folder)
    return dict(zip(utts, paths, strict=True))


def textgrid_id(path: Path) -> str:
    """The file's name without its ending, and with `_` for spaces, which no id may hold."""
    name = os.fsencode(Path(path.name.removesuffix(".gz")).stem).decode(errors="replace")
    return "_".join(name.split()) or "_"


def read_textgrid(path: str | Path) -> list[Tier]:
    """The interval tiers. Point tiers are read past."""
    values = _GridReader(path)
    if not values.string().startswith("ooTextFile") or values.string() != "TextGrid":
        raise InputError("is not a TextGrid", "Check the path", path, values.line)
    values.span()
    tiers = []
    for _ in range(values.count() if values.has_more() else 0):
        kind, name = values.string(), values.string()
        values.span()
        if kind == "IntervalTier":
            tiers.append(Tier(name, [values.interval() for _ in range(values.count())]))
        elif kind == "TextTier":
            for _ in range(values.count()):
                values.number()
                values.string()
        else:
            raise values.error(f"'{some([kind])}' is not a kind of tier")
    if values.has_more():
        values.take("the end")
        raise values.error("holds more than its sizes announce")
    return tiers


def read_phone_tiers(path: str | Path, name: str | None = None) -> dict[str, list[Interval]]:
    """The tiers of that name, else those whose names speak of phones, by speaker.

    The speaker of a tier that has no other beside it is the empty string.
    """
    tiers = read_textgrid(path)
    if name is None:
        found = [tier for tier in tiers if _PHONE_TIER.search(tier.name)]
        found = [tier for tier in found if _PHONE_TIER.fullmatch(tier.name)] or found
    else:
        found = [tier for tier in tiers if tier.name == _one_line(name)]
        found = found or [tier for tier in tiers if _speaker_and_kind(tier)[1] == _one_line(name)]
    if len(found) == 1:
        return {"": found[0].intervals}
    if by_speaker := _by_speaker(found):
        return by_speaker
    wanted = "named for phones" if name is None else f"named '{name}'"
    names = some(f"'{tier.name}'" for tier in tiers) or "none"
    cause = f"has {len(found) or 'no'} interval tiers {wanted}; it has {names}"
    raise InputError(cause, "Choose one with --tier", path)


def _by_speaker(tiers: list[Tier]) -> dict[str, list[Interval]]:
    """Nothing if the tiers may be several annotations of the same speech."""
    named = [_speaker_and_kind(tier) for tier in tiers]
    speakers = [speaker for speaker, _ in named]
    if not all(speakers) or len({kind for _, kind in named}) != 1:
        speakers = [_PHONE_TIER.sub("", tier.name).strip(" _-:.()") for tier in tiers]
        if not all(speakers) or not _take_turns(tiers):
            return {}
    found = {"_".join(s.split()): tier.intervals for s, tier in zip(speakers, tiers, strict=True)}
    return found if len(found) == len(tiers) else {}


def _speaker_and_kind(tier: Tier) -> tuple[str, str]:
    """MFA writes `Ann - phones`, and ELAN `phones@Ann`."""
    speaker, _, kind = tier.name.rpartition(" - ")
    if not speaker:
        kind, _, speaker = tier.name.partition("@")
    return speaker, kind


def _take_turns(tiers: list[Tier]) -> bool:
    """Whether under half of the briefest tier's labelled time is shared with another tier."""
    spans = [[(i.start, i.end) for i in tier.intervals if i.label] for tier in tiers]
    shared, reached = 0.0, -math.inf
    for start, end in sorted(chain.from_iterable(spans)):
        shared += max(min(end, reached) - start, 0)
        reached = max(reached, end)
    return 2 * shared < min((sum(end - start for start, end in own) for own in spans), default=0)


def _one_line(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split()))


class _GridReader:
    """The file's numbers and strings, in order."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        self._tokens = self._scan(read_text(path))
        self._next = next(self._tokens, None)
        self.line = 1

    @staticmethod
    def _scan(text: str) -> Iterator[tuple[int, str]]:
        line, position = 1, 0
        for match in _TOKEN.finditer(text):
            if match[0][0] == '"' or _NUMBER.match(match[0]):
                line += text.count("\n", position, match.start())
                position = match.start()
                yield line, match[0]

    def error(self, cause: str) -> InputError:
        return InputError(cause, "Mend the TextGrid, or save it again", self._path, self.line)

    def has_more(self) -> bool:
        return self._next is not None

    def take(self, expected: str) -> str:
        if self._next is None:
            raise self.error(f"ends where {expected} is expected")
        self.line, token = self._next
        self._next = next(self._tokens, None)
        return token

    def string(self) -> str:
        token = self.take("a quoted text")
        if token[0] != '"' or len(token) < 2:
            raise self.error(f"has {some([token])} where a quoted text is expected")
        return _one_line(token[1:-1].replace('""', '"'))

    def number(self) -> float:
        token = self.take("a number")
        if (number := to_number(token)) != number:
            raise self.error(f"has {some([_one_line(token)])} where a number is expected")
        return number

    def count(self) -> int:
        if (number := self.number()) < 0 or not number.is_integer():
            raise self.error(f"has {number} where a size is expected")
        return int(number)

    def span(self) -> tuple[Seconds, Seconds]:
        return self.number(), self.number()

    def interval(self) -> Interval:
        start, end = self.span()
        if end < start:
            raise self.error(f"an interval ends at {end}, before its start at {start}")
        return Interval(start, end, self.string(), self.line)
