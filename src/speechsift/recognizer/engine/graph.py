"""The decoding graph HCLG, with context across words.

Mohri, Pereira and Riley (2002), "Weighted finite-state transducers in speech recognition".
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import kaldifst
import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.errors import InputError
from speechsift.formats.vector_fst import Fst, from_library, to_library
from speechsift.recognizer.engine.arcs import with_arcs
from speechsift.recognizer.engine.hmm_set import HmmSet, transition_costs

MAX_STATES = 30_000_000
_LATER_HOMOPHONE_COST = 0.01


@dataclass(frozen=True)
class Variants:
    """For a graph over phones that stand for several, such as `a` for `a_B`, `a_I` and `a_E`.

    `readings[k, place, phone]` is what a phone at a place of the window is in the k-th reading
    of that window. `base[phone]` is the phone that stands for it.
    """

    readings: np.ndarray
    base: np.ndarray


def decoding_graph(
    lexicon: Fst, grammar: Fst, hmms: HmmSet, variants: Variants | None = None
) -> Fst:
    """A transducer from pdf + 1 to words. `lexicon` has its disambiguation symbols.

    Each step keeps the graph deterministic by such symbols, so that determinising always ends.
    Minimising is the slow step, and between LG and the end it would change nothing in the result.
    """
    phones_to_words, marks = _lexicon_with_grammar(lexicon, grammar, hmms)
    tree = hmms.tree
    in_context, labels = kaldifst.compose_context(
        marks, tree.context_width, tree.central_position, phones_to_words
    )
    by_hmm, states = _by_hmm(from_library(in_context), labels, hmms, variants)
    by_transition = _deterministic(_expanded(_deterministic(by_hmm), states, hmms.transitions))
    unmarked = np.where(by_transition.inputs < len(hmms.transitions.pdf), by_transition.inputs, 0)
    graph = to_library(replace(by_transition, inputs=unmarked))
    kaldifst.minimize_encoded(graph)
    return _with_self_loops(from_library(graph), hmms.transitions)


def _lexicon_with_grammar(lexicon: Fst, grammar: Fst, hmms: HmmSet) -> tuple[Any, list[int]]:
    """LG, and its input labels that are not phones."""
    phones = hmms.transitions.topology.phones
    first_mark = 1 + max(phones[-1], int(lexicon.inputs.max()), int(lexicon.outputs.max()))
    first_mark = max(first_mark, 1 + int(grammar.inputs.max(initial=0)))
    grammar = _marked(grammar, first_mark)
    new_marks = list(range(first_mark, int(grammar.inputs.max(initial=0)) + 1))
    marks = sorted(set(np.unique(lexicon.inputs).tolist()) - {0, *phones})
    # #0 and #1 come first. Without this, rounding would choose among equally likely homophones.
    costs = lexicon.costs + _LATER_HOMOPHONE_COST * np.isin(lexicon.inputs, marks[2:])
    left, right = to_library(replace(lexicon, costs=costs)), to_library(grammar)
    if new_marks:
        kaldifst.add_self_loops(left, new_marks, new_marks)
    kaldifst.arcsort(left, sort_type="olabel")
    kaldifst.arcsort(right, sort_type="ilabel")
    composed = kaldifst.StdVectorFst(kaldifst.compose(left, right))
    if not composed.num_states:
        raise InputError("no sentence of the language model has only words of the lexicon")
    _determinise(composed)
    kaldifst.minimize_encoded(composed)
    kaldifst.arcsort(composed, sort_type="ilabel")
    return composed, marks + new_marks


def _marked(grammar: Fst, first_mark: int) -> Fst:
    """Make any acceptor deterministic, by a mark on each epsilon and before each repeated word."""
    keys = grammar.sources.astype(np.int64) << 32 | grammar.inputs
    repeated = grammar.inputs > 0
    repeated[np.unique(keys, return_index=True)[1]] = False
    words, ends = grammar.inputs[repeated], grammar.targets[repeated]
    middles = len(grammar.final_costs) + np.arange(len(words))
    targets, outputs = grammar.targets.copy(), np.where(repeated, 0, grammar.inputs)
    targets[repeated] = middles
    silent = np.flatnonzero(outputs == 0)
    silent = silent[np.argsort(grammar.sources[silent], kind="stable")]
    sources, inputs = grammar.sources[silent], outputs.copy()
    inputs[silent] = first_mark + np.arange(len(silent)) - np.searchsorted(sources, sources)
    return with_arcs(
        grammar,
        (grammar.sources, targets, inputs, outputs, grammar.costs),
        (middles, ends, words, words, 0),
    )


def _by_hmm(
    graph: Fst, labels: list[list[int]], hmms: HmmSet, variants: Variants | None
) -> tuple[Fst, np.ndarray]:
    """Give windows with the same HMM one label: i + 1 for row i of the table of states returned.

    The labels above those are disambiguation symbols.
    """
    is_window = np.array([bool(label) and max(label) > 0 for label in labels])
    windows = np.array([labels[i] for i in np.flatnonzero(is_window)], np.int32)
    windows = windows.reshape(-1, hmms.tree.context_width)
    if variants is None:
        rows = hmms.states(windows)[None]
    else:
        places = np.arange(windows.shape[1])
        rows = np.stack([hmms.states(reading[places, windows]) for reading in variants.readings])
        rows = _first_of_its_kind(hmms.transitions, variants.base)[rows]
    states, hmm_of = _distinct_rows(rows.reshape(-1, rows.shape[2]))
    choices = np.tile(len(states) + np.cumsum(~is_window) - 1, (len(rows), 1))
    choices[:, is_window] = np.sort(1 + hmm_of.reshape(len(rows), -1), axis=0)
    choices[:, 0] = 0
    inputs = choices[:, graph.inputs]
    reading, arc = np.nonzero(np.diff(inputs, axis=0, prepend=-1))
    arcs = graph.sources[arc], graph.targets[arc], inputs[reading, arc], graph.outputs[arc]
    return with_arcs(graph, (*arcs, graph.costs[arc])), states


def _first_of_its_kind(model: TransitionModel, base: np.ndarray) -> np.ndarray:
    """For each row of `tuples`, the first with its base phone, state and pdf; then -1 for -1."""
    kinds = np.column_stack((base[model.tuples[:, 0]], model.tuples[:, 1:3]))
    _, first, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    return np.append(first[kind.ravel()], -1)


def _distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` by rows with its inverse, which is far slower."""
    order = np.lexsort(rows.T)
    is_new = np.diff(rows[order], axis=0, prepend=-2).any(1)
    inverse = np.empty(len(rows), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse


def _expanded(graph: Fst, states: np.ndarray, model: TransitionModel) -> Fst:
    """Replace each HMM's arc by its transitions other than self-loops. Marks move above the ids."""
    is_hmm = (graph.inputs > 0) & (graph.inputs <= len(states))
    rows = states[graph.inputs[is_hmm] - 1]
    sizes = (rows >= 0).sum(1)
    first_node = len(graph.final_costs) + np.cumsum(sizes) - sizes
    targets = graph.targets.copy()
    targets[is_hmm] = first_node
    marks = np.where(is_hmm | (graph.inputs == 0), 0, graph.inputs + len(model.pdf))
    arc, state = np.nonzero(rows >= 0)
    row = rows[arc, state]
    parts = [(graph.sources, targets, marks, graph.outputs, graph.costs)]
    for choice in range(int(np.diff(model.first_ids).max())):
        ids = model.first_ids[row] + choice
        exists = ids < model.first_ids[row + 1]
        exists[exists] = ~model.is_self_loop[ids[exists]]
        ids, first = ids[exists], first_node[arc[exists]]
        inner = first + model.next_state[ids]
        ends = np.where(model.is_final[ids], graph.targets[is_hmm][arc[exists]], inner)
        parts.append((first + state[exists], ends, ids, 0, 0))  # type: ignore[arg-type]
    return with_arcs(graph, *parts)


def _with_self_loops(graph: Fst, model: TransitionModel) -> Fst:
    """Add each HMM state's loop after the arc that leaves it, and turn ids into pdfs and costs.

    A node that different HMM states lead to gets a node before it for each one's loop.
    """
    loop_of_row = np.zeros(len(model.tuples) + 1, np.int64)  # the last is for epsilon's row, -1
    loop_of_row[model.tuple_index[model.is_self_loop]] = np.flatnonzero(model.is_self_loop)
    entries = graph.targets.astype(np.int64) << 32 | loop_of_row[model.tuple_index[graph.inputs]]
    kinds, kind_of = np.unique(np.append(entries, graph.start << 32), return_inverse=True)
    nodes, loops = kinds >> 32, kinds & 0xFFFFFFFF
    is_split = (np.bincount(nodes)[nodes] > 1) & (loops > 0)
    homes = np.where(is_split, len(graph.final_costs) + np.cumsum(is_split) - 1, nodes)
    looping = homes[loops > 0]
    graph = with_arcs(
        graph,
        (looping, looping, loops[loops > 0], 0, 0),
        (graph.sources, homes[kind_of[:-1]], graph.inputs, graph.outputs, graph.costs),
        (homes[is_split], nodes[is_split], 0, 0, 0),
    )
    costs = graph.costs + transition_costs(model)[graph.inputs]
    return replace(graph, inputs=model.pdf[graph.inputs] + 1, costs=costs)


def _deterministic(graph: Fst) -> Fst:
    converted = to_library(graph)
    _determinise(converted)
    return from_library(converted)


def _determinise(graph: Any) -> None:
    try:
        too_large = kaldifst.determinize_star(graph, max_states=MAX_STATES)
    except RuntimeError:
        cause = "the decoding graph cannot be made deterministic"
        raise InputError(cause, "Make the lang dir again, with its L_disambig.fst") from None
    if too_large:
        cause = f"the decoding graph would pass the limit of {MAX_STATES:,} states"
        raise InputError(cause, "Prune the language model, or decode with Kaldi")
