"""The output of `make-units`: `units.npz` has the model and the index, `tokens.npy` the units."""

from __future__ import annotations

from dataclasses import asdict
from itertools import compress
from pathlib import Path

import numpy as np

from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, some
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.sound.feature_profile import FeatureProfile
from speechsift.sound.front_end import FrontEnd
from speechsift.sound.options import lists_durations
from speechsift.sound.sound_set import SoundSet
from speechsift.sound.units import UnitModel, timing_of

FORMAT_VERSION = 1
INDEX, TOKENS = "units.npz", "tokens.npy"

_COLUMNS = ("starts", "lengths", "traits", "seconds")
_MOSTLY = 0.9  # a few stated durations may simply be wrong
_AGAIN = "Run make-units on this pool"


def write_unit_dir(folder: Path, model: UnitModel, ids: list[str], sound: SoundSet) -> None:
    index = {name: getattr(sound, name) for name in _COLUMNS}
    content = {"format_version": FORMAT_VERSION, "model": asdict(model), "ids": ids, **index}
    save_arrays(folder / INDEX, content)
    np.save(folder / TOKENS, sound.tokens)


def read_unit_dir(folder: Path, pool: Corpus) -> tuple[UnitModel, SoundSet]:
    """The units of the pool, which may be any part of the corpus that they were made for."""
    if not (folder / INDEX).is_file():
        raise InputError(f"is not an output of make-units: it has no {INDEX}", _AGAIN, folder)
    try:
        model, ids, sound = _parsed(folder)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, EOFError):
        raise InputError("is damaged", _AGAIN, folder) from None
    places = {utt: place for place, utt in enumerate(ids)}
    if missing := [utt for utt in pool.ids if utt not in places]:
        raise InputError(f"has no units for {some(missing)} of {pool.path}", _AGAIN, folder)
    sound = sound.subset(np.array([places[utt] for utt in pool.ids]))
    if lists_durations(pool):
        same = np.isclose(np.fromiter(pool.durations(), float), sound.seconds, 0.05, 0.5)
        if same.mean() < _MOSTLY:
            changed = some(list(compress(pool.ids, ~same)))
            cause = f"was made from other audio: the length is another for {changed}"
            raise InputError(cause, _AGAIN, folder)
    return model, sound


def _parsed(folder: Path) -> tuple[UnitModel, list[str], SoundSet]:
    content = load_arrays(folder / INDEX)
    if (version := content["format_version"]) > FORMAT_VERSION:
        cause = f"has format version {version}, and this release reads {FORMAT_VERSION}"
        raise InputError(cause, "Upgrade speechsift", folder / INDEX)
    fields = content["model"]["front_end"]
    profile = fields["profile"] and FeatureProfile(**fields["profile"])
    model = UnitModel(**content["model"] | {"front_end": FrontEnd(**fields | {"profile": profile})})
    tokens = np.asarray(np.load(folder / TOKENS, mmap_mode="r"))
    columns = {name: content[name] for name in _COLUMNS}
    sound = SoundSet(tokens, num_units=len(model.centres), timing=timing_of(model.rates), **columns)
    # The kernels do not check their indices.
    if (
        {len(column) for column in columns.values()} != {len(content["ids"])}
        or (tokens.dtype, tokens.ndim) != (np.uint16, 1)
        or tokens.max() >= sound.num_units
        or min(sound.starts.min(), sound.lengths.min()) < 0
        or (sound.starts + sound.lengths).max() != len(tokens)
    ):
        raise ValueError
    return model, content["ids"], sound
