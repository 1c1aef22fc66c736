"""Beam search through a decoding graph, with the scores of any acoustic model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import kaldi_decoder
import kaldifst
import numpy as np

from speechsift.formats.vector_fst import Fst, to_library
from speechsift.recognizer.engine.acoustic import AcousticModel


class Weights(NamedTuple):
    """A path costs graph + insertion_penalty × words - log-likelihood / lm_weight, as in Kaldi."""

    lm_weight: float
    insertion_penalty: float


@dataclass(frozen=True)
class Search:
    """How widely to look through a graph.

    Below the `usual_lm_weight` the beam widens in proportion, or tuning would mistake the search
    errors at low weights for the weights' own.
    """

    beam: float
    max_active: int
    usual_lm_weight: float


class Hypothesis(NamedTuple):
    """A best path, with its costs before any weight. `complete` if it ends in a final state."""

    words: list[int]
    graph_cost: float
    acoustic_cost: float
    complete: bool


def decode(
    graph: Fst,
    search: Search,
    model: AcousticModel,
    utterances: Iterable[np.ndarray],
    tried: Sequence[Weights],
) -> list[list[Hypothesis]]:
    """For each utterance, its best path under each of the weights. Inputs are pdf + 1."""
    graphs = {penalty: _with_penalty(graph, penalty) for _, penalty in set(tried)}
    results = []
    for features in utterances:
        scores = model.scores(features)
        # Without each frame's peak, the decoder's sums stay small and exact.
        scores = scores - scores.max(1, keepdims=True)
        results.append([_best_path(graphs[w.insertion_penalty], search, scores, w) for w in tried])
    return results


def _with_penalty(graph: Fst, penalty: float) -> Any:
    costs = graph.costs + np.float32(penalty) * (graph.outputs > 0)
    return kaldifst.StdConstFst(to_library(replace(graph, costs=costs)))


def _best_path(graph: Any, search: Search, scores: np.ndarray, weights: Weights) -> Hypothesis:
    beam = search.beam * max(1, search.usual_lm_weight / weights.lm_weight)
    options = kaldi_decoder.FasterDecoderOptions(beam=beam, max_active=search.max_active)
    # A decoder that has been used orders its tokens differently, and so prunes differently.
    decoder = kaldi_decoder.FasterDecoder(graph, options)
    scaled = np.ascontiguousarray(scores / np.float32(weights.lm_weight))
    decoder.decode(kaldi_decoder.DecodableCtc(scaled))
    found, path = decoder.get_best_path()
    if not found:
        return Hypothesis([], 0.0, 0.0, False)
    _, _, words, cost = kaldifst.get_linear_symbol_sequence(path)
    graph_cost = cost.value1 - weights.insertion_penalty * len(words)
    return Hypothesis(words, graph_cost, cost.value2 * weights.lm_weight, decoder.reached_final())
