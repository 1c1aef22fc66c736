"""Collects an acceptor arc by arc, within the size limit that all grammar formats share."""

from __future__ import annotations

import math
import unicodedata
from array import array
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from speechsift.core.acceptor import EPSILON, Acceptor
from speechsift.errors import InputError, some

MAX_ARCS = 10_000_000
SENTENCE_STARTS = frozenset({"<s>", "!ENTER", "SENT-START", "!SENT_START"})
SENTENCE_ENDS = frozenset({"</s>", "!EXIT", "SENT-END", "!SENT_END"})
SENTENCE_MARKS = SENTENCE_STARTS | SENTENCE_ENDS


class Builder:
    """The first state that is asked for is the start."""

    def __init__(self, path: Path, max_arcs: int | None = None) -> None:
        self.path = path
        self.max_arcs = max_arcs or MAX_ARCS
        self._num_states = 0
        self._named_states: dict[Hashable, int] = {}
        self._labels: dict[str, int] = {}
        self._arcs = array("i")
        self._costs = array("d")
        self._finals: dict[int, float] = {}

    def new_state(self) -> int:
        self._num_states += 1
        return self._num_states - 1

    def state(self, name: Hashable) -> int:
        """The state that a file calls by this name or number; a large number costs no memory."""
        if name not in self._named_states:
            self._named_states[name] = self.new_state()
        return self._named_states[name]

    def add_arc(self, source: int, target: int, word: str | None, cost: float = 0.0) -> None:
        if len(self._costs) >= self.max_arcs:
            raise too_large(self.path, self.max_arcs)
        label = EPSILON if word is None else self._labels.setdefault(word, len(self._labels))
        self._arcs.extend((source, target, label))
        self._costs.append(cost)

    def set_final(self, state: int, cost: float = 0.0) -> None:
        self._finals[state] = cost

    def build(self) -> Acceptor:
        """The acceptor, without the arcs of probability zero."""
        source, target, label = np.array(self._arcs, np.int32).reshape(-1, 3).T
        final_cost = np.full(max(self._num_states, 1), np.inf)
        final_cost[list(self._finals)] = list(self._finals.values())
        cost = np.array(self._costs)
        acceptor = Acceptor(list(self._labels), source, target, label, cost, final_cost)
        return acceptor.with_arcs(np.isfinite(cost))


def composed(name: str) -> str:
    """The form in which words and rule names are compared: `é` may be typed as one or two."""
    return unicodedata.normalize("NFC", str(name))


def too_large(path: Path, limit: int) -> InputError:
    cause = f"the grammar is larger than the limit of {limit:,} arcs"
    return InputError(cause, "Use a part of it, or prune it", path)


def is_index(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 18


def parse_index(text: str, path: Path, line: int) -> int:
    if not is_index(text):
        cause = f"'{some([text])}' stands where a whole number from 0 up is expected"
        raise InputError(cause, "Mend the line", path, line)
    return int(text)


def parse_cost(text: str, path: Path, line: int) -> float:
    """A negative log probability, which may be infinite."""
    if not (cost := _number(text)) > -math.inf:
        raise InputError(f"'{some([text])}' is not a weight", "Write it as 0.5", path, line)
    return cost


def probability_cost(text: str, path: Path, line: int) -> float:
    """The cost of a probability or relative weight, which may be zero or above one."""
    if not 0 <= (weight := _number(text)) < math.inf:
        cause = f"'{some([text])}' is not a weight from 0 up"
        raise InputError(cause, "Write it as 0.5", path, line)
    return -math.log(weight) if weight else math.inf


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
