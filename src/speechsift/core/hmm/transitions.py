"""Kaldi's transition model, which says what each transition id of an alignment means."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from speechsift.core.hmm.topology import NO_PDF, Topology
from speechsift.core.hmm.tree import Tree


@dataclass(eq=False)
class TransitionModel:
    """Lookup tables by transition id: `model.pdf[ali]` gives the pdf of each frame.

    Ids start at 1, and entry 0 of each table is padding. Each row of `tuples`, a transition
    state, takes one id for each transition of its HMM state, in the topology's order.
    """

    topology: Topology
    tuples: np.ndarray  # sorted rows of (phone, HMM state, pdf, self-loop pdf)
    log_probs: np.ndarray

    first_ids: np.ndarray = field(init=False)  # by row of `tuples`, with one more at the end
    tuple_index: np.ndarray = field(init=False)
    phone: np.ndarray = field(init=False)
    hmm_state: np.ndarray = field(init=False)
    next_state: np.ndarray = field(init=False)
    pdf: np.ndarray = field(init=False)
    pdf_class: np.ndarray = field(init=False)
    is_self_loop: np.ndarray = field(init=False)
    is_final: np.ndarray = field(init=False)  # leaves the phone

    def __post_init__(self) -> None:
        rows = [(-1, 0, 0, -1, -1, -1, False, False)]
        for index, (phone, state, pdf, loop_pdf) in enumerate(self.tuples.tolist()):
            hmm = self.topology.hmms[phone]
            for target, _ in hmm[state].transitions:
                loops = target == state
                emits = (
                    (loop_pdf, hmm[state].self_loop_pdf_class)
                    if loops
                    else (pdf, hmm[state].pdf_class)
                )
                rows.append((index, phone, state, target, *emits, loops, target == len(hmm) - 1))
        columns = np.array(rows, np.int32).T.copy()
        self.tuple_index, self.phone, self.hmm_state, self.next_state = columns[:4]
        self.pdf, self.pdf_class = columns[4:6]
        self.is_self_loop, self.is_final = columns[6:].astype(bool)
        self.first_ids = np.searchsorted(self.tuple_index, np.arange(len(self.tuples) + 1))
        # Where a transition starts and ends; 0 is between phones.
        place = self.phone.astype(np.int64) << 32
        self._source = np.where(self.hmm_state == 0, 0, place + self.hmm_state)
        self._target = np.where(self.is_final | (self.next_state == 0), 0, place + self.next_state)
        self._all_states_emit = all(
            state.pdf_class != NO_PDF for hmm in self.topology.hmms.values() for state in hmm[:-1]
        )

    @classmethod
    def from_tree(cls, topology: Topology, tree: Tree) -> TransitionModel:
        """The model that Kaldi starts from, for a topology without pdfs of its self-loops' own."""
        pdfs = tree.possible_pdfs(topology)
        tuples, probs = [], [1.0]
        for phone in topology.phones:
            for index, state in enumerate(topology.hmms[phone]):
                for pdf in pdfs.get((phone, state.pdf_class), ()):
                    tuples.append((phone, index, pdf, pdf))
                    probs += [prob for _, prob in state.transitions]
        return cls(topology, np.array(tuples, np.int32), np.log(probs).astype(np.float32))

    @property
    def num_transition_ids(self) -> int:
        return len(self.phone) - 1

    @property
    def num_pdfs(self) -> int:
        return 1 + int(self.tuples[:, 2:].max())

    def find_tuples(self, phones: np.ndarray, states: np.ndarray, pdfs: np.ndarray) -> np.ndarray:
        """The rows of `tuples` with these phones, HMM states and pdfs, which must exist."""
        shape = tuple(self.tuples[:, :3].max(axis=0) + 1)
        codes = np.ravel_multi_index(tuple(self.tuples[:, :3].T), shape)
        return np.searchsorted(codes, np.ravel_multi_index((phones, states, pdfs), shape))

    def is_reordered(self, ali: np.ndarray) -> bool:
        """Whether a state's self-loops follow the transition that leaves it, as is usual."""
        loops = self.is_self_loop[ali]
        if not len(ali) or (loops[-1] and not loops[0]):
            return True
        states = self.tuple_index[ali]
        changes = states[1:] != states[:-1]
        if (ends_in_loop := (changes & loops[:-1]).any()) or (changes & loops[1:]).any():
            return bool(ends_in_loop)
        return not loops[0]

    def phone_starts(self, ali: np.ndarray) -> np.ndarray:
        """The first frame of each phone of an alignment."""
        if self.is_reordered(ali):
            moves = np.flatnonzero(~self.is_self_loop[ali])
            later = moves[1:][self.is_final[ali[moves[:-1]]]]
            if len(moves) and self.phone[ali[0]] != self.phone[ali[moves[0]]]:
                later = np.append(moves[0], later)  # the alignment was cut within a last state
        else:
            later = np.flatnonzero(self.is_final[ali[:-1]]) + 1
        return np.append(0, later)[: len(ali)]

    def is_path(self, ali: np.ndarray) -> bool:
        """Whether the ids are this model's and follow its HMMs, as another model's do not."""
        if len(ali) and not 1 <= ali.min() <= ali.max() <= self.num_transition_ids:
            return False
        ids = ali.astype(np.intp)
        loops, states = self.is_self_loop[ids], self.tuple_index[ids]
        changes = states[1:] != states[:-1]
        if (changes & loops[1:]).any() and (changes & loops[:-1]).any():
            return False
        moves = ids[~loops]
        joined = self._target[moves[:-1]] == self._source[moves[1:]]
        return bool(joined.all()) or not self._all_states_emit
