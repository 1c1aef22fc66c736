"""The best path through a transcript, as it stands or with leave to depart from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speechsift.recognizer.engine.viterbi import best_path
from speechsift.stages.cleaning.method.states import PAUSE, WordStates

# In place of a word's number, and of a column.
IN_PAUSE, IN_OTHER_SPEECH = -1, -2
ANYTHING = -1

_BEAMS = (150.0, 3000.0)
_PAUSE_COST = 2.0
_SKIPPED_IN_A_ROW = 4  # more take a pause or other speech between them
_FRAMES_OF_A_WORD = 8  # the least for speech that has no pronunciation


class Leave(NamedTuple):
    """What it costs to depart from the transcript."""

    other_speech: float
    skipped_word: float
    cut: float


class TranscriptPath(NamedTuple):
    """For each frame: the place of its word in the transcript, its column and its node."""

    places: np.ndarray
    columns: np.ndarray
    nodes: np.ndarray


class _Graph:
    def __init__(self) -> None:
        self.nodes = [(IN_PAUSE, PAUSE)]  # each one's place and column
        self.arcs: list[tuple[int, int, float]] = []

    def chain(
        self, place: int, columns: Sequence[int], ends: dict[int, float], cost: float = 0.0
    ) -> dict[int, float]:
        """Add nodes that follow any of `ends`, each at its cost, and give the new end."""
        first = len(self.nodes)
        self.nodes += [(place, column) for column in columns]
        self.arcs += [(end, first, owed + cost) for end, owed in ends.items()]
        self.arcs += [(node, node + 1, 0.0) for node in range(first, len(self.nodes) - 1)]
        return {len(self.nodes) - 1: 0.0}


def transcript_path(
    words: Sequence[int],
    states: WordStates,
    scores: np.ndarray,
    anything: np.ndarray,
    leave: Leave | None = None,
) -> TranscriptPath | None:
    """None if the frames are too few. `anything` scores speech that has no pronunciation."""
    graph = _graph(words, states, leave)
    places, columns = np.array([*graph.nodes, (IN_PAUSE, PAUSE)], np.int32).T
    used, local = np.unique(columns, return_inverse=True)
    own = scores.take(used, 1)
    if used[0] == ANYTHING:
        own[:, 0] = anything
    loops = [(node, node, 0.0) for node in range(1, len(graph.nodes))]
    arcs = np.array(graph.arcs + loops)
    arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
    sources, targets = arcs[:, :2].T.astype(np.int32, order="C")
    first_arc = np.searchsorted(sources, np.arange(len(columns) + 1)).astype(np.int32)
    search = (own, local.astype(np.int32), first_arc, targets, -arcs[:, 2].astype(np.float32))
    path = np.empty(len(scores), np.int32)
    for beam in _BEAMS:
        if best_path(*search, beam, path) > -np.inf:
            nodes = sources[path]
            return TranscriptPath(places[nodes], columns[nodes], nodes)
    return None


def node_columns(words: Sequence[int], states: WordStates) -> np.ndarray:
    """The column of each node of a path that had no leave."""
    return np.array([column for _, column in _graph(words, states, None).nodes], np.int32)


def _graph(words: Sequence[int], states: WordStates, leave: Leave | None) -> _Graph:
    graph, unknown = _Graph(), [ANYTHING] * _FRAMES_OF_A_WORD

    def between_words(ends: dict[int, float]) -> dict[int, float]:
        ends = ends | graph.chain(IN_PAUSE, [PAUSE], ends, _PAUSE_COST)
        if leave:
            other = graph.chain(IN_OTHER_SPEECH, unknown, ends, leave.other_speech)
            ends |= other | graph.chain(IN_PAUSE, [PAUSE], other, _PAUSE_COST)
        return ends

    ends, stops = between_words({0: 0.0}), dict[int, float]()
    for place, word in enumerate(words):
        after: dict[int, float] = {}
        first, entries = len(graph.nodes), ({0: leave.cut} if leave else {}) | ends
        for chain in states.chains[word] or [unknown]:
            after |= graph.chain(place, chain, entries)
        if leave:
            stops |= dict.fromkeys([*ends, *range(first, len(graph.nodes))], leave.cut)
            most = _SKIPPED_IN_A_ROW * leave.skipped_word
            skipped = {end: owed + leave.skipped_word for end, owed in ends.items()}
            after |= {end: owed for end, owed in skipped.items() if owed <= most}
        ends = between_words(after)
    graph.arcs += [(end, len(graph.nodes), owed) for end, owed in (stops | ends).items()]
    return graph
