"""Reads a model dir of any kind, which its files tell, for the aligner and the decoder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.features import Features, open_features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.posteriors import open_posteriors
from speechsift.errors import UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import read_gmm_model
from speechsift.formats.neural_models import KLHMM_FILE, MLP_FILE, read_klhmm, read_mlp
from speechsift.recognizer.engine.acoustic import (
    GMM_ALIGN_WEIGHT,
    GMM_LM_WEIGHT,
    AcousticModel,
    GmmScorer,
)
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.model_dir import read_hmms
from speechsift.recognizer.neural.klhmm import KL_ALIGN_WEIGHT, KL_LM_WEIGHT, KlScorer
from speechsift.recognizer.neural.mlp import (
    HYBRID_ALIGN_WEIGHT,
    HYBRID_LM_WEIGHT,
    Hybrid,
    Mlp,
    log_priors,
)
from speechsift.recognizer.neural.states import count_pdfs, require_same_states
from speechsift.runtime.options import StrPath


@dataclass(frozen=True)
class System:
    """`lm_weight` is where tuning starts; `align_weight` weighs transitions when aligning."""

    folder: Path
    hmms: HmmSet
    model: AcousticModel
    dim: int
    lm_weight: float
    align_weight: float

    def features(self, data: DataDir) -> Features:
        """The data's features as the model takes them."""
        if isinstance(self.model, KlScorer):
            features = open_posteriors(data)
        else:
            features = open_features(data, self.folder, fmllr=False)
        utt, frames = next(features.read(data.utts[:1]))
        if frames.shape[1] != self.dim:
            cause = f"gives {frames.shape[1]} dimensions, and {self.folder} takes {self.dim}"
            raise features.stored.error(utt, cause, "Make the features as they were in training")
        return features


def read_system(model_dir: StrPath, lang: LangDir | None, priors: StrPath = "train") -> System:
    folder = Path(model_dir)
    hmms = read_hmms(folder, lang)
    if (folder / MLP_FILE).is_file():
        return _hybrid_system(folder, hmms, priors)
    if priors != "train":
        raise UsageError(f"--priors is for an MLP, and {folder} has none.")
    if (folder / KLHMM_FILE).is_file():
        stored = read_klhmm(folder, hmms.transitions.num_pdfs)
        scorer, dim = KlScorer.of(*stored), stored.states.shape[1]
        return System(folder, hmms, scorer, dim, KL_LM_WEIGHT, KL_ALIGN_WEIGHT)
    path = folder / "final.mdl"
    if (folder / "final.alimdl").is_file():
        path = folder / "final.alimdl"
        log.info("%s is speaker-adapted, so its speaker-independent final.alimdl is used", folder)
    _, gmms = read_gmm_model(path)
    return System(folder, hmms, GmmScorer.of(gmms), gmms.dim, GMM_LM_WEIGHT, GMM_ALIGN_WEIGHT)


def _hybrid_system(folder: Path, hmms: HmmSet, priors: StrPath) -> System:
    model = hmms.transitions
    stored = read_mlp(folder, model.num_pdfs)
    flat = np.zeros_like(stored.train_counts)
    counts = {"train": stored.train_counts, "dev": stored.dev_counts, "none": flat}.get(str(priors))
    if counts is None:
        source = AlignmentDir(priors)
        require_same_states(source, model, folder)
        counts = count_pdfs((model.pdf[ali] for _, ali in source.read()), model.num_pdfs)
    mlp = Mlp(stored.layers, stored.context)
    hybrid = Hybrid(mlp, log_priors(counts, stored.train_counts))
    return System(folder, hmms, hybrid, mlp.dim, HYBRID_LM_WEIGHT, HYBRID_ALIGN_WEIGHT)
