"""What a lexicon's pronunciations hold besides phones: comments, slashes and boundary marks."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Set
from itertools import chain
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.lexicon_layouts import is_number, sample_of
from speechsift.formats.lexicon_table import Row

_STRESS_AND_LINKS = "ˈˌ‿"
_SAMPA_STRESS = '"%'
_BOUNDARIES = frozenset(f".-+|/·{_STRESS_AND_LINKS}{_SAMPA_STRESS}")
_STANDS_ALONE = r'(?<=[ \t,;"/].)(?![^\s,;"/])'
_HASH = re.compile(r"\s#(?=\s|$)")
_ENCLOSED = re.compile(r"/([^/]+)/|\[([^\[\]]+)\]")
_ONLY_ENCLOSED = re.compile(rf"(?:(?:{_ENCLOSED.pattern})[,;]? ?)+").fullmatch
_IPA = re.compile("[\u0250-\u02af\u02c8\u02d0æðŋθ]")
_SAMPA = re.compile(r"[A-Z@{}\\]")
_TIES = "\u035c\u0361"
_TONES = "˥˦˧˨˩0123456789⁰¹²³⁴⁵"
_MANY_WORDS = 50


def with_phones_after_hashes(rows: list[Row], listed: Set[str], path: Path) -> list[Row]:
    """Put back what was cut off as a comment, where `#` only marks a boundary between phones."""
    cut = {at: row[1] for at, row in enumerate(rows) if "#" in row[1] and _HASH.search(row[1])}
    phones = set(chain.from_iterable(fields[1:] for _, _, fields in rows)).union(listed)
    longest = max(map(len, phones), default=0) + 1

    def may_be_phones(part: list[str]) -> bool:
        return all(len(item) <= longest for item in part) and not phones.isdisjoint(part)

    parts = {
        at: [items for part in _HASH.split(line)[1:] if (items := part.split())]
        for at, line in cut.items()
        if len(_HASH.split(line, 1)[0].split()) == len(rows[at][2])
    }
    firsts = [found[0] for found in parts.values() if found]
    is_usual = 2 * sum(map(may_be_phones, firsts)) > len(firsts)
    mended = []
    for at, found in parts.items():
        for part in found:
            is_sure = len(part) > 1 and phones.issuperset(part)
            if not (is_sure or (is_usual and may_be_phones(part))):
                break
            rows[at][2].extend(part)
            mended.append(rows[at][0])
    if mended:
        log.warning("%s:%d: # is read as a boundary, since phones follow it", path, mended[0])
    return rows


def without_boundaries(rows: list[Row], text: str, path: Path) -> list[Row]:
    """Drop the marks between syllables, but not one that is a letter, as in `x-ray x - r a y`."""
    present = (m for m in _BOUNDARIES if m in text and re.search(rf"\{m}{_STANDS_ALONE}", text))
    marks = {mark for mark in present if _is_boundary(mark, rows)}
    if not marks:
        return rows
    message = "%s: '%s' marks stress or a boundary and is no phone; --lexicon-format plain keeps it"
    log.warning(message, path, " ".join(sorted(marks)))
    return [
        (number, line, [word, *([item for item in rest if item not in marks] or rest)])
        for number, line, (word, *rest) in rows
    ]


def _is_boundary(mark: str, rows: list[Row]) -> bool:
    having = [fields for _, line, fields in rows if mark in line and mark in fields[1:]]
    if mark in _STRESS_AND_LINKS:
        return bool(having)
    first = 1 if mark in _SAMPA_STRESS else 2
    between = sum(mark in fields[first:-1] and mark not in fields[0] for fields in having)
    return 2 * between > len(having)


def with_separate_phones(rows: list[Row], path: Path) -> list[Row]:
    """Split IPA that is written as in a dictionary: `/ˈtiː/`, `/tə/, /tuː/`, or bare."""
    if _are_enclosed(rows):
        found = [_enclosed(row, path) for row in rows]
    elif _are_unspaced(rows, path):
        found = [(fields[:1], " ".join(fields[1:]).split(", ")) for _, _, fields in rows]
    else:
        return rows
    is_spaced = 2 * sum(" " in text.strip() for _, texts in found for text in texts) > len(rows)
    if not is_spaced:
        if 2 * sum(bool(_SAMPA.search(texts[0])) for _, texts in found) > len(rows):
            remedy = "Put a space between the phones; only IPA can be split without"
            raise InputError("its phones are not separated", remedy, path, rows[0][0])
        message = "%s: its IPA has no spaces, so each letter with its marks is read as a phone"
        log.warning(message, path)
    return [
        (
            number,
            line if len(texts) == 1 else "\t".join([*head, f"/{text}/"]),
            [*head, *(text.split() if is_spaced else _ipa_phones(text))],
        )
        for (number, line, _), (head, texts) in zip(rows, found, strict=True)
        for text in texts
    ]


def _are_enclosed(rows: list[Row]) -> bool:
    """Brackets also hold noise phones and HTK's output symbols, so they need IPA inside."""
    sample = [" ".join(fields[_opening(fields) :]) for fields in sample_of(rows)]
    enclosed = [text for text in sample if _ONLY_ENCLOSED(text)]
    return 2 * len(enclosed) > len(sample) and any(t[0] == "/" or _IPA.search(t) for t in enclosed)


def _opening(fields: list[str]) -> int:
    return next((at for at, field in enumerate(fields) if at and field[0] in "/["), len(fields))


def _enclosed(row: Row, path: Path) -> tuple[list[str], list[str]]:
    """The word, with underscores for its spaces, and its numbers; then its pronunciations."""
    number, _, fields = row
    start = _opening(fields)
    if not _ONLY_ENCLOSED(text := " ".join(fields[start:])):
        cause = f"{some(fields[:1])} has no pronunciation between slashes, as the other words have"
        raise InputError(cause, "Mend the line, or remove it", path, number)
    numbers = list(filter(is_number, fields[1:start]))
    head = ["_".join(fields[: start - len(numbers)]), *numbers]
    return head, [slashed or bracketed for slashed, bracketed in _ENCLOSED.findall(text)]


def _are_unspaced(rows: list[Row], path: Path) -> bool:
    """Whether nearly every word has one long phone of its own, and that is IPA."""
    sample = sample_of(rows)
    if 10 * sum(len(f) > 2 and not f[1].endswith(",") for f in sample) > len(sample):
        return False
    whole = {f[1] for _, _, f in rows if len(f) == 2 or (f[2:] and f[1].endswith(","))}
    if 3 * len(whole) < 2 * len(rows):
        return False
    if 10 * sum(bool(_IPA.search(text)) and len(_ipa_phones(text)) > 2 for text in whole) > len(
        whole
    ):
        return True
    if len(whole) > _MANY_WORDS and sum(map(len, whole)) > 3 * len(whole):
        log.warning("%s: most words have one phone of their own. Are spaces missing?", path)
    return False


def _ipa_phones(text: str) -> list[str]:
    """A phone is a letter with its diacritics, length and tone, or two letters under a tie."""
    phones: list[str] = []
    for sign in text:
        if sign in _BOUNDARIES or sign in " '()#":
            continue
        is_mark = unicodedata.category(sign) in ("Mn", "Lm", "Sk") or sign in f":{_TONES}"
        if phones and (is_mark or phones[-1][-1] in _TIES):
            phones[-1] += sign
        else:
            phones.append(sign)
    return phones
