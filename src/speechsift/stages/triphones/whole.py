"""Method `triphone`: finds its distances, and writes its own files."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.model import has_gmms, read_gmm_model
from speechsift.formats.kaldi.tree import write_tree
from speechsift.formats.triphone_map import write_tiedlist
from speechsift.stages.triphones.gather import AlignmentUsage, TyingInputs
from speechsift.stages.triphones.method import distances
from speechsift.stages.triphones.method.densities import Categorical
from speechsift.stages.triphones.method.statistics import outer_states
from speechsift.stages.triphones.method.triphone_map import (
    TriphoneMap,
    map_whole_triphones,
    outer_pdf_shares,
)
from speechsift.stages.triphones.method.tying import Tying, TyingSize
from speechsift.stages.triphones.outputs import PhoneNames

Distance = Literal["kl", "htk", "categorical"]


def choose_distance(asked: Distance | None, alignments: AlignmentDir, posteriors: bool) -> Distance:
    if posteriors:
        return "categorical"
    if asked != "htk" and has_gmms(alignments.model_file):
        return "kl"
    if asked == "kl":
        cause = "has no Gaussian mixtures, which --distance kl compares"
        raise InputError(cause, "Use --distance htk", alignments.model_file)
    return "htk"


def context_distances(
    inputs: TyingInputs,
    usage: AlignmentUsage,
    distance: Distance,
    alignments: AlignmentDir,
    num_samples: int,
    seed: int,
) -> list[np.ndarray]:
    """Between the last states of left neighbours, and between the first states of right ones."""
    if distance == "kl":
        transitions, gmms = read_gmm_model(alignments.model_file)
        first, last = outer_pdf_shares(transitions, usage.frames_by_id, inputs.phones)
        gmms, rng = gmms.take(range(transitions.num_pdfs)), np.random.default_rng(seed)
        sides = (distances.blend(gmms, shares) for shares in (last, first))
        return [distances.monte_carlo_distances(side, num_samples, rng) for side in sides]
    first, _, last = outer_states(inputs.stats, inputs.phones)
    if isinstance(density := inputs.density, Categorical):
        return [distances.categorical_distances(side, density) for side in (last, first)]
    return [distances.htk_distances(side, density) for side in (last, first)]


def map_whole(
    inputs: TyingInputs, size: TyingSize, sides: list[np.ndarray]
) -> tuple[TriphoneMap, Tying]:
    """The map, and the tying that it would have been without the held-out frames."""
    mapped, trial = (map_whole_triphones(s, inputs.phones, size, sides) for s in inputs.to_fit)
    return mapped, trial.tying()


def write_whole_map(folder: Path, mapped: TriphoneMap, names: PhoneNames) -> None:
    write_tree(folder / "biphone_tree", mapped.biphone_tying().to_tree())
    targets = {name: mapped.targets.get(root) for root, name in enumerate(names.roots)}
    contexts = dict(zip(names.roots, mapped.phones.contexts.tolist(), strict=True))
    write_tiedlist(folder / "tiedlist", targets, contexts)
