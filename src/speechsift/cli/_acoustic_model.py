"""Reads a model dir of any kind, which its files tell, for the aligner and the decoder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from speechsift.cli._recognizer.model_dir import read_hmms
from speechsift.formats.data_dir import DataDir
from speechsift.formats.kaldi.features import Features, open_features
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import read_gmm_model
from speechsift.progress import log
from speechsift.recognizer.acoustic import GMM_ALIGN_WEIGHT, GMM_LM_WEIGHT, AcousticModel, GmmScorer
from speechsift.recognizer.hmm_set import HmmSet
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
        features = open_features(data, self.folder, fmllr=False)
        utt, frames = next(features.read(data.utts[:1]))
        if frames.shape[1] != self.dim:
            cause = f"gives {frames.shape[1]} dimensions, and {self.folder} takes {self.dim}"
            raise features.stored.error(utt, cause, "Make the features as they were in training")
        return features


def read_system(model_dir: StrPath, lang: LangDir, priors: StrPath = "train") -> System:
    folder = Path(model_dir)
    hmms = read_hmms(folder, lang)
    path = folder / "final.mdl"
    if (folder / "final.alimdl").is_file():
        path = folder / "final.alimdl"
        log.info("%s is speaker-adapted, so its speaker-independent final.alimdl is used", folder)
    _, gmms = read_gmm_model(path)
    return System(folder, hmms, GmmScorer.of(gmms), gmms.dim, GMM_LM_WEIGHT, GMM_ALIGN_WEIGHT)
