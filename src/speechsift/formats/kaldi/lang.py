"""A Kaldi lang dir. Its FSTs are not read: the same facts are in its text files."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from speechsift.core.hmm.topology import Topology
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.symbols import names_by_id, read_symbols
from speechsift.formats.kaldi.topology import read_topology
from speechsift.formats.text import read_lines

_REMAKE = "Make the lang dir again"


class LangDir:
    """Reads each file on first use. Phones and words are given by their ids."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if missing := [name for name in ("phones.txt", "topo") if not (self.path / name).is_file()]:
            cause = f"is not a lang dir: it has no {' or '.join(missing)}"
            raise InputError(cause, "Give a folder such as data/lang", path)

    @cached_property
    def phone_ids(self) -> dict[str, int]:
        """All of `phones.txt`, with `<eps>` and the disambiguation symbols."""
        return read_symbols(self.path / "phones.txt")

    @cached_property
    def phone_names(self) -> dict[int, str]:
        return names_by_id(self.phone_ids)

    @cached_property
    def word_ids(self) -> dict[str, int]:
        return read_symbols(self.path / "words.txt")

    @cached_property
    def topology(self) -> Topology:
        topology = read_topology(self.path / "topo")
        if unnamed := sorted(topology.hmms.keys() - self.phone_names.keys()):
            cause = f"has phone ids that phones.txt lacks: {some(unnamed)}"
            raise InputError(cause, _REMAKE, self.path / "topo")
        return topology

    @cached_property
    def silence(self) -> list[int]:
        return self._phone_list("silence")

    @cached_property
    def context_independent(self) -> list[int]:
        return self._phone_list("context_indep") if self._file("context_indep") else self.silence

    @cached_property
    def optional_silence(self) -> int | None:
        return next(iter(self._phone_list("optional_silence")), None)

    @cached_property
    def oov_word(self) -> str | None:
        path = self.path / "oov.txt"
        return next((word for _, word in read_lines(path)), None) if path.is_file() else None

    @cached_property
    def phone_sets(self) -> list[list[int]]:
        """The variants of each phone, which share its monophone model. Every phone is in one."""
        return self._partition("sets", skip=0)

    @cached_property
    def roots(self) -> list[list[int]]:
        """The sets of phones that may share tied states. Every phone is in one."""
        return self._partition("roots", skip=2) if self._file("roots") else self.phone_sets

    @cached_property
    def unsplit(self) -> list[int]:
        """The phones whose root is marked `not-split`."""
        rows = (row for row in self._rows("roots") if row[2][1:2] == ["not-split"])
        return [phone for path, line, fields in rows for phone in self._ids(path, line, fields[2:])]

    @cached_property
    def extra_questions(self) -> list[list[int]]:
        return [self._ids(*row) for row in self._rows("extra_questions")]

    @cached_property
    def word_positions(self) -> dict[int, str]:
        """begin, end, internal, singleton or nonword; empty where phones do not show it."""
        rows = self._rows("word_boundary")
        return {self._ids(path, line, fields[:1])[0]: fields[-1] for path, line, fields in rows}

    @cached_property
    def pronunciations(self) -> dict[int, list[tuple[int, ...]]]:
        """Each word's pronunciations, in the order of `phones/align_lexicon`."""
        if not self._file("align_lexicon"):
            raise InputError("has no phones/align_lexicon.txt", _REMAKE, self.path)
        found: dict[int, list[tuple[int, ...]]] = {}
        for path, line, fields in self._rows("align_lexicon"):
            word = _to_id(fields[0], self.word_ids, path)
            if word is None or len(fields) < 3:
                cause = "is not a word of words.txt, twice, and then its phones"
                raise InputError(cause, _REMAKE, path, line)
            if word:  # word 0 stands for the optional silence
                found.setdefault(word, []).append(tuple(self._ids(path, line, fields[2:])))
        return found

    def _file(self, name: str) -> Path | None:
        paths = (self.path / "phones" / f"{name}.{suffix}" for suffix in ("int", "txt", "csl"))
        return next((path for path in paths if path.is_file()), None)

    def _rows(self, name: str) -> Iterator[tuple[Path, int, list[str]]]:
        if path := self._file(name):
            for number, line in read_lines(path):
                yield path, number, line.split(":" if path.suffix == ".csl" else None)

    def _ids(self, path: Path, line: int, fields: list[str]) -> list[int]:
        phones = []
        for field in fields:
            phone = _to_id(field, self.phone_ids, path)
            if phone is None or phone not in self.topology.hmms:
                raise InputError(f"{some([field])} is not a phone of topo", _REMAKE, path, line)
            phones.append(phone)
        return phones

    def _phone_list(self, name: str) -> list[int]:
        return [phone for row in self._rows(name) for phone in self._ids(*row)]

    def _partition(self, name: str, skip: int) -> list[list[int]]:
        sets, left = [], set(self.topology.phones)
        for path, line, fields in self._rows(name):
            phones = self._ids(path, line, fields[skip:])
            if not phones or len(left.intersection(phones)) < len(phones):
                raise InputError("has no phone, or repeats one", _REMAKE, path, line)
            left.difference_update(phones)
            sets.append(phones)
        return sets + [[phone] for phone in sorted(left)]


def _to_id(field: str, ids: dict[str, int], path: Path) -> int | None:
    if path.suffix == ".txt":
        return ids.get(field)
    return int(field) if field.isdecimal() and len(field) < 10 else None
