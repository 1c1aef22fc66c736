"""Train a hybrid MLP/HMM on all frames, or on a balanced set."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.core.progress import log
from speechsift.corpus.features import features_with
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.frame_tables import FRAMES_FILE, epoch_folders, read_frames
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.feature_options import MAX_FRAME_CONTEXT, write_feature_options
from speechsift.formats.kaldi.model import write_model
from speechsift.formats.kaldi.tree import write_tree
from speechsift.formats.neural_models import StoredMlp, write_mlp
from speechsift.formats.summary import Summary
from speechsift.recognizer.model_dir import require_plain_topology
from speechsift.recognizer.neural.fit import LabelledSet, fit
from speechsift.recognizer.neural.frame_errors import FrameErrors
from speechsift.recognizer.neural.schedule import Settings
from speechsift.recognizer.neural.states import (
    aligned_pdfs,
    count_pdfs,
    require_same_states,
    state_names,
    write_states,
)
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, Option, OutputDir, Seed, StrPath

# Noise guards against learning frames by heart, which fresh draws leave little room for.
_INPUT_NOISE, _INPUT_NOISE_OF_FRESH_DRAWS = 0.7, 0.2


@stage(
    example="speechsift train-mlp --frames exp/frames "
    "data/train exp/mono data/dev exp/mono_ali_dev exp/mlp"
)
def train_mlp(
    run: Run,
    data_dir: Annotated[StrPath, Input("Training data dir with feats.scp.")],
    ali_dir: Annotated[StrPath, Input("Its alignment dir, whose pdfs are the MLP's outputs.")],
    dev_dir: Annotated[StrPath, Input("Data dir that decides when to stop; never trained on.")],
    dev_ali_dir: Annotated[StrPath, Input("Its alignment dir, with the same tree.")],
    output_dir: OutputDir,
    *,
    frames: Annotated[
        StrPath | None, Input("Output of balance-frames, or a frame list; else all frames.")
    ] = None,
    context: Annotated[
        int, Option("Frames on each side of the one to classify.", min=0, max=MAX_FRAME_CONTEXT)
    ] = 4,
    delta_order: Annotated[int, Option("Orders of deltas to add.", min=0, max=3)] = 2,
    hidden_size: Annotated[int, Option("Units in a hidden layer.", min=1, max=16_384)] = 256,
    num_layers: Annotated[int, Option("Hidden layers.", min=1, max=32)] = 2,
    learning_rate: Annotated[float, Option("AdamW's first step size.", above=0, max=10)] = 0.004,
    input_noise: Annotated[
        float | None,
        Option(
            f"Deviation of the noise added to inputs, against overfitting; else {_INPUT_NOISE}, "
            f"or {_INPUT_NOISE_OF_FRESH_DRAWS} where --frames has a draw for each epoch.",
            min=0,
            max=10,
        ),
    ] = None,
    batch_size: Annotated[int, Option("Frames in a step.", min=1, max=1 << 20)] = 512,
    max_epochs: Annotated[int, Option("Stop here even if dev still improves.", min=1)] = 30,
    device: Annotated[
        Literal["auto", "cpu", "cuda"], Option("auto is a GPU where there is one.")
    ] = "auto",
    num_threads: Annotated[int, Option("Processor threads.", min=1, max=1024)] = 1,
    seed: Seed = 0,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Train an MLP to give each frame's state posteriors. Needs the extra `neural`.

    Features are normalised in mean and variance over each utterance. A run that was stopped
    resumes from its last epoch. The output is a model dir for recognize and force-align.
    """
    source, dev_source = AlignmentDir(ali_dir), AlignmentDir(dev_ali_dir)
    require_plain_topology(source.transitions.topology, source.model_file)
    require_same_states(dev_source, source.transitions, source.path)
    options = FeatureOptions(norm_means=False, delta_order=delta_order)
    _write_hmms(run.dir, source, options)
    dev = _labelled(DataDir(dev_dir), dev_source, options)
    whole = _without(_labelled(DataDir(data_dir), source, options), dev)
    train = _limited(whole, Path(frames), max_epochs) if frames else whole
    if input_noise is None:
        input_noise = _INPUT_NOISE if train.epochs is None else _INPUT_NOISE_OF_FRESH_DRAWS

    num_pdfs = source.transitions.num_pdfs
    settings = Settings(
        context=context,
        hidden_size=hidden_size,
        num_layers=num_layers,
        learning_rate=learning_rate,
        input_noise=input_noise,
        batch_size=batch_size,
        max_epochs=max_epochs,
        device=device,
        num_threads=num_threads,
        seed=seed,
    )
    run.keep_scratch()
    task = (train, dev, num_pdfs, settings, run.scratch / "checkpoint")
    ((mlp, dev_losses),) = run.map("train", fit, [task])

    errors = FrameErrors.none(num_pdfs)
    for utt, features in dev.features.read(dev.pdfs):
        errors.add(np.exp(mlp.log_posteriors(features)), dev.pdfs[utt])
    counts = count_pdfs((pdfs[train.frames_of(utt)] for utt, pdfs in train.pdfs.items()), num_pdfs)
    write_mlp(run.dir, StoredMlp(mlp.layers, context, counts, errors.frames))
    write_states(run.dir, state_names(source), errors)
    used = sum(len(np.unique(train.frames_of(utt))) for utt in train.pdfs)
    return _summary(counts, used, sum(map(len, whole.pdfs.values())), dev_losses, errors)


