"""Chooses each story's documents and words, and writes them to its folder."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from speechsift.errors import UsageError
from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.method.documents import Documents
from speechsift.stages.adaptation.method.mixture import Topic, tiers
from speechsift.stages.adaptation.method.retrieval import Method, make_scorer, retrieve
from speechsift.stages.adaptation.method.vocabulary import WordRanker, WordRanking, with_markers
from speechsift.stages.adaptation.resources import GivenResources
from speechsift.stages.adaptation.stories import Story
from speechsift.stages.adaptation.words import WordTable, is_spoken

DEFAULT_VOCAB_SIZE = 20_000
DEFAULT_NUM_DOCS = 1000
DEFAULT_NUM_HOTWORDS = 100

Weighting = Literal["rank", "equal"]


class RetrievalSettings(NamedTuple):
    vocab_size: int | None
    num_docs: int
    method: Method
    weighting: Weighting | None
    seed: int


@dataclass(frozen=True)
class StoryChoice:
    """`documents` are best first, and the `vocabulary` is in order of id."""

    story: Story
    documents: np.ndarray
    ranking: WordRanking
    vocabulary: np.ndarray

    def write(self, folder: Path, document_ids: list[str], words: WordTable) -> None:
        _write_list(folder / "docs.txt", [document_ids[row] for row in self.documents.tolist()])
        _write_list(folder / "vocab.txt", words.spellings(self.vocabulary))


class StoryChooser:
    """Without a `vocab_size`, a vocabulary is the base and all the words retrieved."""

    def __init__(
        self,
        collection: Documents,
        words: WordTable,
        resources: GivenResources,
        settings: RetrievalSettings,
    ) -> None:
        asked, self.num_docs, method, weighting, seed = settings
        self.collection, self.base = collection, words.vocabulary(resources.base)
        self.vocab_size = _vocab_size(asked, len(self.base), resources, words)
        self.by_rank = weighting == "rank" or (weighting is None and method == "bm25")
        self.scorer = make_scorer(method, collection.counts(), seed)
        self.ranker = WordRanker(collection, self.base, resources.unigram(words))

    def choose(self, story: Story) -> StoryChoice:
        documents = retrieve(self.scorer, story.first_pass, self.num_docs)
        if self.by_rank:
            ranking = self.ranker.by_topic(documents, story.first_pass)
        else:
            ranking = self.ranker.by_count(documents)
        size = self.vocab_size
        vocabulary = ranking.top(size) if size else self.ranker.union(documents)
        return StoryChoice(story, documents, ranking, vocabulary)

    def hotwords(self, choice: StoryChoice, words: WordTable, count: int) -> list[str]:
        """The likeliest of the story's new words, the best first."""
        new = choice.ranking.best_first(self.ranker.newcomers(choice.vocabulary, choice.documents))
        return list(islice(filter(is_spoken, words.spellings(new)), count))

    def topic(self, choice: StoryChoice) -> Topic:
        words, groups, ratios = with_markers(choice.vocabulary), tiers(choice.documents), None
        if self.by_rank and groups:
            ratios = self.ranker.topic_ratios(choice.documents)[words]
        texts = [self.collection.text(group) for group in (groups if self.by_rank else groups[:1])]
        return Topic(words, texts, ratios, choice.story.tuning, choice.story.first_pass)


def _write_list(path: Path, items: list[str]) -> None:
    write_lines(path, ["\n".join(items)] if items else [])  # in one piece, which is much faster


def _vocab_size(
    asked: int | None, base_size: int, resources: GivenResources, words: WordTable
) -> int | None:
    """None stands for the base and all the words retrieved."""
    if asked and asked < base_size:
        raise UsageError(f"--vocab-size {asked} is below the {base_size:,} words of --base-vocab.")
    if asked or base_size:
        return asked
    return (resources.arpa and len(words.vocabulary(resources.arpa.words))) or DEFAULT_VOCAB_SIZE
