"""Adapting a vocabulary and a language model without files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.corpus.documents import clean_text
from speechsift.errors import InputError
from speechsift.formats.arpa_writer import arpa_text
from speechsift.formats.summary import Summary
from speechsift.runtime.calls import like_command
from speechsift.stages.adaptation.choices import (
    DEFAULT_NUM_DOCS,
    RetrievalSettings,
    StoryChooser,
    Weighting,
)
from speechsift.stages.adaptation.collection import text_batches
from speechsift.stages.adaptation.commands.adapt_lm import adapt_lm
from speechsift.stages.adaptation.figures import AdaptationFigures
from speechsift.stages.adaptation.method.arpa_models import to_arpa
from speechsift.stages.adaptation.method.backoff import Model, probabilities
from speechsift.stages.adaptation.method.documents import (
    END,
    Documents,
    count_documents,
    join_documents,
)
from speechsift.stages.adaptation.method.mixture import ModelSettings, Topic, adapt
from speechsift.stages.adaptation.method.retrieval import Method
from speechsift.stages.adaptation.models import general_model, likelihood
from speechsift.stages.adaptation.resources import GivenResources
from speechsift.stages.adaptation.stories import count_transcripts, make_stories
from speechsift.stages.adaptation.words import WordTable
from speechsift.text.language import text_language
from speechsift.text.line_breaks import parted_by_line


@dataclass(frozen=True, eq=False)
class AdaptedModel:
    """`documents` are the keys or positions of those retrieved, the closest first."""

    documents: list[Any] = field(repr=False)
    vocabulary: list[str] = field(repr=False)
    summary: Summary
    _model: Model = field(repr=False)
    _topic: Topic = field(repr=False)
    _words: WordTable = field(repr=False)
    _read: Callable[[list[str]], Documents] = field(repr=False)

    def word_scores(self, text: str) -> list[tuple[str, float]]:
        """Each word of a text, read as the documents were, with its log probability to base 10.

        `</s>` follows each sentence, and `<unk>` stands for a word outside the vocabulary.
        """
        counted = self._read(_texts([text], "text"))
        tokens = self._words.ids(counted.words)[counted.tokens] if len(counted.tokens) else [END]
        own = self._topic.renumbered(np.asarray(tokens))
        scores = np.log10(probabilities(self._model, own)).tolist()
        return list(zip(self._words.spellings(self._topic.words[own]), scores, strict=True))

    def score(self, text: str) -> float:
        """The sum of `word_scores`, by which hypotheses can be ranked."""
        return sum(score for _, score in self.word_scores(text))

    def arpa(self) -> str:
        """The model as the text of an ARPA file."""
        return arpa_text(to_arpa(self._model, self._words.spellings(self._topic.words)))


def adapt_model(
    documents: Mapping[Any, str] | Iterable[str],
    first_pass: str | Iterable[str],
    *,
    vocab_size: int | None = None,
    base_vocab: Iterable[str] = (),
    num_docs: int = DEFAULT_NUM_DOCS,
    method: Method = "bm25",
    weighting: Weighting | None = None,
    order: int = 3,
    cache_weight: float = 0.0,
    max_ngrams: int | None = None,
    normalize: bool = True,
    language: str | None = None,
    seed: int = 0,
) -> AdaptedModel:
    """Retrieve the documents closest to one story, and adapt to them, as `adapt_lm` does.

    `first_pass` is what was recognised: one string, or one for each utterance.
    """
    settings = RetrievalSettings(vocab_size, num_docs, method, weighting, seed)
    modelling = ModelSettings(order, cache_weight, max_ngrams)
    options = modelling._asdict() | {"normalize": normalize}
    with like_command(adapt_lm, **settings._asdict(), **options, language=language) as completed:
        given = documents.values() if isinstance(documents, Mapping) else documents
        texts = list(map(parted_by_line, _texts(given, "documents")))
        keys = list(documents if isinstance(documents, Mapping) else range(len(texts)))
        spoken = text_language(language, texts, "documents") if normalize else None
        resources = GivenResources(None, " ".join(_texts(base_vocab, "base_vocab")).split(), None)
        edges = resources.edges()
        parts = [count_documents(batch, spoken, edges.whole) for batch in text_batches(texts)]
        if not any(len(part.terms) for part in parts):
            raise InputError("holds no words", "Give a string for each document", "documents")
        said = _texts([first_pass] if isinstance(first_pass, str) else first_pass, "first_pass")
        table = {str(place): text for place, text in enumerate(said)}
        recognized = count_transcripts(table, spoken, edges, Path("first_pass"))

        collection = join_documents(parts)
        words = resources.words(collection, recognized.documents)
        chooser = StoryChooser(words.renumbered(collection), words, resources, settings)
        (story,) = make_stories({"the story": list(table)}, None, words, recognized, None, None)
        topic = chooser.topic(choice := chooser.choose(story))
        general = general_model(None, chooser.collection, words, order)
        adapted = adapt(general.model, topic, modelling)

        figures = AdaptationFigures(chooser.ranker, len(chooser.base), False, seed)
        figures.add(choice)
        figures.warn_of_shortfalls(vocab_size)
        figures.fits.append(likelihood(story, topic, general, adapted))
        retrieved = [keys[row] for row in choice.documents.tolist()]
        vocabulary = words.spellings(choice.vocabulary)
        summary = completed(figures.summary(pruned=max_ngrams is not None))
    read = partial(count_documents, language=spoken, whole=edges.whole)
    return AdaptedModel(retrieved, vocabulary, summary, adapted.model, topic, words, read)


def _texts(given: Iterable[str], name: str) -> list[str]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        cause = f"{name} is of type {type(given).__name__}"
        raise InputError(cause, "Give a list of strings; adapt_lm reads files")
    texts = list(given)
    if odd := [text for text in texts if not isinstance(text, str)]:
        raise InputError(f"{name} has an item of type {type(odd[0]).__name__}", "Give strings")
    return [clean_text(text) for text in texts]
