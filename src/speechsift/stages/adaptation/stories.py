"""Gathers each story's first pass, reference and held-out text."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.line_ids import read_keyed
from speechsift.corpus.stories import folder_name, read_stories
from speechsift.errors import InputError, some
from speechsift.formats.tables import require_keys
from speechsift.runtime.options import StrPath
from speechsift.stages.adaptation.method.documents import Documents
from speechsift.stages.adaptation.word_edges import WordEdges
from speechsift.stages.adaptation.words import WordTable

MANY_STORIES, SHORT_STORY_WORDS = 50, 30


@dataclass(frozen=True)
class Story:
    """`first_pass` is the query; `scored` is the reference of `utts`, or else their first pass."""

    id: str
    utts: list[str]
    first_pass: np.ndarray
    tuning: np.ndarray
    scored: np.ndarray

    @property
    def folder(self) -> str:
        return folder_name(self.id)

    @property
    def path(self) -> Path:
        """The folder's name in UTF-8, as `utt2story` has it, whatever the locale."""
        return Path(os.fsdecode(self.folder.encode()))


@dataclass(frozen=True)
class Transcripts:
    """An `id words` table, with a document for each of its lines."""

    path: Path
    rows: dict[str, int]
    documents: Documents
    was_upper_case: bool

    def text(self, keys: list[str], words: np.ndarray) -> np.ndarray:
        """The lines of these keys in turn. `words` gives the new id of each of the table's own."""
        return words[self.documents.text([self.rows[key] for key in keys])]

    def in_case(self, word: str) -> str:
        """A recogniser that writes capitals has no tokens for a hotword in small letters."""
        return word.upper() if self.was_upper_case else word


def read_transcripts(path: StrPath, language: str | None, edges: WordEdges) -> Transcripts:
    corpus = read_keyed(Path(path))
    table = {"_".join(key.split()): text for key, text in corpus.text.items()}  # for `utt2story`
    if len(table) < len(corpus.text):
        cause = "has ids that differ only in white space and underscores"
        raise InputError(cause, "Rename them", corpus.text_path)
    return count_transcripts(table, language, edges, corpus.text_path)


def count_transcripts(
    table: Mapping[str, str], language: str | None, edges: WordEdges, file: Path
) -> Transcripts:
    if not any(table.values()):
        raise InputError("holds no words", "Give an id and its words on each line", file)
    keys = sorted(table)
    documents = edges.count([table[key] for key in keys], language, file)
    rows = {key: row for row, key in enumerate(keys)}
    typed = [word for text in table.values() for word in text.split()]
    in_capitals = sum(map(str.isupper, typed)) > sum(word != word.upper() for word in typed)
    return Transcripts(file, rows, documents, in_capitals)


def group_utterances(first_pass: Transcripts, story_map: StrPath | None) -> dict[str, list[str]]:
    if story_map is not None:
        return read_stories(Path(story_map), first_pass.rows, first_pass.path)
    count = len(first_pass.rows)
    if count > MANY_STORIES and len(first_pass.documents.tokens) < count * SHORT_STORY_WORDS:
        message = "%s: each of its %d short lines is a story; --stories groups them"
        log.warning(message, first_pass.path, count)
    return {utt: [utt] for utt in first_pass.rows}


def make_stories(
    groups: dict[str, list[str]],
    step: int | None,
    words: WordTable,
    first_pass: Transcripts,
    reference: Transcripts | None,
    heldout: Transcripts | None,
) -> list[Story]:
    """With a `step`, every so many utterances are a story whose query is all said up to its end."""
    scored = reference or first_pass
    first_ids, scored_ids = (words.ids(table.documents.words) for table in (first_pass, scored))
    tunings = _heldout_texts(heldout, groups, words) if heldout else {}
    by_story = _is_by_story(scored, first_pass, () if step else groups)
    stories = []
    for story, utts in groups.items():
        size = step or len(utts)
        for part, start in enumerate(range(0, len(utts), size), 1):
            own = utts[start : start + size]
            history = first_pass.text(utts[: start + size], first_ids)
            text = scored.text([story] if by_story else own, scored_ids)
            name = f"{story}-{part}" if step else story
            stories.append(Story(name, own, history, tunings.get(story, history), text))
    return stories


def _is_by_story(scored: Transcripts, first_pass: Transcripts, stories: Collection[str]) -> bool:
    """Whether a reference has a line for each story in place of one for each utterance."""
    keys, utts = scored.rows.keys(), first_pass.rows.keys()
    by_story = not keys >= utts and bool(stories) and keys >= set(stories)
    if not by_story:
        require_keys(scored.path, keys, utts, first_pass.path)
    if unused := sorted(keys - (stories if by_story else utts)):
        log.info("%s: %s are not in the first pass, and not scored", scored.path, some(unused))
    return by_story


def _heldout_texts(
    heldout: Transcripts, groups: dict[str, list[str]], words: WordTable
) -> dict[str, np.ndarray]:
    """A story is tuned on the line with its id, and failing that on all the lines."""
    ids = words.ids(heldout.documents.words)
    whole = ids[heldout.documents.tokens]
    if lacking := [story for story in groups if story not in heldout.rows]:
        log.info("%s: has no line for %s, so all its lines tune them", heldout.path, some(lacking))
    return {s: heldout.text([s], ids) if s in heldout.rows else whole for s in groups}