def _write_hmms(folder: Path, source: AlignmentDir, options: FeatureOptions) -> None:
    write_model(folder / "final.mdl", source.transitions, None)
    write_tree(folder / "tree", source.tree, binary=True)
    write_feature_options(folder, options)
    if (source.path / "phones.txt").is_file():
        shutil.copyfile(source.path / "phones.txt", folder / "phones.txt")


def _labelled(data: DataDir, source: AlignmentDir, options: FeatureOptions) -> LabelledSet:
    return LabelledSet(features_with(data, options), aligned_pdfs(source, data.utts, data.path))


def _without(train: LabelledSet, dev: LabelledSet) -> LabelledSet:
    pdfs = {utt: row for utt, row in train.pdfs.items() if utt not in dev.pdfs}
    if not pdfs:
        cause = "has only utterances that the dev set has too"
        raise InputError(cause, "Give a separate dev set", train.features.stored.path)
    if shared := len(train.pdfs) - len(pdfs):
        log.info("%s utterances are also in the dev set, so they are not trained on", f"{shared:,}")
    return LabelledSet(train.features, pdfs)


def _limited(train: LabelledSet, path: Path, max_epochs: int) -> LabelledSet:
    if not (folders := epoch_folders(path)):
        return LabelledSet(train.features, train.pdfs, _draw(train, path))
    if len(folders) > max_epochs:
        log.warning("--max-epochs stops after %d of the %d draws", max_epochs, len(folders))
    draws = [_draw(train, folder, warn=folder == folders[0]) for folder in folders[:max_epochs]]
    numbers = np.arange(len(draws), dtype=np.int16)
    chosen = {utt: np.concatenate([draw[utt] for draw in draws]) for utt in train.pdfs}
    epochs = {utt: numbers.repeat([len(draw[utt]) for draw in draws]) for utt in train.pdfs}
    return LabelledSet(train.features, train.pdfs, chosen, epochs)


def _draw(train: LabelledSet, path: Path, warn: bool = True) -> dict[str, np.ndarray]:
    # Only the folder says whether its list counts frames at a subsampled rate.
    listed = read_frames(path.parent if path.name == FRAMES_FILE else path)
    remedy = "Run balance-frames on these alignments"
    chosen = {utt: listed.pop(utt, np.zeros(0, np.int64)) for utt in train.pdfs}
    for utt, frames in chosen.items():
        if len(frames) and not 0 <= frames.min() <= frames.max() < len(train.pdfs[utt]):
            cause = f"lists a frame of {utt} outside the {len(train.pdfs[utt]):,} that it has"
            raise InputError(cause, remedy, path)
    if not any(map(len, chosen.values())):
        raise InputError("lists no frame of the training data", remedy, path)
    if listed and warn:
        log.warning("%s: the training data lacks %s", path, some(listed))
    return chosen


def _summary(
    counts: np.ndarray, used: int, available: int, dev_losses: list[float], errors: FrameErrors
) -> Summary:
    figures, losses = errors.figures(), np.round(dev_losses, 4).tolist()
    lines = [
        f"MLP: dev cross-entropy {losses[0]:.2f} -> {min(losses):.2f} in {len(losses)} epochs; "
        f"frame error {figures['frame_error_rate']:.1f}%",
        f"Trained on {used:,} of {available:,} frames; {len(counts):,} states "
        f"({np.sum(counts == 0):,} without frames); the mean state's error is "
        f"{figures['state_error_rate']:.1f}%",
    ]
    details = {"frames": used, "states": len(counts), "dev_losses": losses, **figures}
    return Summary(lines, {"dev_loss": losses[0]}, {"dev_loss": min(losses)}, details)
