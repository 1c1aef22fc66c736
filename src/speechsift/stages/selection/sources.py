"""What can be counted: a corpus's words, its aligned phones, or a ready table of counts."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus, TextBlock, in_blocks
from speechsift.corpus.forms import is_manifest
from speechsift.corpus.sentence_list import SentenceCorpus
from speechsift.errors import InputError, some
from speechsift.formats.lexicon import base_phone
from speechsift.formats.ngram_counts import is_ngram_counts, read_ngram_counts
from speechsift.formats.sentences import detect_format
from speechsift.runtime.jobs import Mapper
from speechsift.stages.selection.options import NgramSettings, SetFormat
from speechsift.text.language import text_language


@dataclass(frozen=True)
class InputSet:
    path: Path
    corpus: Corpus | None = None
    phones: list[str] | None = None  # each utterance's, from alignments, in place of its words
    ngram_counts: dict[tuple[str, ...], float] | None = None
    language: str | None = None  # in which to normalise the words, if at all

    def blocks(self) -> Iterator[TextBlock]:
        if self.phones is None and self.corpus is not None:
            return self.corpus.text_blocks()
        return in_blocks(self.phones or ())


@dataclass(frozen=True)
class SetOpener:
    """Opens inputs under the user's options."""

    map: Mapper
    counting: NgramSettings
    normalize: bool | None
    language: str | None
    text_column: str | None
    silence_phones: Collection[str]

    def open(self, source: Any, form: SetFormat | None) -> InputSet:
        """Open a corpus, an alignment dir or a table of counts."""
        if is_aligned(source):
            phones = self._aligned_phones(Path(source))
            return InputSet(Path(source), phones=[phones[utt] for utt in sorted(phones)])
        is_file = isinstance(source, str | os.PathLike) and not os.path.isdir(source)
        if is_file and (form == "counts" or (not form and holds_counts(Path(source)))):
            return InputSet(Path(source), ngram_counts=read_ngram_counts(Path(source)))
        return self.of_words(Corpus.read(source, form, text_column=self.text_column))

    def of_words(self, corpus: Corpus) -> InputSet:
        if not corpus.gives("text"):
            raise InputError("has no text", "Selection needs the transcripts", corpus.path)
        normalize = corpus.is_prose if self.normalize is None else self.normalize
        language = None
        if normalize:
            language = text_language(self.language, corpus.texts(), corpus.text_path)
        return InputSet(corpus.text_path, corpus, language=language)

    def of_phones(self, corpus: Corpus, folder: Path) -> InputSet:
        """The corpus's utterances, with the phones that they were aligned with."""
        if isinstance(corpus, SentenceCorpus):
            remedy = "With --alignments, give the data dir that was aligned"
            raise InputError("has no utterance ids", remedy, corpus.path)
        words, utts, phones = self.of_words(corpus), corpus.ids, self._aligned_phones(folder)
        missing = [utt for utt in utts if utt not in phones]
        cause = (
            f"has no alignment for {len(missing):,} of {len(utts):,} utterances: {some(missing)}"
        )
        if 2 * len(missing) > len(utts):
            raise InputError(cause, f"Give the alignments of {words.path}", folder)
        if missing:
            log.warning("%s %s", folder, cause)
        return replace(words, phones=[phones.get(utt, "") for utt in utts], language=None)

    def _aligned_phones(self, folder: Path) -> dict[str, str]:
        from speechsift.formats.kaldi.alignments import AlignmentDir

        silence = sorted(phone.lower() for phone in self.silence_phones)
        tasks = [(folder, file, silence) for file in AlignmentDir(folder).files]
        parts = self.map("read_phones", read_phones, tasks)
        return {utt: phones for part in parts for utt, phones in part.items()}


def holds_counts(path: Path) -> bool:
    """A table of utterances may end in a number too: their duration."""
    return not is_manifest(path) and is_ngram_counts(path) and detect_format(path) != "table"


def is_aligned(source: object) -> bool:
    """Whether this is an alignment dir, told without loading what reads one."""
    return isinstance(source, str | Path) and any(Path(source).glob("ali.[0-9]*"))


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
