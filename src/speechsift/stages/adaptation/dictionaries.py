"""Writes each story's dict dir, and lists the words that still need a pronunciation."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from speechsift.corpus.stories import MISSING_FILE
from speechsift.errors import InputError
from speechsift.formats.dict_dir import UNKNOWN_WORDS, DictDir, with_unknown_word, write_dict_dir
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.method.documents import UNKNOWN
from speechsift.stages.adaptation.words import WordTable


class DictDirWriter:
    """Each dict dir has all the source's phones, so that the acoustic model's ids still hold."""

    def __init__(self, source: DictDir, words: WordTable) -> None:
        if source.lexicon.first.keys().isdisjoint(words.list[UNKNOWN + 1 :]):
            remedy = "Check that both have the same language and script"
            raise InputError("has no word of the collection", remedy, source.lexicon.path)
        if (unknown := words.list[UNKNOWN]) not in source.lexicon.first:
            source = with_unknown_word(source, unknown)
        silences = set(source.silence_phones)
        entries = source.lexicon.entries
        self._source = source
        self._always = {e.word for e in entries if silences.issuperset(e.phones)} | {*UNKNOWN_WORDS}
        self._missing: Counter[str] = Counter()

    def write(self, folder: Path, vocabulary: list[str]) -> None:
        lexicon, wanted = self._source.lexicon, self._always.union(vocabulary)
        entries = (entry for entry in lexicon.entries if entry.word in wanted)
        write_dict_dir(folder / "dict", self._source.with_entries(entries))
        missing = [word for word in vocabulary if word not in lexicon.first]
        write_lines(folder / MISSING_FILE, missing)
        self._missing.update(missing)

    def report_missing(self, folder: Path, summary: Summary) -> None:
        """List the missing words of all the stories, those that most of them need first."""
        missing = sorted(self._missing, key=lambda word: (-self._missing[word], word))
        write_lines(folder / MISSING_FILE, missing)
        summary.details["num_without_pronunciation"] = len(missing)
        if missing:
            summary.lines.append(
                f"Words with no pronunciation: {len(missing):,}, in {MISSING_FILE}."
            )
