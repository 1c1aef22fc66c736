"""The utterances that `--keep` and `--exclude` name."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import is_manifest
from speechsift.corpus.perturbed import originals_by_name
from speechsift.errors import InputError, some
from speechsift.formats.columns import find_columns
from speechsift.formats.delimited import DelimitedTable
from speechsift.formats.sentences import SentenceList, detect_format
from speechsift.formats.text import read_lines

# What one line may name, the likeliest first: an id may hold spaces and commas.
Names = tuple[str, ...]

_FIRST_CELL = re.compile(r'"([^"]*)"|[^\t|,;]*').match


@dataclass(frozen=True)
class Listing:
    path: Path
    entries: Sequence[Names]

    @staticmethod
    def read(source: Any) -> Listing:
        """Read a list of ids, a table or any corpus. In Python, it may be the ids."""
        if isinstance(source, str | os.PathLike):
            if not os.path.isdir(source) and not is_manifest(Path(source)):
                return Listing(Path(source), _read_entries(Path(source)))
        elif isinstance(source, Sequence | Set | Iterator) or getattr(source, "ndim", 0) == 1:
            source = list(source)
            if all(isinstance(item, str | Integral) for item in source):
                return Listing(Path("the ids given"), [(x,) for x in sorted(map(str, source))])
        corpus = Corpus.read(source)
        # A table's path may name an utterance of another corpus, and its line number does not.
        pairs = zip(corpus.listed(corpus.ids), corpus.ids, strict=True)
        entries = ((utt,) if cell == utt or cell.isdigit() else (cell, utt) for cell, utt in pairs)
        return Listing(corpus.path, list(entries))


def listed_utts(listing: Listing, corpus: Corpus, *, required: bool) -> np.ndarray:
    """The mask of the utterances that are `required`, or else of those to be held out.

    What is held out takes its perturbed copies with it.
    """
    ids = list(corpus.stream_ids())
    originals = list(corpus.originals() or originals_by_name(ids, chain(*listing.entries)))
    aliases = corpus.aliases()
    wanted = set(chain(*listing.entries, _in_a_row(listing.entries), aliases, aliases.values()))
    there = chain(ids, aliases, () if required else originals)
    known = {name for name in there if name in wanted or " " in name}
    named = {aliases.get(name, name) for name in _named(listing.entries, known)}
    if absent := sorted(named - known):
        cause = f"{len(absent):,} of {len(named):,} ids are not in {corpus.path}: {some(absent)}"
        if required:
            raise InputError(cause, "Remove them from the list", listing.path)
        log.warning("%s: %s", listing.path, cause)
    mask = np.fromiter(map(named.__contains__, ids), bool)
    named.update(originals[place] for place in np.flatnonzero(mask))
    copies = np.fromiter(map(named.__contains__, originals), bool) & ~mask
    if copies.any():
        fate = "are not kept unless they are listed too" if required else "are left out too"
        log.info("%s: their %s perturbed copies %s", listing.path, f"{copies.sum():,}", fate)
    return mask if required else mask | copies


def _read_entries(path: Path) -> list[Names]:
    if (table := DelimitedTable.find(path)) and len(table.names) > 1:
        places = [table.columns[role] for role in ("id", "audio") if role in table.columns] or [0]
        rows = ([" ".join(row.cells[at].split()) for at in places] for row in table)
        return [(*names, names[0].removeprefix("'")) for names in rows if any(names)]
    entries = {number: _names_on(line) for number, line in read_lines(path)}
    if (form := detect_format(path)) not in ("kaldi", "plain"):
        with suppress(InputError):  # a list of ids needs no text, and may repeat itself
            return [
                entries[x.line] if x.id == str(x.line) else (x.id, *entries[x.line])
                for x in SentenceList(path, form)
            ]
    return [names for names in entries.values() if names[0].strip(",; ")]


def _names_on(line: str) -> Names:
    """The whole line, its first cell and its first word."""
    if line.replace("-", "").replace("_", "").isalnum():
        return (line,)
    found = _FIRST_CELL(line)
    cell = (found[1] or found[0]) if found else ""
    names = (line.partition("\t")[0], cell, line.split()[0])
    return tuple(dict.fromkeys([line, *(" ".join(name.split()) for name in names if name.strip())]))


def _in_a_row(entries: Sequence[Names]) -> list[str]:
    """A list of one line may be what `echo $ids` wrote."""
    return max(entries[0], key=len).replace(",", " ").split() if len(entries) == 1 else []


def _named(entries: Sequence[Names], known: Collection[str]) -> set[str]:
    """Each entry's id; or, for the message, what most looks like one."""
    if len(row := _in_a_row(entries)) > 2 and all(name in known for name in row):
        return set(row)
    # Where there is a `take two`, the line `take four` does not name `take`.
    stems = {name.partition(" ")[0] for name in known if " " in name}
    named = set()
    for place, names in enumerate(entries):
        if len(names) > 1 and names[-1] in stems and names[-2].startswith(f"{names[-1]} "):
            names = names[:-1]
        name = next((name for name in names if name in known), None)
        is_header = place == 0 and "id" in find_columns(names)
        if name is not None or not (is_header or names[0].startswith("#")):
            named.add(min(names, key=len) if name is None else name)
    return named
