"""Where posteriors come from: a pretrained model or its clusters, an MLP, or an archive."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import special

from speechsift.core.progress import log
from speechsift.corpus.audio import Clip, recording_batches
from speechsift.corpus.features import Features, open_features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.posteriors import as_posteriors, tempered
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.model import read_transition_model
from speechsift.formats.kaldi.scp import read_matrices
from speechsift.formats.neural_models import (
    CLUSTERS_FILE,
    MLP_FILE,
    StoredClusters,
    read_clusters,
    read_mlp,
)
from speechsift.recognizer.neural.clusters import cluster_posteriors
from speechsift.recognizer.neural.encoder import encode_clips, load_encoder, located, model_files
from speechsift.recognizer.neural.mlp import Mlp
from speechsift.recognizer.neural.states import require_same_states
from speechsift.runtime.command import Run

_UTTERANCES_PER_TASK = 64

Entry = tuple[str, np.ndarray]


def from_clusters(
    run: Run, data: DataDir, folder: Path, temperature: float
) -> tuple[Iterator[Entry], float]:
    """The posteriors, and the seconds between their frames."""
    model, audio = read_clusters(folder), data.clips()
    encoder = load_encoder(model.encoder, model.layers)
    if (dim := encoder(np.zeros(0, np.float32)).shape[1]) != len(model.mean):
        cause = f"has clusters of {len(model.mean)} dimensions, and {model.encoder} gives {dim}"
        raise InputError(cause, "Train them again", folder)
    run.depends_on(*model_files(model.encoder))
    model = model._replace(temperature=model.temperature * temperature)
    return _from_audio(run, audio, _over_clusters, model), encoder.shift


def from_ctc(
    run: Run, data: DataDir, name: str, temperature: float
) -> tuple[Iterator[Entry], float]:
    """The posteriors, and the seconds between their frames."""
    name, audio = located(name), data.clips()
    shift = load_encoder(name, None, ctc=True).shift
    run.depends_on(*model_files(name))
    return _from_audio(run, audio, _over_tokens, name, temperature), shift


def _from_audio(
    run: Run, audio: dict[str, Clip], task: Callable[..., list[np.ndarray]], *settings: object
) -> Iterator[Entry]:
    batches = list(recording_batches(audio))
    tasks = (([audio[utt] for utt in utts], *settings) for utts in batches)
    for utts, matrices in zip(batches, run.map("posteriors", task, tasks), strict=True):
        yield from zip(utts, matrices, strict=True)


def _over_clusters(clips: list[Clip], model: StoredClusters) -> list[np.ndarray]:
    encoder = load_encoder(model.encoder, model.layers)
    return [cluster_posteriors(model, states) for states in encode_clips(encoder, clips)]


def _over_tokens(clips: list[Clip], name: str, temperature: float) -> list[np.ndarray]:
    encoder = load_encoder(name, None, ctc=True)
    return [special.softmax(logits / temperature, 1) for logits in encode_clips(encoder, clips)]


def from_mlp(
    run: Run, data: DataDir, folder: Path, aligned: AlignmentDir | None, temperature: float
) -> Iterator[Entry]:
    if not (folder / MLP_FILE).is_file():
        remedy = "Give the output of train-mlp or train-clusters, or ctc with --encoder"
        raise InputError(f"has no {MLP_FILE} or {CLUSTERS_FILE}", remedy, folder)
    transitions = read_transition_model(folder / "final.mdl")
    if aligned:
        require_same_states(aligned, transitions, folder)
    stored = read_mlp(folder, transitions.num_pdfs)
    mlp, features = Mlp(stored.layers, stored.context), open_features(data, folder, fmllr=False)
    tasks = (
        (mlp, features.subset(data.utts[start : start + _UTTERANCES_PER_TASK]), temperature)
        for start in range(0, len(data.utts), _UTTERANCES_PER_TASK)
    )
    return (entry for entries in run.map("posteriors", _forward, tasks) for entry in entries)


def _forward(mlp: Mlp, features: Features, temperature: float) -> list[Entry]:
    entries = []
    for utt, frames in features.read():
        if frames.shape[1] != mlp.dim:
            cause = f"gives {frames.shape[1]} dimensions, and the MLP takes {mlp.dim}"
            raise features.stored.error(utt, cause, "Make the features as they were in training")
        entries.append((utt, tempered(np.exp(mlp.log_posteriors(frames)), temperature)))
    return entries


def from_archive(data: DataDir, path: Path, temperature: float) -> Iterator[Entry]:
    wanted, missing, dims, others = set(data.utts), dict.fromkeys(data.utts), set(), 0
    for utt, matrix in read_matrices(path):
        if utt not in wanted:
            others += 1
            continue
        if utt not in missing:
            raise InputError(f"the id {utt} is repeated", "Give each utterance one matrix", path)
        del missing[utt]
        posteriors = as_posteriors(utt, matrix, path, temperature)
        dims.add(posteriors.shape[1])
        if len(dims) > 1:
            cause = f"{utt} has {posteriors.shape[1]} classes, unlike the utterances before it"
            raise InputError(cause, "Give the posteriors of one network", path)
        yield utt, posteriors
    if missing:
        raise InputError(
            f"has no posteriors for {some(missing)}", f"Cover all of {data.path}", path
        )
    if others:
        log.info("%s lacks %s utterances of %s, so they are left out", data.path, others, path)
