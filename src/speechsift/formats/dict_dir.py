"""A Kaldi dict dir: a lexicon, and the lists that say which phones are silence."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.lexicon import (
    KALDI_LEXICONS,
    POSITION_MARKS,
    Entry,
    Lexicon,
    LexiconFormat,
    Phones,
    lexicon_files,
    read_lexicon,
    write_kaldi_lexicon,
)
from speechsift.formats.tables import read_table, to_number
from speechsift.formats.text import read_lines, write_lines

RESERVED_WORDS = ("<s>", "</s>", "<eps>", "#0")
UNKNOWN_WORDS = ("<unk>", "<UNK>", "[unk]", "[UNK]", "<oov>", "<OOV>", "<SPOKEN_NOISE>")
# The lines of `silprob.txt`, each with its highest value.
SILPROB_LIMITS = {"<s>": 1.0, "</s>_s": math.inf, "</s>_n": math.inf, "overall": 1.0}

PHONE_LISTS = (
    "silence_phones.txt",
    "nonsilence_phones.txt",
    "optional_silence.txt",
    "extra_questions.txt",
)
_SMALLEST = "0.00001"
_PAUSES = ("SIL", "sil", "<sil>", "pau", "sp")
_NOISE = re.compile(r"spn|nsn|SPN|NSN|\+.+\+|<.+>|\[.+\]").fullmatch
_STRESS_OR_TONE = re.compile(r"(?<=[A-Za-z])[0-9]$|(?<=.)[˥-˩]+$")


@dataclass(frozen=True)
class DictDir:
    """`silence`, `nonsilence` and `extra_questions` have a tuple of phones for each line.

    `silprob` is the table of `silprob.txt` where every entry has four numbers, and else empty.
    `probabilities` are then those of `lexiconp.txt` that differ from the entry's own.
    """

    lexicon: Lexicon
    silence: list[Phones]
    nonsilence: list[Phones]
    optional_silence: str
    extra_questions: list[Phones] = field(default_factory=list)
    silprob: dict[str, str] = field(default_factory=dict)
    probabilities: dict[tuple[str, Phones], str] = field(default_factory=dict)

    @property
    def silence_phones(self) -> list[str]:
        return [phone for line in self.silence for phone in line]

    @property
    def nonsilence_phones(self) -> list[str]:
        return [phone for line in self.nonsilence for phone in line]

    def with_entries(self, entries: Iterable[Entry]) -> DictDir:
        """Other entries over the same phone lists, so that phone ids stay the same."""
        return replace(self, lexicon=Lexicon(list(entries), self.lexicon.path))

    def new_entry(self, word: str, phones: Phones) -> Entry:
        """An entry with the numbers of an average word, where `silprob` needs them."""
        numbers = ("1.0", self.silprob["overall"], "1.0", "1.0") if self.silprob else ()
        return Entry(word, phones, numbers)

    def with_positive_numbers(self) -> DictDir:
        """Raise any number of 0, which MFA may round to, to one that Kaldi takes."""
        entries = self.lexicon.entries
        low = {n for n in {n for entry in entries for n in entry.numbers} if float(n) <= 0}
        if not low:
            return self
        message = "%s: Kaldi allows no probability of 0, so it becomes %s"
        log.warning(message, self.lexicon.path, _SMALLEST)
        return self.with_entries(
            entry._replace(numbers=tuple(_SMALLEST if n in low else n for n in entry.numbers))
            for entry in entries
        )


def read_dict_dir(path: str | Path, lexicon_format: LexiconFormat | None = None) -> DictDir:
    """Read a dict dir. For a lexicon alone, the phone lists are made from its entries."""
    path = Path(path)
    lexicon = read_lexicon(path, lexicon_format)
    if not (files := lexicon_files(path)):
        return make_dict_dir(lexicon)
    silence, nonsilence, optional_rows, questions = (_rows(path / name) for name in PHONE_LISTS)
    optional = [phone for row in optional_rows for phone in row]
    if not silence or not nonsilence:
        listed = {phone for row in nonsilence for phone in row}
        quiet = [phone for row in silence for phone in row] or optional
        made = make_dict_dir(lexicon, quiet, speech=listed)
        silence = silence or made.silence
        if not nonsilence:
            nonsilence, questions = made.nonsilence, questions + made.extra_questions
    dictionary = DictDir(
        _without_reserved_words(lexicon),
        silence,
        nonsilence,
        " ".join(optional) or silence[0][0],
        questions + _missing_questions(nonsilence, questions, path),
    )
    _check_phones(dictionary, path)
    return _with_silprob(dictionary, path) if "lexiconp_silprob.txt" in files else dictionary


def make_dict_dir(
    entries: Lexicon | Iterable[Entry], silence: Collection[str] = (), speech: Collection[str] = ()
) -> DictDir:
    """Make the phone lists for a lexicon.

    Unless `silence` names them, silences are known by their usual names (`SIL`, `sp`, `spn`,
    `+NOISE+`), other than those in `speech`; the first is the optional one. Phones that differ
    only in stress or tone share a line, and extra questions tell them apart.
    """
    lexicon = entries if isinstance(entries, Lexicon) else Lexicon(list(entries))
    lexicon = _without_reserved_words(lexicon)
    quiet = list(silence) or _usual_silences([p for p in lexicon.phones if p not in speech])
    families: dict[str, list[str]] = {}
    for phone in lexicon.phones:
        if phone not in quiet:
            families.setdefault(_STRESS_OR_TONE.sub("", phone), []).append(phone)
    by_mark: dict[str, list[str]] = {}
    for base, family in families.items():
        for phone in family:
            by_mark.setdefault(phone.removeprefix(base), []).append(phone)
    shared_roots = any(len(family) > 1 for family in families.values())
    questions = [tuple(quiet), *(tuple(by_mark[mark]) for mark in sorted(by_mark))]
    dictionary = DictDir(
        lexicon,
        [(phone,) for phone in quiet],
        [tuple(family) for family in families.values()],
        quiet[0],
        questions if shared_roots else [],
    )
    _check_phones(dictionary, lexicon.path)
    return dictionary


def side_files(folder: Path) -> list[Path]:
    """What a dict dir holds that `write_dict_dir` does not write."""
    known = {*KALDI_LEXICONS, *PHONE_LISTS, "silprob.txt"}
    return sorted(path for path in folder.iterdir() if path.name.removesuffix(".gz") not in known)


def with_unknown_word(dictionary: DictDir, word: str) -> DictDir:
    """Add a word that sounds as spoken noise, or as silence where no phone is named so."""
    noises = [phone for phone in dictionary.silence_phones if phone.lower() == "spn"]
    entry = dictionary.new_entry(word, ((noises or [dictionary.optional_silence])[0],))
    return dictionary.with_entries([entry, *dictionary.lexicon.entries])


def in_phone_set(phones: Iterable[str], known: Collection[str]) -> Phones | None:
    """A pronunciation without the stress or tone marks that `known` lacks, if it then fits."""
    found = tuple(phone if phone in known else _STRESS_OR_TONE.sub("", phone) for phone in phones)
    return found if all(phone in known for phone in found) else None


def write_dict_dir(folder: Path, dictionary: DictDir) -> None:
    """Write a dict dir, with each lexicon that the entries have the numbers for."""
    entries = dictionary.with_positive_numbers().lexicon.entries
    write_kaldi_lexicon(folder / "lexicon.txt", entries)
    if any(entry.numbers for entry in entries):
        other = dictionary.probabilities
        rows = (e._replace(numbers=(other[e[:2]],)) if e[:2] in other else e for e in entries)
        write_kaldi_lexicon(folder / "lexiconp.txt", rows, 1)
    optional: list[Phones] = [(dictionary.optional_silence,)]
    lists = (dictionary.silence, dictionary.nonsilence, optional, dictionary.extra_questions)
    for name, lines in zip(PHONE_LISTS, lists, strict=True):
        write_lines(folder / name, map(" ".join, lines))
    if dictionary.silprob:
        write_kaldi_lexicon(folder / "lexiconp_silprob.txt", entries, 4)
        write_lines(folder / "silprob.txt", map(" ".join, dictionary.silprob.items()))


def inseparable_phones(root: Iterable[str], questions: Sequence[Collection[str]]) -> list[Phones]:
    """The groups of phones on one line of `nonsilence_phones.txt` that no question tells apart."""
    groups: dict[tuple[bool, ...], list[str]] = {}
    for phone in dict.fromkeys(root):
        groups.setdefault(tuple(phone in question for question in questions), []).append(phone)
    return [tuple(group) for group in groups.values() if len(group) > 1]


def is_reserved_phone(phone: str) -> bool:
    return phone.startswith("#") or phone.endswith(POSITION_MARKS) or phone == "<eps>"


def _rows(path: Path) -> list[Phones]:
    path = path if path.exists() else path.with_name(f"{path.name}.gz")
    return [tuple(line.split()) for _, line in read_lines(path)] if path.is_file() else []


def _missing_questions(roots: list[Phones], questions: list[Phones], path: Path) -> list[Phones]:
    asked = [set(question) for question in questions]
    groups = [group for root in roots for group in inseparable_phones(root, asked)]
    if groups:
        message = "%s: added extra questions to tell apart phones that share a line: %s"
        log.warning(message, path, some(" ".join(group) for group in groups))
    return [tuple(filter(None, column)) for column in zip_longest(*groups)]


def _with_silprob(dictionary: DictDir, folder: Path) -> DictDir:
    differing = {}
    if path := lexicon_files(folder).get("lexiconp.txt"):
        own = {entry[:2]: entry.numbers[0] for entry in dictionary.lexicon.entries}
        others = [entry for entry in read_lexicon(path, "lexiconp").entries if entry.probability]
        differing = {e[:2]: e.numbers[0] for e in others if e.numbers[0] != own.get(e[:2])}
    silprob = _read_silprob(folder / "silprob.txt")
    return replace(dictionary, silprob=silprob, probabilities=differing)


def _read_silprob(path: Path) -> dict[str, str]:
    table = read_table(path) if path.is_file() else {}
    for key, limit in SILPROB_LIMITS.items():
        if not 0 < to_number(table.get(key, "")) <= limit:
            cause = f"has no valid number for {key}, which lexiconp_silprob.txt needs"
            raise InputError(cause, "Make both files again, or delete both", path)
    return {key: table[key] for key in SILPROB_LIMITS}


def _usual_silences(phones: list[str]) -> list[str]:
    pauses = [phone for phone in _PAUSES if phone in phones]
    if not pauses:
        pauses = ["SIL" if all(phone == phone.upper() for phone in phones) else "sil"]
    return pauses + [phone for phone in phones if _NOISE(phone) and phone not in pauses]


def _without_reserved_words(lexicon: Lexicon) -> Lexicon:
    found = [entry for entry in lexicon.entries if entry.word in RESERVED_WORDS]
    if not found:
        return lexicon
    message = "%s:%d: Kaldi reserves %s, so its dict dirs leave that out"
    log.warning(message, lexicon.path, found[0].line, some(dict.fromkeys(e.word for e in found)))
    other_lines = lexicon.other_lines | {entry.line: entry.typed for entry in found}
    entries = [entry for entry in lexicon.entries if entry.word not in RESERVED_WORDS]
    return Lexicon(entries, lexicon.path, other_lines)


def _check_phones(dictionary: DictDir, path: Path) -> None:
    lexicon = dictionary.lexicon
    listed: set[str] = set()
    for phone in dictionary.silence_phones + dictionary.nonsilence_phones:
        if phone in listed:
            raise InputError(f"the phone {phone} is listed twice", "List each phone once", path)
        if is_reserved_phone(phone):
            remedy = "Rename it: no phone may start with # or end in _B, _E, _I or _S"
            raise InputError(f"Kaldi does not allow the phone {some([phone])}", remedy, path)
        listed.add(phone)
    if not dictionary.nonsilence or not lexicon.entries:
        raise InputError("has no phones other than silence", "Check the path", path)
    if dictionary.optional_silence not in dictionary.silence_phones:
        cause = f"'{some([dictionary.optional_silence])}' is not one silence phone"
        raise InputError(cause, "Name one from silence_phones.txt", path / "optional_silence.txt")
    remedy = "Add it to nonsilence_phones.txt or silence_phones.txt, or mend the line"
    if unlisted := set(lexicon.phones) - listed:
        entry, phone = next((e, p) for e in lexicon.entries for p in e.phones if p in unlisted)
        cause = f"the phone {some([phone])} of {some([entry.word])} is in neither phone list"
        raise InputError(cause, remedy, lexicon.path, entry.line)
    if unlisted := {phone for row in dictionary.extra_questions for phone in row} - listed:
        cause = f"the phone {some(sorted(unlisted))} is in neither phone list"
        raise InputError(cause, remedy, path / "extra_questions.txt")


def is_made_by_prepare_lang(path: Path) -> bool:
    """Whether this is the `lexicon.txt` beside it with a 1.0 on each line, as Kaldi adds it."""
    source = path.with_name("lexicon.txt")
    if path.name != "lexiconp.txt" or not path.is_file() or not source.is_file():
        return False
    plain, weighted = ([x.split() for x in f.read_bytes().splitlines()] for f in (source, path))
    return weighted == [[*fields[:1], b"1.0", *fields[1:]] for fields in plain]
