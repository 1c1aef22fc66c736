"""The rules of Kaldi's `utils/validate_dict_dir.pl`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, zip_longest
from pathlib import Path

from speechsift.formats.dict_dir import (
    PHONE_LISTS,
    RESERVED_WORDS,
    SILPROB_LIMITS,
    inseparable_phones,
    is_reserved_phone,
)
from speechsift.formats.lexicon import KALDI_LEXICONS, Phones
from speechsift.tools.validation import lines
from speechsift.tools.validation.findings import ValidationRule, Violations
from speechsift.tools.validation.lines import as_number

LISTED_TWICE = ValidationRule("the phone {} is already in {}:{}", "List each phone once")
RESERVED_PHONE = ValidationRule(
    "Kaldi does not allow the phone {}",
    "Rename it: no phone is <eps>, starts with # or ends in _B, _E, _I or _S",
)
NOT_ONE_PHONE = ValidationRule(
    "has more than one phone", "Keep the one that may stand between words"
)
NOT_SILENCE = ValidationRule("the phone {} is not in silence_phones.txt", "Name one that is")
UNLISTED = ValidationRule(
    "the phone {} is in neither phone list",
    "Add it to nonsilence_phones.txt or silence_phones.txt, or mend its lines",
)
INSEPARABLE = ValidationRule(
    "the phones {} share a line, and no extra question tells them apart",
    "Give them lines of their own, or add a line with one of them to extra_questions.txt",
)
NO_LEXICON = ValidationRule("has neither lexicon.txt nor lexiconp.txt", "Add one")
RESERVED_WORD = ValidationRule("Kaldi reserves the word {}", "Remove the line")
NO_PHONES = ValidationRule("{} has no pronunciation", "Add its phones, or remove the line")
REPEATED = ValidationRule("this entry of {} is repeated from line {}", "Remove one")
BAD_PROBABILITY = ValidationRule(
    "{} has '{}' where a probability above 0, up to 1, is expected", "Mend it"
)
BAD_FACTOR = ValidationRule("{} has '{}' where a factor above 0 is expected", "Mend it")
DIFFERS = ValidationRule(
    "from here on the entries are not those of {}",
    "They must match line by line: delete the one that is out of date",
)
BAD_SILPROB = ValidationRule(
    "is not <s>, </s>_s, </s>_n or overall, with a number in range", "Mend the line"
)
BAD_NONTERMINAL = ValidationRule(
    "is not one new symbol that starts with #nonterm:", "Mend the line"
)

DICT_FILES = (*PHONE_LISTS, *KALDI_LEXICONS)

Rows = list[tuple[int, Phones]]


def check_dict_dir(folder: Path, found: Violations) -> dict[str, int]:
    """Note every problem, and return the folder's sizes."""
    silence, nonsilence, optional, questions = (folder / name for name in PHONE_LISTS)
    quiet, roots = _required_rows(silence, found), _required_rows(nonsilence, found)
    listed = _check_phone_lists({silence: quiet, nonsilence: roots}, found)
    _check_optional_silence(optional, quiet, found)
    # Without both lists, each use of a phone would be reported.
    known = listed if quiet and roots else None

    asked = list(_rows(questions, found, required=False))
    _check_listed(questions, asked, known, found)
    sets = [set(question) for _, question in asked]
    for number, root in roots:
        for group in inseparable_phones(root, sets):
            found.add(INSEPARABLE, nonsilence, number, " ".join(group))

    entries = _check_lexicons(folder, known, found)
    if (folder / "lexiconp_silprob.txt").exists():
        _check_silprob(folder / "silprob.txt", found)
    _check_nonterminals(folder / "nonterminals.txt", found)
    words = {entry[0] for _, entry in entries}
    return {"words": len(words), "pronunciations": len(entries), "phones": len(listed)}


def _rows(path: Path, found: Violations, *, required: bool) -> Iterator[tuple[int, Phones]]:
    if lines.is_readable(path, found, required=required):
        for number, line in lines.raw_lines(
            path,
            found,
            returns_pass=path.name == "nonterminals.txt",
            last_may_be_open=path.name in ("nonterminals.txt", "silprob.txt"),
        ):
            if fields := lines.with_plain_spaces(line, path, number, found).split():
                yield number, tuple(field.decode(errors="backslashreplace") for field in fields)


