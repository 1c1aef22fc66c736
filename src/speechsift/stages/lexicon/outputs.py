"""A reordered lexicon, and the folder that is written of it."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from speechsift.core.progress import log
from speechsift.formats.dict_dir import DictDir, side_files, write_dict_dir
from speechsift.formats.lexicon import Entry, paused_collector, write_as_typed
from speechsift.formats.summary import FILE_NAME, Summary
from speechsift.formats.text import write_lines
from speechsift.text.spelling import Matches

FLAT_START = "flat_start"
OWN_FORM = "lexicon_own_form.txt"
CHANGED_WORDS = "changed_words.txt"
UNKNOWN_WORDS = "unknown_words.txt"


@dataclass(frozen=True)
class Reordering:
    """`moves` has the index of each new first pronunciation; `matches` is of the transcripts."""

    dictionary: DictDir
    moves: Mapping[str, int]
    matches: Matches | None
    summary: Summary
    source: Path | None

    @cached_property
    def entries(self) -> list[Entry]:
        return self.dictionary.lexicon.with_firsts(self.moves)

    @paused_collector()
    def write(self, folder: Path) -> None:
        given = self.dictionary.lexicon
        reordered = self.dictionary.with_entries(self.entries).with_positive_numbers()
        write_dict_dir(folder, reordered)
        write_dict_dir(
            folder / FLAT_START, reordered.with_entries(reordered.lexicon.first_entries())
        )
        changes = (
            (
                word,
                " ".join(given.pronunciations[word][0]),
                " ".join(given.pronunciations[word][index]),
            )
            for word, index in self.moves.items()
        )
        write_lines(folder / CHANGED_WORDS, map("\t".join, changes))
        if self.matches:
            write_lines(folder / UNKNOWN_WORDS, self.matches.unknown_lines())
        if self.source and self.source.is_file():
            write_as_typed(folder / OWN_FORM, given, self.entries)
        elif given.path.parent == self.source:
            _copy_side_files(given.path.parent, folder)


def _copy_side_files(source: Path, folder: Path) -> None:
    """Carry over what else the dict dir holds, but not what an earlier reordering left there."""
    ours = (FILE_NAME, FLAT_START, OWN_FORM, CHANGED_WORDS, UNKNOWN_WORDS, "log")
    for path in side_files(source):
        if path.name in ours:
            continue
        if not path.is_file():
            log.info("%s is not a file, so it is not copied", path)
            continue
        for target in (folder, folder / FLAT_START):
            shutil.copyfile(path, target / path.name)
