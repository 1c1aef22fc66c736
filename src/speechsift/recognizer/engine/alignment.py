"""Forced alignment: one utterance's graph of HMM states, and its best path."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import EDGE, Tree
from speechsift.recognizer.engine.acoustic import AcousticModel
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.viterbi import best_path

Phones = tuple[int, ...]
Words = Sequence[Sequence[Phones]]  # each word's pronunciations

# In units of graph cost. The second serves where the first loses every path to the end.
_BEAMS = (16.0, 400.0)
_EVEN_STEPS, _EVEN_BEAM = 1000, 1000.0
_START = 0
_END = -1


class StateGraph(NamedTuple):
    """Node n emits `pdfs[columns[n]]`, and has the arcs `first_arc[n]:first_arc[n + 1]`."""

    pdfs: np.ndarray
    columns: np.ndarray
    first_arc: np.ndarray
    targets: np.ndarray
    transition_ids: np.ndarray


class _PhoneGraph(NamedTuple):
    """Phones in their contexts, in the order of speech. A successor may be `_END`."""

    windows: list[Phones]
    successors: list[list[int]]
    entries: list[int]


def state_graphs(
    hmms: HmmSet, utterances: Iterable[Words], silence: int | None
) -> list[StateGraph]:
    """Graphs that allow any pronunciation of each word, and `silence` around each."""
    graphs = [_in_context(*_phone_network(words, silence), hmms.tree) for words in utterances]
    windows = list(dict.fromkeys(window for graph in graphs for window in graph.windows))
    rows = hmms.states(np.array(windows, np.int32).reshape(-1, hmms.tree.context_width))
    states = {window: row[row >= 0].tolist() for window, row in zip(windows, rows, strict=True)}
    model = hmms.transitions
    first_ids, next_states = model.first_ids.tolist(), model.next_state.tolist()
    return [
        _expanded(graph, states, first_ids, next_states, model.tuples[:, 2]) for graph in graphs
    ]


def align(
    graph: StateGraph, model: AcousticModel, features: np.ndarray, costs: np.ndarray, weight: float
) -> tuple[np.ndarray, float] | None:
    """Each frame's transition id and the log-likelihood, or None if no path fits the frames.

    `costs` are those of the transition ids, and `weight` scales them against the model's scores.
    """
    if not len(graph.pdfs):
        return None
    arc_scores = costs[graph.transition_ids] * np.float32(-weight)
    scores = model.scores(features, graph.pdfs)
    path = np.empty(len(features), np.int32)
    for beam in _BEAMS:
        total = best_path(
            scores, graph.columns, graph.first_arc, graph.targets, arc_scores, beam * weight, path
        )
        if total > -np.inf:
            return graph.transition_ids[path], total - float(arc_scores[path].sum())
    return None


def align_evenly(graph: StateGraph, num_frames: int) -> np.ndarray | None:
    """Give each state an equal share of the frames, as far as the topology allows."""
    num_states = len(graph.columns) - 2
    if not num_states:
        return None
    steps = min(num_states, _EVEN_STEPS)
    columns = (np.arange(-1, num_states + 1) * steps // num_states).clip(0, steps - 1)
    due = (np.arange(num_frames, dtype=np.float32) + 0.5) * np.float32(steps / num_frames)
    scores = due[:, None] - np.arange(0.5, steps, dtype=np.float32)
    np.copysign(scores, -1, out=scores)  # minus the distance from where each frame is due
    path = np.empty(num_frames, np.int32)
    free = np.zeros(len(graph.targets), np.float32)
    total = best_path(
        scores, columns.astype(np.int32), graph.first_arc, graph.targets, free, _EVEN_BEAM, path
    )
    return graph.transition_ids[path] if total > -np.inf else None


def reordered(alignment: np.ndarray, model: TransitionModel) -> np.ndarray:
    """Move each state's self-loops behind the transition that leaves it, as Kaldi writes them."""
    moves = np.flatnonzero(~model.is_self_loop[alignment])
    firsts = np.append(0, moves[:-1] + 1)
    swapped = alignment.copy()
    swapped[moves], swapped[firsts] = alignment[firsts], alignment[moves]
    return swapped


def _phone_network(words: Words, silence: int | None) -> tuple[list[int], list[list[int]]]:
    """The phone at each place and the places after it. The first and last are the edges."""
    phones: list[int] = [EDGE]
    successors: list[list[int]] = [[]]

    def add(sequence: Phones, ends: list[int]) -> list[int]:
        for phone in sequence:
            for end in ends:
                successors[end].append(len(phones))
            ends = [len(phones)]
            phones.append(phone)
            successors.append([])
        return ends

    def with_pause(ends: list[int]) -> list[int]:
        return ends if silence is None else ends + add((silence,), ends)

    ends = with_pause([_START])
    for pronunciations in words:
        ends = with_pause([end for sequence in pronunciations for end in add(sequence, ends)])
    last = add((EDGE,), ends)
    successors[-1] = last
    return phones, successors


def _in_context(phones: list[int], successors: list[list[int]], tree: Tree) -> _PhoneGraph:
    """Copy each place for each of its contexts: (its place and those ahead, the phones behind)."""
    Context = tuple[Phones, Phones]

    def following(context: Context) -> list[Context]:
        ahead, behind = context
        behind = (*behind, phones[ahead[0]])[1:]
        return [((*ahead[1:], place), behind) for place in successors[ahead[-1]]]

    reach = tree.context_width - tree.central_position
    entries: list[Context] = [((_START,) * reach, (EDGE,) * tree.central_position)]
    for _ in range(reach):
        entries = [after for context in entries for after in following(context)]
    arcs: dict[Context, list[Context]] = {}
    pending = list(entries)
    while pending:
        context = pending.pop()
        if context not in arcs and phones[context[0][0]] != EDGE:
            arcs[context] = following(context)
            pending += arcs[context]
    number = {context: index for index, context in enumerate(sorted(arcs))}
    return _PhoneGraph(
        [(*behind, *(phones[place] for place in ahead)) for ahead, behind in number],
        [[number.get(after, _END) for after in arcs[context]] for context in number],
        [number.get(context, _END) for context in entries],
    )


def _expanded(
    graph: _PhoneGraph,
    states: dict[Phones, list[int]],
    first_ids: list[int],
    next_states: list[int],
    pdfs: np.ndarray,
) -> StateGraph:
    hmms = [states[window] for window in graph.windows]
    first_node = np.cumsum([1, *map(len, hmms)]).tolist()  # its last entry serves `_END`
    targets = [first_node[phone] for phone in graph.entries]
    ids, first_arc = [0] * len(targets), [0, len(targets)]
    for rows, first, successors in zip(hmms, first_node, graph.successors, strict=False):
        for row in rows:
            for transition in range(first_ids[row], first_ids[row + 1]):
                if next_states[transition] < len(rows):
                    targets.append(first + next_states[transition])
                    ids.append(transition)
                else:
                    targets += [first_node[phone] for phone in successors]
                    ids += [transition] * len(successors)
            first_arc.append(len(targets))
    used, columns = np.unique(pdfs[[row for rows in hmms for row in rows]], return_inverse=True)
    parts = (used, np.pad(columns, 1), [*first_arc, len(targets)], targets, ids)
    return StateGraph(*(np.array(part, np.int32) for part in parts))
