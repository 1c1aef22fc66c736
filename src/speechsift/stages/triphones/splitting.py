"""Methods `state` and `tree`, which split each monophone state on its own."""

from __future__ import annotations

from speechsift.errors import UsageError
from speechsift.stages.triphones.gather import TyingInputs
from speechsift.stages.triphones.method.decision_tree import tree_splits
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.state_map import state_map_splits
from speechsift.stages.triphones.method.tying import Tying, TyingSize, grow

SPLITTERS = {"state": state_map_splits, "tree": tree_splits}


def checked_size(num_states: int | None, min_count: int | None, phones: PhoneSet) -> TyingSize:
    if num_states and min_count:
        raise UsageError("Give --num-states or --min-count, not both.")
    if num_states and num_states < (least := phones.num_monophone_states):
        raise UsageError(f"--num-states must be at least {least}, as the monophones have.")
    return TyingSize(num_states, min_count)


def split_states(inputs: TyingInputs, method: str, size: TyingSize) -> tuple[Tying, Tying]:
    """The tying, and what it would have been without the held-out frames."""
    splitter, phones = SPLITTERS[method], inputs.phones
    tying, trial = (grow(splitter, stats, phones, inputs.density, size) for stats in inputs.to_fit)
    return tying, trial
