"""Tying states without files."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from speechsift.core.hmm.tree import EDGE
from speechsift.errors import UsageError
from speechsift.formats.summary import Summary
from speechsift.runtime.calls import like_command
from speechsift.runtime.shared_options import SILENCE_PHONES
from speechsift.stages.triphones.commands.map_triphones import map_triphones
from speechsift.stages.triphones.gather import add_up
from speechsift.stages.triphones.labelled import LabelledFrames
from speechsift.stages.triphones.method.densities import Gaussian
from speechsift.stages.triphones.method.tying import Tying
from speechsift.stages.triphones.outputs import PhoneNames, summarize
from speechsift.stages.triphones.splitting import SPLITTERS, checked_size, split_states

TriphoneState = tuple[Any, Any, Any, int]


@dataclass(frozen=True, eq=False)
class TiedStates(Mapping[TriphoneState, int]):
    """Maps every `(left, phone, right, state)`, seen or not, to a number below `num_states`.

    A neighbour of None is the edge of an utterance.
    """

    num_states: int
    summary: Summary
    _tying: Tying = field(repr=False)
    _ids: dict[Any, int] = field(repr=False)

    def __getitem__(self, key: TriphoneState) -> int:
        phones = self._tying.phones
        try:
            left, phone, right, state = key
            sides = (EDGE if side is None else self._ids[side] for side in (left, right))
            pdfs = self._tying.pdfs[phones.root_of[centre := self._ids[phone]]]
            variant, state = phones.variant_of[centre], range(len(pdfs)).index(state)
            return int(pdfs[(state, variant, *(phones.context_of[side] for side in sides))])
        except (KeyError, TypeError, ValueError):
            raise KeyError(key) from None

    def __iter__(self) -> Iterator[TriphoneState]:
        sides, states = [None, *self._ids], self._monophone_states()
        return ((a, phone, b, state) for phone, state in states for a in sides for b in sides)

    def __len__(self) -> int:
        return len(self._monophone_states()) * (len(self._ids) + 1) ** 2

    def _monophone_states(self) -> list[tuple[Any, int]]:
        pdfs = self._tying.by_phone()
        return [(phone, state) for phone, i in self._ids.items() for state in range(len(pdfs[i]))]


def tie_states(
    features: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
    phones: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
    states: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
    *,
    method: Literal["state", "tree"] = "state",
    num_states: int | None = None,
    min_count: int | None = None,
    silence_phones: Collection[Hashable] = SILENCE_PHONES,
) -> TiedStates:
    """Give every triphone its tied states, as `map_triphones` does.

    For each utterance, `features` has frames × dimensions, `phones` each frame's phone as a name
    or a number, and `states` its HMM state from 0. A phone ends where the label changes or the
    state goes back to 0. Silence has no context, and stands for the edges of an utterance.
    """
    if method not in SPLITTERS:
        raise UsageError(f"method is one of {', '.join(SPLITTERS)}, not {method!r}.")
    options = {"method": method, "num_states": num_states, "min_count": min_count}
    with like_command(map_triphones, **options) as completed:
        frames = LabelledFrames(features, phones, states, silence_phones)
        size = checked_size(num_states, min_count, frames.phones)
        inputs = add_up(frames.statistics(), frames.phones, Gaussian)
        tying, trial = split_states(inputs, method, size)
        names = PhoneNames(inputs.phones, {i: str(phone) for phone, i in frames.ids.items()})
        summary = completed(summarize(tying, trial, inputs, names))
    return TiedStates(tying.num_pdfs, summary, tying, frames.ids)
