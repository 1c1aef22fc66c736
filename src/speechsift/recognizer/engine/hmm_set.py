"""The HMM of each phone in each context, whatever scores its states."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import NOWHERE, Tree
from speechsift.errors import InputError

SELF_LOOP_SCALE = 0.1
_PRIOR_TRANSITIONS = 5.0


@dataclass(frozen=True, eq=False)
class HmmSet:
    tree: Tree
    transitions: TransitionModel

    def states(self, windows: np.ndarray) -> np.ndarray:
        """For each window of phones, its HMM's rows of `transitions.tuples`, padded with -1."""
        model, centres = self.transitions, windows[:, self.tree.central_position]
        hmms = model.topology.hmms
        classes = np.full((max(hmms) + 1, max(map(len, hmms.values())) - 1), -1)
        for phone, hmm in hmms.items():
            classes[phone, : len(hmm) - 1] = [state.pdf_class for state in hmm[:-1]]
        which, state = np.nonzero(classes[centres] >= 0)
        phones = centres[which]
        pdfs = self.tree.lookup(windows[which], classes[phones, state])
        found = np.zeros(len(pdfs), np.int64)
        known = (pdfs != NOWHERE) & (pdfs < model.num_pdfs)
        found[known] = model.find_tuples(phones[known], state[known], pdfs[known])
        wanted = np.column_stack((phones, state, pdfs))
        if (wrong := (model.tuples[:, :3].take(found, 0, mode="clip") != wanted).any(1)).any():
            window = " ".join(map(str, windows[which[wrong.argmax()]]))
            cause = f"the tree gives no state of the model to the phones with ids {window}"
            raise InputError(cause, "Check that the tree, the model and the lang dir go together")
        rows = np.full((len(windows), classes.shape[1]), -1, np.int32)
        rows[which, state] = found
        return rows

    def converted(self, source: TransitionModel, alignments: list[np.ndarray]) -> np.ndarray:
        """Alignments of another tying of the same topology, in this one's ids and joined up."""
        starts = [source.phone_starts(ali) for ali in alignments]
        pairs = list(zip(alignments, starts, strict=True))
        windows = np.concatenate([self.tree.windows(source.phone[ali[at]]) for ali, at in pairs])
        lengths = np.concatenate([np.diff(at, append=len(ali)) for ali, at in pairs])
        old = np.concatenate(alignments)
        rows = self.states(windows)[
            np.repeat(np.arange(len(windows)), lengths), source.hmm_state[old]
        ]
        choice = old - source.first_ids[source.tuple_index[old]]
        return (self.transitions.first_ids[rows] + choice).astype(np.int32)

    def reestimated(self, alignment: np.ndarray) -> HmmSet:
        """Transition probabilities from their counts, with five counts' worth of the topology's."""
        model = self.transitions
        states = (
            model.topology.hmms[phone][state] for phone, state in model.tuples[:, :2].tolist()
        )
        prior = np.array([prob for state in states for _, prob in state.transitions])
        counts = np.bincount(alignment, minlength=len(prior) + 1)[1:] + _PRIOR_TRANSITIONS * prior
        rows = model.tuple_index[1:]
        log_probs = np.log(np.maximum(counts / np.bincount(rows, counts)[rows], 1e-10))
        return replace(self, transitions=replace(model, log_probs=np.append(0, log_probs)))


def transition_costs(model: TransitionModel) -> np.ndarray:
    """Each id's cost in a graph. As in Kaldi, the choice to stay or leave counts for a tenth."""
    log_probs = np.nan_to_num(model.log_probs.astype(np.float64), nan=-30).clip(-30, 0)
    leaving = np.exp(log_probs[1:]) * ~model.is_self_loop[1:]
    log_leave = np.log(np.maximum(np.bincount(model.tuple_index[1:], leaving), 1e-30))
    log_leave = log_leave[model.tuple_index]
    moves = log_probs - (1 - SELF_LOOP_SCALE) * log_leave
    costs = -np.where(model.is_self_loop, SELF_LOOP_SCALE * log_probs, moves)
    costs[0] = 0
    return costs.astype(np.float32)