def _required_rows(path: Path, found: Violations) -> Rows:
    if path.is_file() and not path.stat().st_size:
        found.add(lines.EMPTY, path)
    return list(_rows(path, found, required=True))


def _check_phone_lists(lists: dict[Path, Rows], found: Violations) -> set[str]:
    places: dict[str, tuple[str, int]] = {}
    for path, rows in lists.items():
        for number, phone in ((number, phone) for number, row in rows for phone in row):
            if phone in places:
                found.add(LISTED_TWICE, path, number, phone, *places[phone])
            elif is_reserved_phone(phone):
                found.add(RESERVED_PHONE, path, number, phone)
            places.setdefault(phone, (path.name, number))
    return set(places)


def _check_optional_silence(path: Path, silence: Rows, found: Violations) -> None:
    phones = [(number, phone) for number, row in _required_rows(path, found) for phone in row]
    if len(phones) > 1:
        found.add(NOT_ONE_PHONE, path, phones[1][0])
    for number, phone in phones[:1]:
        if silence and not any(phone in row for _, row in silence):
            found.add(NOT_SILENCE, path, number, phone)


def _check_listed(path: Path, rows: Rows, known: set[str] | None, found: Violations) -> None:
    """Report each phone that is not listed, at its first line."""
    if known is None:
        return
    seen = set(known)
    for number, phones in rows:
        for phone in phones:
            if phone not in seen:
                seen.add(phone)
                found.add(UNLISTED, path, number, phone)


def _check_lexicons(folder: Path, known: set[str] | None, found: Violations) -> Rows:
    """Return the (word, *phones) of the lexicon that Kaldi would use."""
    if not any((folder / name).exists() for name in ("lexicon.txt", "lexiconp.txt")):
        found.add(NO_LEXICON, folder)
    lexicons = {}
    for name, columns in KALDI_LEXICONS.items():
        path = folder / name
        if path.is_file() and not path.stat().st_size:
            found.add(lines.EMPTY, path)
        if entries := _check_lexicon(path, columns, found):
            _check_listed(path, [(number, entry[1:]) for number, entry in entries], known, found)
            lexicons[path] = entries
    for first, second in pairwise(lexicons):
        pairs = zip_longest(lexicons[first], lexicons[second], fillvalue=(0, ()))
        for (number, entry), (other_number, other) in pairs:
            if entry != other:
                here, line, there = (
                    (second, other_number, first) if other else (first, number, second)
                )
                found.add(DIFFERS, here, line, there.name)
                break
    return next(reversed(lexicons.values()), [])


def _check_lexicon(path: Path, columns: int, found: Violations) -> Rows:
    entries = []
    seen: dict[Phones, int] = {}
    for number, row in _rows(path, found, required=False):
        word, phones = row[0], row[1 + columns :]
        if word in RESERVED_WORDS:
            found.add(RESERVED_WORD, path, number, word)
        if (first := seen.setdefault(row, number)) != number:
            found.add(REPEATED, path, number, word, first)
        for column, field in enumerate(row[1 : 1 + columns]):
            if column < 2 and not 0 < as_number(field.encode()) <= 1:
                found.add(BAD_PROBABILITY, path, number, word, field)
            elif not as_number(field.encode()) > 0:
                found.add(BAD_FACTOR._replace(fatal=False), path, number, word, field)
        if not phones:
            found.add(NO_PHONES, path, number, word)
        entries.append((number, (word, *phones)))
    return entries


def _check_silprob(path: Path, found: Violations) -> None:
    for number, row in _rows(path, found, required=True):
        if len(row) != 2 or not 0 < as_number(row[1].encode()) <= SILPROB_LIMITS.get(row[0], 0):
            found.add(BAD_SILPROB, path, number)


def _check_nonterminals(path: Path, found: Violations) -> None:
    seen = set()
    for number, row in _rows(path, found, required=False):
        if len(row) != 1 or not row[0].startswith("#nonterm:") or row in seen:
            found.add(BAD_NONTERMINAL, path, number)
        seen.add(row)
