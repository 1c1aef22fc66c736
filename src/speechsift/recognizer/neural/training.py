"""Trains the MLP by cross-entropy, with early stopping on a dev set. Needs torch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from speechsift.core.extras import require
from speechsift.errors import SpeechsiftError, UsageError
from speechsift.recognizer.neural.mlp import Mlp, log_priors
from speechsift.recognizer.neural.schedule import Epoch, Examples, Settings, next_epoch

if TYPE_CHECKING:
    import torch
else:
    torch = require("torch")

_ADAMW: dict[str, Any] = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "weight_decay": 0.3}
_ADAMW |= {"amsgrad": False, "maximize": False, "fused": True}
_STEPS_BETWEEN_AVERAGES = 4
_MIN_DEV_FRAMES = 5000
_DEV_BATCH = 4096
_NOISE_VALUES = 1 << 18
# Twice as fast where the processor has it, and far slower where not. An older torch cannot tell.
_CPU_HAS_BFLOAT16 = hasattr(torch.cpu, "get_capabilities") and bool(
    torch.cpu.get_capabilities().get("avx512_bf16")
)

Batch = tuple[torch.Tensor, torch.Tensor]  # windows, and their labels


@dataclass(frozen=True, eq=False)
class Progress:
    """All that the next epoch starts from. Each list has the weights and biases of each layer."""

    parameters: list[np.ndarray]
    first_moments: list[np.ndarray]
    second_moments: list[np.ndarray]
    best: list[np.ndarray]
    dev_losses: list[float]

    def mlp(self, context: int) -> Mlp:
        return Mlp(list(zip(self.best[::2], self.best[1::2], strict=True)), context)


def initial(dim: int, num_states: int, settings: Settings) -> Progress:
    rng = np.random.default_rng(settings.seed)
    hidden = [settings.hidden_size] * settings.num_layers
    parameters = []
    for inputs, outputs in pairwise([dim * (2 * settings.context + 1), *hidden, num_states]):
        weights = rng.uniform(-1, 1, (outputs, inputs)) / np.sqrt(inputs)
        parameters += [weights.astype(np.float32), np.zeros(outputs, np.float32)]
    zeros = [np.zeros_like(array) for array in parameters]
    return Progress(parameters, zeros, zeros, parameters, [])


def epochs(
    progress: Progress, train: Examples, dev: Examples, settings: Settings
) -> Iterator[Progress]:
    """Train with AdamW, and yield a checkpoint after each epoch.

    An epoch's model is the mean of its steps' parameters. It is judged on dev after its posteriors
    are moved from the training priors to those of dev, so that a balanced set is not marked down
    for giving silence less than its share.
    """
    torch.set_num_threads(settings.num_threads)
    try:
        yield from _epochs(progress, train, dev, settings)
    except torch.cuda.OutOfMemoryError:
        raise SpeechsiftError("The GPU is out of memory. Try --device cpu.") from None


def _epochs(
    progress: Progress, train: Examples, dev: Examples, settings: Settings
) -> Iterator[Progress]:
    device = _device(settings.device)
    trained, natural = (
        np.bincount(x.labels, minlength=len(progress.best[-1])) for x in (train, dev)
    )
    shift = torch.tensor(log_priors(natural, natural + 1) - log_priors(trained, trained)).to(device)
    batches = _Batches(train, settings.context, device)
    num_draws = 1 if train.epochs is None else int(train.epochs.max()) + 1
    judges = _judges(dev, trained, len(train.labels) // num_draws)
    dev_batches = _Batches(judges, settings.context, device)
    while epoch := next_epoch(settings, train, progress.dev_losses):
        progress, mean = _train_epoch(progress, batches, epoch, settings)
        loss = _dev_loss(mean, dev_batches, shift)
        if not np.isfinite(loss):
            raise SpeechsiftError("Training diverged. Lower --learning-rate.")
        best = _arrays(mean) if loss < min(progress.dev_losses, default=np.inf) else progress.best
        progress = replace(progress, best=best, dev_losses=[*progress.dev_losses, loss])
        yield progress


class _Batches:
    def __init__(self, examples: Examples, context: int, device: torch.device) -> None:
        self.device = device
        self.size = len(examples.labels)
        frames = torch.from_numpy(examples.frames).to(device)
        dim = frames.shape[1]
        self._windows = frames.flatten().unfold(0, (2 * context + 1) * dim, dim)
        self._starts = torch.from_numpy(examples.starts).to(device, torch.int64)
        self._labels = torch.from_numpy(examples.labels).to(device, torch.int64)

    def read(self, order: np.ndarray, size: int) -> Iterator[Batch]:
        for rows in torch.from_numpy(order).to(self.device).split(size):
            yield self._windows.index_select(0, self._starts[rows]), self._labels[rows]

    def noisy(
        self, rows: np.ndarray, settings: Settings, rng: np.random.Generator
    ) -> Iterator[Batch]:
        """Shuffled, and with a stretch of one pool of noise: fresh noise costs more than a step."""
        largest = min(settings.batch_size, self.size) * self._windows.shape[1]
        pool = rng.standard_normal(_NOISE_VALUES + largest, np.float32)
        noise = torch.from_numpy(pool).to(self.device)
        for inputs, labels in self.read(rng.permutation(rows), settings.batch_size):
            stretch = noise[rng.integers(_NOISE_VALUES) :][: inputs.numel()]
            yield inputs.add_(stretch.view_as(inputs), alpha=settings.input_noise), labels


def _judges(dev: Examples, trained: np.ndarray, epoch_size: int) -> Examples:
    """Dev frames of the trained states, few enough to cost a small part of an epoch."""
    usable = np.flatnonzero(trained[dev.labels])
    if not len(usable):
        raise SpeechsiftError("The dev set has no frame of a state that is trained.")
    rows = usable[:: max(1, len(usable) // max(_MIN_DEV_FRAMES, epoch_size // 10))]
    return Examples(dev.frames, dev.starts[rows], dev.labels[rows])


def _train_epoch(
    progress: Progress, batches: _Batches, epoch: Epoch, settings: Settings
) -> tuple[Progress, list[torch.Tensor]]:
    """Also gives the mean of the parameters over the epoch."""
    # torch.optim's classes would import the compiler, which takes longer than a small training.
    from torch.optim.adamw import adamw

    device = batches.device
    parameters = [tensor.requires_grad_() for tensor in _tensors(progress.parameters, device)]
    mean = _tensors(progress.parameters, device)
    first = _tensors(progress.first_moments, device)
    second = _tensors(progress.second_moments, device)
    counters = [torch.tensor(float(epoch.steps_before), device=device) for _ in parameters]
    rng = np.random.default_rng((settings.seed, len(progress.dev_losses)))
    for step, (inputs, labels) in enumerate(batches.noisy(epoch.rows, settings, rng)):
        rate = float(epoch.rates[step])
        loss = torch.nn.functional.cross_entropy(_logits(parameters, inputs), labels)
        gradients = list(torch.autograd.grad(loss, parameters))
        with torch.no_grad():
            adamw(parameters, gradients, first, second, [], counters, lr=rate, **_ADAMW)
            averaged, rest = divmod(step, _STEPS_BETWEEN_AVERAGES)
            if not rest:
                for running, tensor in zip(mean, parameters, strict=True):
                    running.lerp_(tensor, 1 / (averaged + 1))
    state = _arrays(parameters), _arrays(first), _arrays(second)
    return Progress(*state, progress.best, progress.dev_losses), mean


def _dev_loss(parameters: list[torch.Tensor], dev: _Batches, shift: torch.Tensor) -> float:
    losses = (
        torch.nn.functional.cross_entropy(_logits(parameters, x) + shift, y, reduction="sum").item()
        for x, y in dev.read(np.arange(dev.size), _DEV_BATCH)
    )
    return sum(losses) / dev.size


def _logits(parameters: list[torch.Tensor], values: torch.Tensor) -> torch.Tensor:
    with torch.autocast("cpu", torch.bfloat16, enabled=_CPU_HAS_BFLOAT16):
        for weights, biases in zip(parameters[:-2:2], parameters[1:-2:2], strict=True):
            values = torch.nn.functional.linear(values, weights, biases).relu_()
        return torch.nn.functional.linear(values, *parameters[-2:]).float()


def _tensors(arrays: list[np.ndarray], device: torch.device) -> list[torch.Tensor]:
    return [torch.tensor(array, device=device) for array in arrays]


def _arrays(tensors: list[torch.Tensor]) -> list[np.ndarray]:
    return [tensor.detach().cpu().numpy() for tensor in tensors]


def _device(name: str) -> torch.device:
    if name == "cuda" and not torch.cuda.is_available():
        raise UsageError("--device cuda: torch finds no GPU here. Use --device auto.")
    return torch.device("cuda" if name != "cpu" and torch.cuda.is_available() else "cpu")
