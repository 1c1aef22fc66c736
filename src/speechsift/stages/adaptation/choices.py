"""Chooses each story's documents and words, and writes them to its folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.method.documents import Documents
from speechsift.stages.adaptation.method.mixture import Topic, tiers
from speechsift.stages.adaptation.method.retrieval import Scorer, retrieve
from speechsift.stages.adaptation.method.vocabulary import Ranking, WordRanker, with_markers
from speechsift.stages.adaptation.stories import Story
from speechsift.stages.adaptation.words import WordTable


@dataclass(frozen=True)
class StoryChoice:
    """`documents` are best first, and the `vocabulary` is in order of id."""

    story: Story
    documents: np.ndarray
    ranking: Ranking
    vocabulary: np.ndarray

    def write(self, folder: Path, document_ids: list[str], words: WordTable) -> None:
        _write_list(folder / "docs.txt", [document_ids[row] for row in self.documents.tolist()])
        _write_list(folder / "vocab.txt", words.spellings(self.vocabulary))


@dataclass(frozen=True)
class StoryChooser:
    """Without a `vocab_size`, a vocabulary is the base and all the words retrieved."""

    collection: Documents
    scorer: Scorer
    ranker: WordRanker
    num_docs: int
    vocab_size: int | None
    by_rank: bool

    def choose(self, story: Story) -> StoryChoice:
        documents = retrieve(self.scorer, story.first_pass, self.num_docs)
        if self.by_rank:
            ranking = self.ranker.by_topic(documents, story.first_pass)
        else:
            ranking = self.ranker.by_count(documents)
        size = self.vocab_size
        vocabulary = ranking.top(size) if size else self.ranker.union(documents)
        return StoryChoice(story, documents, ranking, vocabulary)

    def topic(self, choice: StoryChoice) -> Topic:
        words, groups, ratios = with_markers(choice.vocabulary), tiers(choice.documents), None
        if self.by_rank and groups:
            ratios = self.ranker.topic_ratios(choice.documents)[words]
        texts = [self.collection.text(group) for group in (groups if self.by_rank else groups[:1])]
        return Topic(words, texts, ratios, choice.story.tuning, choice.story.first_pass)


def _write_list(path: Path, items: list[str]) -> None:
    write_lines(path, ["\n".join(items)] if items else [])  # in one piece, which is much faster
