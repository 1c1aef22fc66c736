"""The files by which a model or alignment dir says how its features were made."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.archive import read_matrix, write_matrix
from speechsift.formats.text import read_lines, write_lines

MAX_FRAME_CONTEXT = 50
_OPTION_FILES = {
    "cmvn_opts": ("norm_means", "norm_vars"),
    "delta_opts": ("delta_order", "delta_window"),
    "splice_opts": ("left_context", "right_context"),
}
_BOOLEANS = dict.fromkeys(("", "true", "t", "1"), True) | dict.fromkeys(("false", "f", "0"), False)
_UNSUPPORTED = {"online_cmvn": "online CMVN", "raw_trans.1": "fMLLR on raw features"}
_USE_PLAIN_SYSTEM = "Give a folder of a system on delta or LDA features"


def read_feature_options(folder: str | Path) -> FeatureOptions:
    """Read `cmvn_opts`, `delta_opts`, `splice_opts` and `final.mat`, where they exist."""
    folder = Path(folder)
    for name, meaning in _UNSUPPORTED.items():
        if (folder / name).exists():
            cause = f"the features were made with {meaning}, which cannot be reproduced here"
            raise InputError(cause, _USE_PLAIN_SYSTEM, folder / name)
    values: dict[str, Any] = {}
    for name in _OPTION_FILES:
        if (folder / name).is_file():
            values |= _read_option_file(folder / name)
    if (folder / "final.mat").is_file():
        values["projection"] = np.atleast_2d(read_matrix(folder / "final.mat")).astype(np.float32)
    return FeatureOptions(**values)


def write_feature_options(folder: Path, options: FeatureOptions) -> None:
    for name in ("cmvn_opts", "delta_opts" if options.projection is None else "splice_opts"):
        flags = (
            f"--{key.replace('_', '-')}={getattr(options, key)}" for key in _OPTION_FILES[name]
        )
        write_lines(folder / name, [" ".join(flags).lower()])
    if options.projection is not None:
        write_matrix(folder / "final.mat", options.projection)


def _read_option_file(path: Path) -> Iterator[tuple[str, int]]:
    for number, line in read_lines(path):
        for flag in line.split():
            name, _, text = flag.lower().removeprefix("--").replace("-", "_").partition("=")
            if name.startswith("norm_"):
                value: int | None = _BOOLEANS.get(text)
            else:
                allowed = range(name == "delta_window", MAX_FRAME_CONTEXT + 1)
                value = {str(size): size for size in allowed}.get(text)
            if name not in _OPTION_FILES[path.name] or value is None:
                cause = (
                    f"the features were made with {some([flag])}, which cannot be reproduced here"
                )
                raise InputError(cause, _USE_PLAIN_SYSTEM, path, number)
            yield name, value
