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
from speechsift.stages.triphones.gather import TyingInputs
from speechsift.stages.triphones.method import distances
from speechsift.stages.triphones.method.densities import Categorical
from speechsift.stages.triphones.method.statistics import outer_states
from speechsift.stages.triphones.method.triphone_map import TriphoneMap, outer_pdf_shares
from speechsift.stages.triphones.outputs import Names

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
    evidence: TyingInputs, distance: Distance, alignments: AlignmentDir, num_samples: int, seed: int
) -> list[np.ndarray]:
    """Between the last states of left neighbours, and between the first states of right ones."""
    if distance == "kl":
        transitions, gmms = read_gmm_model(alignments.model_file)
        first, last = outer_pdf_shares(transitions, evidence.tally.frames_by_id, evidence.phones)
        gmms, rng = gmms.take(range(transitions.num_pdfs)), np.random.default_rng(seed)
        sides = (distances.blend(gmms, shares) for shares in (last, first))
        return [distances.monte_carlo_distances(side, num_samples, rng) for side in sides]
    first, _, last = outer_states(evidence.stats, evidence.phones)
    if isinstance(density := evidence.density, Categorical):
        return [distances.categorical_distances(side, density) for side in (last, first)]
    return [distances.htk_distances(side, density) for side in (last, first)]


def write_whole_map(folder: Path, mapped: TriphoneMap, names: Names) -> None:
    write_tree(folder / "biphone_tree", mapped.biphone_tying().to_tree())
    targets = {name: mapped.targets.get(root) for root, name in enumerate(names.roots)}
    contexts = dict(zip(names.roots, mapped.phones.contexts.tolist(), strict=True))
    write_tiedlist(folder / "tiedlist", targets, contexts)
