"""The HMM of each phone: its states, their pdf classes and their transitions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

NO_PDF = -1


@dataclass(frozen=True)
class HmmState:
    pdf_class: int
    self_loop_pdf_class: int  # differs from `pdf_class` in chain models alone
    transitions: tuple[tuple[int, float], ...]  # (next state, probability)


Hmm = tuple[HmmState, ...]  # entered at state 0; the last state is final and emits nothing
FINAL_STATE = HmmState(NO_PDF, NO_PDF, ())


@dataclass(frozen=True)
class Topology:
    hmms: dict[int, Hmm]  # by phone id

    @property
    def phones(self) -> list[int]:
        return sorted(self.hmms)

    @property
    def has_self_loop_pdfs(self) -> bool:
        return any(s.pdf_class != s.self_loop_pdf_class for hmm in self.hmms.values() for s in hmm)

    def num_pdf_classes(self, phone: int) -> int:
        return 1 + max(max(s.pdf_class, s.self_loop_pdf_class) for s in self.hmms[phone])


def left_to_right_hmm(num_states: int = 3) -> Hmm:
    states = (HmmState(s, s, ((s, 0.75), (s + 1, 0.25))) for s in range(num_states))
    return (*states, FINAL_STATE)


def silence_hmm(num_states: int = 5) -> Hmm:
    """Kaldi's silence: between its first and last state, any state may follow any other."""
    if num_states < 3:
        return left_to_right_hmm(num_states)
    last = num_states - 1

    def fan_out(state: int, targets: range) -> HmmState:
        return HmmState(state, state, tuple((target, 1 / last) for target in targets))

    middle = (fan_out(state, range(1, num_states)) for state in range(1, last))
    return (fan_out(0, range(last)), *middle, *left_to_right_hmm(num_states)[last:])


def standard_topology(
    speech: Iterable[int], silence: Iterable[int], num_states: int = 3, num_silence_states: int = 5
) -> Topology:
    """The topology that Kaldi's `prepare_lang.sh` gives these phones."""
    return Topology(
        dict.fromkeys(speech, left_to_right_hmm(num_states))
        | dict.fromkeys(silence, silence_hmm(num_silence_states))
    )
