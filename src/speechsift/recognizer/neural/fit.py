"""The job that trains an MLP, and the only part of `train_mlp` that imports torch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from speechsift.core.progress import log, track
from speechsift.corpus.features import Features
from speechsift.errors import InputError
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.recognizer.neural.mlp import Mlp
from speechsift.recognizer.neural.schedule import Examples, Settings
from speechsift.recognizer.neural.states import with_pdfs


@dataclass(frozen=True, eq=False)
class LabelledSet:
    """Features, the pdf of each of their frames, and the frames to use if not all.

    `epochs` gives each of those frames its epoch, where every epoch has a draw of its own.
    """

    features: Features
    pdfs: dict[str, np.ndarray]
    chosen: dict[str, np.ndarray] | None = None
    epochs: dict[str, np.ndarray] | None = None

    def frames_of(self, utt: str) -> np.ndarray:
        return np.arange(len(self.pdfs[utt])) if self.chosen is None else self.chosen[utt]

    def examples(self, context: int) -> Examples:
        used = [utt for utt in self.pdfs if len(self.frames_of(utt))]
        matrices = track(self.features.read(used), "Reading features", len(used))
        rows = with_pdfs(matrices, self.pdfs, self.features.stored.path)
        examples = Examples.of(((x, pdfs, self.frames_of(utt)) for utt, x, pdfs in rows), context)
        if self.epochs is None:
            return examples
        return replace(examples, epochs=np.concatenate([self.epochs[utt] for utt in used]))


def fit(
    train: LabelledSet, dev: LabelledSet, num_pdfs: int, settings: Settings, checkpoint: Path
) -> tuple[Mlp, list[float]]:
    """The best epoch's network, and each epoch's dev cross-entropy."""
    from speechsift.recognizer.neural import training

    examples, dev_examples = train.examples(settings.context), dev.examples(settings.context)
    dim, dev_dim = examples.frames.shape[1], dev_examples.frames.shape[1]
    if dev_dim != dim:
        cause = f"gives {dev_dim} dimensions, and the training data {dim}"
        raise dev.features.stored.error(min(dev.pdfs), cause, "Make both sets' features alike")
    try:
        progress = load_arrays(checkpoint)
        log.info("resuming after epoch %d", len(progress.dev_losses))
    except InputError:  # there is none, or a crash of the machine has damaged it
        progress = training.initial(dim, num_pdfs, settings)
    remaining = training.epochs(progress, examples, dev_examples, settings)
    for progress in track(remaining, "Training epochs"):
        log.debug("epoch %d: dev loss %.4f", len(progress.dev_losses), progress.dev_losses[-1])
        save_arrays(checkpoint.with_suffix(".new"), progress)
        checkpoint.with_suffix(".new").replace(checkpoint)
    return progress.mlp(settings.context), progress.dev_losses
