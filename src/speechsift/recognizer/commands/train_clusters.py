"""Cluster a pretrained speech model's states, as classes for a KL-HMM's posteriors."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from speechsift.core.progress import track
from speechsift.corpus.audio import Clip, recording_batches
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError
from speechsift.formats.neural_models import write_clusters
from speechsift.formats.summary import Summary
from speechsift.recognizer.neural.clusters import FRAMES_PER_CENTRE, NUM_PARTS, learn_clusters
from speechsift.recognizer.neural.encoder import encode_clips, load_encoder, located, model_files
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    Seed,
    StrPath,
)

_ENOUGH_SECONDS = 20 * 60


@stage(
    example="speechsift train-clusters --encoder facebook/wav2vec2-base-960h data/train "
    "exp/clusters"
)
def train_clusters(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with wav.scp, a manifest or a folder of audio.")],
    output_dir: OutputDir,
    *,
    encoder: Annotated[str, Option("Hugging Face speech model, by name or folder.")],
    encoder_layers: Annotated[int | None, Option("Layers of it to run; else half.", min=1)] = None,
    num_clusters: Annotated[
        int, Option(f"Clusters in each of the states' {NUM_PARTS} parts.", min=2, max=4096)
    ] = 256,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Learn clusters of a pretrained model's middle layer, for compute-posteriors.

    It needs no transcripts, and hears about 20 minutes of the audio at most.
    """
    corpus, rng, name = Corpus.read(data_dir), np.random.default_rng(seed), located(encoder)
    audio = _sample(corpus, rng)
    layers = load_encoder(name, encoder_layers, divisor=2).layers
    run.depends_on(*model_files(name))
    tasks = [(name, layers, [audio[utt] for utt in utts]) for utts in recording_batches(audio)]
    results = track(run.map("encode", _states, tasks), "Listening", len(tasks))
    states = np.concatenate(list(results))
    if len(states) < 2 * FRAMES_PER_CENTRE:
        cause = f"has only {len(states)} frames, too few to cluster"
        raise InputError(cause, "Give some minutes of speech", corpus.path)
    model = learn_clusters(states, num_clusters, name, layers, rng)
    write_clusters(run.dir, model)
    classes = NUM_PARTS * len(model.centres)
    line = f"{classes:,} classes from {len(states):,} frames of layer {layers} of {encoder}"
    return Summary([line], details={"classes": classes, "frames": len(states), "layers": layers})


def _sample(corpus: Corpus, rng: np.random.Generator) -> dict[str, Clip]:
    clips, seconds = corpus.clips(), np.fromiter(corpus.durations(), float)
    order = rng.permutation(len(seconds))
    count = np.searchsorted(np.cumsum(seconds[order]), _ENOUGH_SECONDS) + 1
    return {utt: clips[utt] for utt in sorted(corpus.ids[at] for at in order[:count])}


def _states(name: str, layers: int, clips: list[Clip]) -> np.ndarray:
    return np.concatenate(list(encode_clips(load_encoder(name, layers), clips)))
