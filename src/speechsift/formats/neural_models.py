"""`mlp.npz`, `klhmm.npz` and `clusters.npz`: plain arrays with a version, never a pickle."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speechsift.core.divergence import SHARES, Direction
from speechsift.errors import InputError
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.kaldi.feature_options import MAX_FRAME_CONTEXT

MLP_FILE = "mlp.npz"
KLHMM_FILE = "klhmm.npz"
CLUSTERS_FILE = "clusters.npz"
FORMAT_VERSION = 1


class StoredMlp(NamedTuple):
    layers: list[tuple[np.ndarray, np.ndarray]]  # outputs × inputs weights, and biases
    context: int
    train_counts: np.ndarray  # frames of each pdf
    dev_counts: np.ndarray


class StoredKlHmm(NamedTuple):
    states: np.ndarray  # pdfs × classes
    direction: Direction


class StoredClusters(NamedTuple):
    encoder: str  # a name at Hugging Face, or a folder
    layers: int
    mean: np.ndarray
    scale: np.ndarray
    centres: np.ndarray  # clusters × dim; each of `num_parts` runs of columns is one codebook
    num_parts: int
    temperature: float


def write_mlp(folder: Path, mlp: StoredMlp) -> None:
    save_arrays(folder / MLP_FILE, {"format_version": FORMAT_VERSION, **mlp._asdict()})


def write_klhmm(folder: Path, model: StoredKlHmm) -> None:
    save_arrays(folder / KLHMM_FILE, {"format_version": FORMAT_VERSION, **model._asdict()})


def write_clusters(folder: Path, model: StoredClusters) -> None:
    save_arrays(folder / CLUSTERS_FILE, {"format_version": FORMAT_VERSION, **model._asdict()})


def read_mlp(folder: Path, num_pdfs: int) -> StoredMlp:
    path = folder / MLP_FILE
    try:
        mlp = StoredMlp(**_read_fields(path))
        size = mlp.layers[0][0].shape[1]
        fits = isinstance(mlp.context, int) and 0 <= mlp.context <= MAX_FRAME_CONTEXT
        fits = fits and size % (2 * mlp.context + 1) == 0
        for weights, biases in mlp.layers:
            fits &= weights.shape == (*biases.shape, size) and _is_finite(weights, biases)
            (size,) = biases.shape
        for counts in (mlp.train_counts, mlp.dev_counts):
            fits &= counts.shape == (size,) and counts.dtype.kind == "i" and counts.min() >= 0
    except (TypeError, ValueError, LookupError, AttributeError):
        fits = False
    _require_sound(path, fits and size, num_pdfs)
    return mlp


def read_klhmm(folder: Path, num_pdfs: int) -> StoredKlHmm:
    path = folder / KLHMM_FILE
    try:
        model = StoredKlHmm(**_read_fields(path))
        size, _ = model.states.shape
        fits = model.direction in SHARES and _is_finite(model.states) and model.states.min() > 0
    except (TypeError, ValueError, AttributeError):
        fits = False
    _require_sound(path, fits and size, num_pdfs)
    return model


def read_clusters(folder: Path) -> StoredClusters:
    path = folder / CLUSTERS_FILE
    try:
        model = StoredClusters(**_read_fields(path))
        size, dim = model.centres.shape
        settings = model.encoder, model.layers, model.num_parts, model.temperature
        fits = tuple(map(type, settings)) == (str, int, int, float)
        fits = fits and model.layers > 0 and 0 < model.num_parts <= dim
        fits = fits and 1e-6 < model.temperature < 1e6
        fits = fits and model.mean.shape == model.scale.shape == (dim,)
        fits = fits and _is_finite(model.mean, model.scale, model.centres) and model.scale.min() > 0
    except (TypeError, ValueError, AttributeError):
        fits = False
    _require_sound(path, fits and size)
    return model


def _read_fields(path: Path) -> dict[str, Any]:
    fields = dict(load_arrays(path))
    if (version := fields.pop("format_version", None)) > FORMAT_VERSION:
        cause = f"has format version {version}, and this release reads {FORMAT_VERSION}"
        raise InputError(cause, "Upgrade speechsift", path)
    return fields


def _is_finite(*arrays: np.ndarray) -> bool:
    return all(array.dtype == np.float32 and np.isfinite(array).all() for array in arrays)


def _require_sound(path: Path, num_states: int, num_pdfs: int | None = None) -> None:
    """`num_states` is 0 for a model whose parts do not fit each other."""
    if not num_states:
        raise InputError("is not a model that speechsift wrote", "Train it again", path)
    if num_pdfs not in (None, num_states):
        cause = f"has {num_states:,} states, and the final.mdl beside it has {num_pdfs:,}"
        raise InputError(cause, "Restore the files that it was trained with", path)
