"""Writes a dict dir for each vocabulary, and lists the words that still need a pronunciation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from speechsift.corpus.stories import DICT_DIR, GUESSES_FILE, MISSING_FILE
from speechsift.errors import InputError, UsageError
from speechsift.formats.dict_dir import UNKNOWN_WORDS, DictDir, with_unknown_word, write_dict_dir
from speechsift.formats.lexicon import write_kaldi_lexicon
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run
from speechsift.runtime.options import Option
from speechsift.stages.adaptation.g2p import G2pProgram
from speechsift.stages.adaptation.method.documents import UNKNOWN
from speechsift.stages.adaptation.words import WordTable, is_spoken

G2p = Annotated[
    str | None,
    Option("Command that reads the words that --lexicon lacks, and prints 'word phones' lines."),
]


def open_g2p(run: Run, command: str | None, has_lexicon: bool) -> G2pProgram | None:
    if command is None:
        return None
    if not has_lexicon:
        raise UsageError("--g2p adds to a lexicon, and takes its phones. Give --lexicon.")
    program = G2pProgram(command)
    run.depends_on(*program.files)
    return program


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
        self._num_guessed: int | None = None

    def add_guesses(self, g2p: G2pProgram, words: Iterable[str], folder: Path) -> None:
        """Ask once for the words of all the vocabularies, and keep the answers in `folder`."""
        lexicon = self._source.lexicon
        lacking = sorted(filter(is_spoken, {word for word in words if word not in lexicon.first}))
        guesses = g2p.guess(lacking, self._source)
        write_kaldi_lexicon(folder / GUESSES_FILE, guesses)
        self._source = self._source.with_entries([*lexicon.entries, *guesses])
        self._num_guessed = len({entry.word for entry in guesses})

    def write(self, folder: Path, vocabulary: list[str]) -> None:
        lexicon, wanted = self._source.lexicon, self._always.union(vocabulary)
        entries = (entry for entry in lexicon.entries if entry.word in wanted)
        write_dict_dir(folder / DICT_DIR, self._source.with_entries(entries))
        missing = [word for word in vocabulary if word not in lexicon.first]
        write_lines(folder / MISSING_FILE, missing)
        self._missing.update(missing)

    def report(self, folder: Path, summary: Summary) -> None:
        """List the missing words of all the vocabularies, those that most of them need first."""
        missing = sorted(self._missing, key=lambda word: (-self._missing[word], word))
        write_lines(folder / MISSING_FILE, missing)
        if (guessed := self._num_guessed) is not None:
            summary.details["num_guessed"] = guessed
            summary.lines.append(f"Words pronounced by --g2p: {guessed:,}, in {GUESSES_FILE}.")
        summary.details["num_without_pronunciation"] = len(missing)
        if missing:
            summary.lines.append(
                f"Words with no pronunciation: {len(missing):,}, in {MISSING_FILE}."
            )
