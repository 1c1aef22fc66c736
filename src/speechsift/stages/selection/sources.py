"""Each kind of input as one thing: blocks of `key word word ...` lines."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.lexicon import base_phone
from speechsift.formats.ngram_counts import is_ngram_counts, read_ngram_counts
from speechsift.formats.sentences import SentenceList, detect_format
from speechsift.formats.tables import read_table
from speechsift.formats.text import read_blocks
from speechsift.stages.selection.options import SetFormat

Mapper = Callable[[str, Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[Any]]

_LINES_IN_BLOCK = 20_000
_GUESSES = {"kaldi": "an id and its words on each line", "plain": "sentences without ids"}


@dataclass
class InputSet:
    """A `text` table, which may be in a data dir; a sentence list; or a table of counts."""

    path: Path
    data: DataDir | None = None
    sentences: SentenceList | None = None
    ngram_counts: dict[tuple[str, ...], float] | None = None
    phones: dict[str, str] | None = None  # each utterance's, from alignments
    language: str | None = None  # in which to normalise the words, if at all

    def blocks(self, sort: bool = False) -> Iterator[str]:
        """Sorting holds the whole table in memory, so it is for tables that turn out unsorted."""
        if self.ngram_counts is not None:
            return iter(())
        if self.phones is not None:
            return _in_blocks(sorted(self.phones.items()))
        if self.sentences:
            texts = (" ".join(sentence.text.split()) for sentence in self.sentences)
            return _in_blocks((f"{number:012d}", text) for number, text in enumerate(texts))
        if sort:
            return _in_blocks(sorted(read_table(self.path, allow_empty=True).items()))
        return (block for _, block in read_blocks(self.path))


@dataclass(frozen=True)
class SetOpener:
    """Opens inputs under the user's options."""

    map: Mapper
    normalize: bool | None
    language: str
    text_column: str | None
    silence_phones: Collection[str]

    def open(self, path: Path, form: SetFormat | None, *, counts_allowed: bool = True) -> InputSet:
        language = self.language if self.normalize else None
        if is_aligned(path):
            return InputSet(path, phones=self._aligned_phones(path))
        if path.is_dir():
            data = DataDir(path)
            if not data.has("text"):
                raise InputError("has no text", "Selection needs the transcripts", path)
            return InputSet(data.file("text"), data, language=language)
        if form == "counts" or (not form and counts_allowed and is_ngram_counts(path)):
            return InputSet(path, ngram_counts=read_ngram_counts(path))
        if not form:
            form = detect_format(path, self.text_column)
            if form in _GUESSES and (form, path.name) != ("kaldi", "text"):
                log.info("%s is read as %s", path, _GUESSES[form])
        if form == "kaldi":
            return InputSet(path, language=language)
        language = None if self.normalize is False else self.language
        return InputSet(
            path, sentences=SentenceList(path, form, self.text_column), language=language
        )

    def align(self, source: InputSet, folder: Path) -> None:
        """Give the source's utterances the phones that they were aligned with."""
        if source.sentences:
            remedy = "With --alignments, give the data dir that was aligned"
            raise InputError("has no utterance ids", remedy, source.path)
        utts, phones = read_table(source.path, allow_empty=True), self._aligned_phones(folder)
        missing = [utt for utt in utts if utt not in phones]
        cause = (
            f"has no alignment for {len(missing):,} of {len(utts):,} utterances: {some(missing)}"
        )
        if 2 * len(missing) > len(utts):
            raise InputError(cause, f"Give the alignments of {source.path}", folder)
        if missing:
            log.warning("%s %s", folder, cause)
        source.phones, source.language = {utt: phones.get(utt, "") for utt in utts}, None

    def _aligned_phones(self, folder: Path) -> dict[str, str]:
        from speechsift.formats.kaldi.alignments import AlignmentDir

        silence = sorted(phone.lower() for phone in self.silence_phones)
        tasks = [(folder, file, silence) for file in AlignmentDir(folder).files]
        parts = self.map("read_phones", read_phones, tasks)
        return {utt: phones for part in parts for utt, phones in part.items()}


def is_aligned(path: Path) -> bool:
    """Whether this is an alignment dir, told without loading what reads one."""
    return path.is_dir() and any(path.glob("ali.[0-9]*"))


def read_phones(folder: Path, file: Path, silence: list[str]) -> dict[str, str]:
    """Each utterance's phones as a lexicon has them: without silence or word positions."""
    from speechsift.formats.kaldi.alignments import AlignmentDir, read_alignments

    aligned = AlignmentDir(folder)
    model = aligned.transitions
    names = {phone: base_phone(name) for phone, name in aligned.phone_names.items()}
    spoken = {phone: name for phone, name in names.items() if name.lower() not in silence}
    phones = {}
    for utt, ali in read_alignments(file, model):
        sequence = model.phone[ali[model.phone_starts(ali)]].tolist()
        phones[utt] = " ".join(spoken[phone] for phone in sequence if phone in spoken)
    return phones


def _in_blocks(rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    lines = (f"{key} {words}\n" for key, words in rows)
    while block := "".join(islice(lines, _LINES_IN_BLOCK)):
        yield block
