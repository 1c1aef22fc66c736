"""Builds the general model once, and the stories' models in parallel."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.corpus.stories import LM_FILE
from speechsift.formats.arpa import Arpa
from speechsift.formats.arpa_writer import write_arpa
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.runtime.command import Run
from speechsift.stages.adaptation.choices import StoryChooser
from speechsift.stages.adaptation.figures import StoryLikelihood
from speechsift.stages.adaptation.method.arpa_models import from_arpa, to_arpa
from speechsift.stages.adaptation.method.backoff import Model, probabilities
from speechsift.stages.adaptation.method.documents import END, FIRST_WORD, Documents
from speechsift.stages.adaptation.method.kneser_ney import kneser_ney
from speechsift.stages.adaptation.method.mixture import ModelSettings, Topic, TopicMixture, adapt
from speechsift.stages.adaptation.stories import Story
from speechsift.stages.adaptation.words import WordTable


@dataclass(frozen=True)
class GeneralModel:
    """`known` are the words that the model has an estimate for, which alone count in a perplexity.

    A user's model gives the others a mere share of `<unk>`, which would flatter the adaptation.
    """

    model: Model
    known: np.ndarray


def build_models(
    run: Run,
    chooser: StoryChooser,
    stories: list[Story],
    arpa: Arpa | None,
    words: WordTable,
    settings: ModelSettings,
) -> Iterator[StoryLikelihood]:
    """Write each story's model to its folder."""
    shared, models = run.scratch / "general.npz", run.scratch / "models"
    save_arrays(shared, general_model(arpa, chooser.collection, words, settings.order))
    # Choosing again takes milliseconds, and spares holding every story's vocabulary.
    topics = (chooser.topic(chooser.choose(story)) for story in stories)
    tasks = (
        (shared, topic, words.spellings(topic.words), story, settings, models)
        for story, topic in zip(stories, topics, strict=True)
    )
    for fit, story in zip(run.map("adapt", build_model, tasks), stories, strict=True):
        source, target = models / story.path / LM_FILE, run.dir / story.path / LM_FILE
        try:  # not moved, because a rerun after a failure needs it again
            os.link(source, target)
        except OSError:
            shutil.copyfile(source, target)
        yield fit


def build_model(
    shared: Path,
    topic: Topic,
    spellings: list[str],
    story: Story,
    settings: ModelSettings,
    models: Path,
) -> StoryLikelihood:
    general: GeneralModel = load_arrays(shared)
    adapted = adapt(general.model, topic, settings)
    path = models / story.path / LM_FILE
    path.unlink(missing_ok=True)  # one that a stopped run left may be linked into its output
    write_arpa(path, to_arpa(adapted.model, spellings))
    return likelihood(story, topic, general, adapted)


def likelihood(
    story: Story, topic: Topic, general: GeneralModel, adapted: TopicMixture
) -> StoryLikelihood:
    text = topic.renumbered(story.scored)
    counted = np.isin(topic.words[text], general.known) | (text == END)
    before, after = (
        float(np.log(probabilities(model, text)[counted]).sum())
        for model in (adapted.general, adapted.model)
    )
    return StoryLikelihood(int(counted.sum()), before, after, adapted.weights.tolist())


def general_model(
    arpa: Arpa | None, collection: Documents, words: WordTable, order: int
) -> GeneralModel:
    if arpa:
        model = from_arpa(arpa, words.ids(arpa.words), len(words))
        return GeneralModel(model, words.vocabulary(arpa.words))
    model = kneser_ney(collection.tokens, len(words), order)
    return GeneralModel(model, np.arange(FIRST_WORD, len(words)))
