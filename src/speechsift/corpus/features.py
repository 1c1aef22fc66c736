"""The features of a data dir, as the option files of a model or alignment dir make them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from speechsift.core.feature_transforms import (
    FeatureOptions,
    cmvn_stats,
    project,
    transform_features,
)
from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.archive import read_ark
from speechsift.formats.kaldi.feature_options import read_feature_options
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.tables import require_keys


@dataclass(frozen=True, eq=False)
class Features:
    """All that is needed to make each utterance's features. Send a job its `subset`."""

    stored: MatrixTable
    options: FeatureOptions
    utt2spk: dict[str, str]
    cmvn: dict[str, np.ndarray]  # by speaker
    transforms: dict[str, np.ndarray]  # fMLLR, by speaker

    @property
    def utts(self) -> list[str]:
        return sorted(self.stored.places)

    def subset(self, utts: Iterable[str]) -> Features:
        utt2spk = {utt: self.utt2spk[utt] for utt in utts}
        speakers = dict.fromkeys(utt2spk.values())
        return replace(
            self,
            stored=self.stored.subset(utt2spk),
            utt2spk=utt2spk,
            cmvn={spk: self.cmvn[spk] for spk in speakers if spk in self.cmvn},
            transforms={spk: self.transforms[spk] for spk in speakers if spk in self.transforms},
        )

    def read(self, utts: Iterable[str] | None = None) -> Iterator[tuple[str, np.ndarray]]:
        """Stream (utterance, frames × dim in float32) for these utterances, or all in order."""
        dim = None
        for utt, stored in self.stored.read(self.utts if utts is None else utts):
            with np.errstate(over="ignore", invalid="ignore"):
                frames = self._transform(utt, _as_frames(self.stored, utt, stored, dim))
            if not np.isfinite(frames).all():
                remedy = "Check its CMVN statistics, final.mat and trans.N"
                raise self.stored.error(utt, "has NaN or infinity once transformed", remedy)
            dim = np.atleast_2d(stored).shape[1]
            yield utt, frames

    def _transform(self, utt: str, frames: np.ndarray) -> np.ndarray:
        speaker, options, dim = self.utt2spk[utt], self.options, frames.shape[1]
        if (cmvn := self.cmvn.get(speaker)) is not None and cmvn.shape != (2, dim + 1):
            cause = f"has {dim} dimensions, which its CMVN statistics do not fit"
            raise self.stored.error(utt, cause, "Compute the statistics again")
        if options.projection is not None:
            width = options.left_context + 1 + options.right_context
            self._require_fit(utt, width * dim, options.projection, "final.mat")
        frames = transform_features(frames, options, cmvn)
        if (transform := self.transforms.get(speaker)) is None:
            return frames
        self._require_fit(utt, frames.shape[1], transform, "its fMLLR transform")
        return project(frames, transform)

    def _require_fit(self, utt: str, dim: int, matrix: np.ndarray, name: str) -> None:
        if matrix.shape[1] not in (dim, dim + 1):
            cause = f"gives {dim} dimensions, and {name} takes {matrix.shape[1]}"
            raise self.stored.error(utt, cause, "Give the features that the model was trained on")


def open_features(data: DataDir, folder: str | Path, *, fmllr: bool = True) -> Features:
    """The features as a model or alignment dir makes them.

    Its `trans.N` belong to the speakers that it aligned: set `fmllr` to False for other data.
    """
    features = features_with(data, read_feature_options(folder))
    paths = [path for path in sorted(Path(folder).glob("trans.*")) if path.suffix[1:].isdecimal()]
    if not (fmllr and paths):
        return features
    transforms = {spk: np.atleast_2d(matrix) for path in paths for spk, matrix in read_ark(path)}
    if missing := sorted(set(features.utt2spk.values()) - transforms.keys()):
        cause = f"has no fMLLR transform in trans.N for the speakers {some(missing)}"
        raise InputError(cause, "Give the data dir that was aligned", folder)
    return replace(features, transforms=transforms)


def features_with(data: DataDir, options: FeatureOptions) -> Features:
    """The features under these options. Without `cmvn.scp`, the statistics are computed."""
    stored = MatrixTable(data.file("feats.scp"), data.utterance_table("feats.scp"))
    cmvn = _speaker_stats(data, stored) if options.norm_means else {}
    return Features(stored, options, data.utt2spk, cmvn, {})


def _speaker_stats(data: DataDir, stored: MatrixTable) -> dict[str, np.ndarray]:
    speakers = sorted(set(data.utt2spk.values()))
    if data.has("cmvn.scp"):
        table = MatrixTable(data.file("cmvn.scp"), data.table("cmvn.scp"))
        require_keys(table.path, table.places, speakers, data.utterance_source)
        stats = dict(table.read(speakers))
        if broken := [speaker for speaker in speakers if not np.isfinite(stats[speaker]).all()]:
            raise table.error(broken[0], "has NaN or infinity", "Compute the statistics again")
        return stats
    log.info("%s has no cmvn.scp, so each speaker's statistics are computed", data.path)
    stats, dim = {}, None
    for utt, matrix in stored.read(data.utts):
        frames = _as_frames(stored, utt, matrix, dim)
        dim = frames.shape[1]
        stats[data.utt2spk[utt]] = cmvn_stats(frames) + stats.get(data.utt2spk[utt], 0)
    return stats


def _as_frames(table: MatrixTable, utt: str, matrix: np.ndarray, dim: int | None) -> np.ndarray:
    """Check a stored matrix, against the dimension of those before it."""
    with np.errstate(over="ignore"):
        frames = np.atleast_2d(matrix).astype(np.float32, copy=False)
    remedy = "Make its features again, or remove the utterance"
    if not frames.size:
        raise table.error(utt, "has no frames", remedy)
    if dim not in (None, frames.shape[1]):
        raise table.error(utt, f"has {frames.shape[1]} dimensions, and others {dim}", remedy)
    if not np.isfinite(frames).all():
        raise table.error(utt, "has NaN or infinity among its features", remedy)
    return frames
