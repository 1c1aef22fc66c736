"""Says what is wrong with a suspect transcript and where, and which stretches of it are sound."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from speechsift.stages.cleaning.method import faults
from speechsift.stages.cleaning.method.checker import runs
from speechsift.stages.cleaning.method.faults import Fault, Piece
from speechsift.stages.cleaning.method.paths import IN_OTHER_SPEECH, IN_PAUSE

_MOSTLY = 0.6
_FEWEST_WORDS_TO_TELL = 3  # with fewer, another transcript is just wrong words
_AT_THE_EDGE, _LONGEST_WORD = 0.06, 1.0  # seconds
_CLEAR_PAUSE, _KEPT_PAUSE, _SHORTEST_PIECE = 0.1, 0.3, 0.8


class Doubt(NamedTuple):
    """A token that fits badly: a word by its place, or else a pause."""

    place: int
    start: float
    end: float
    is_squeezed: bool


@dataclass(frozen=True)
class EditedPath:
    """The tokens of the path that was free to depart from a transcript of `size` words."""

    places: list[int]
    times: list[float]
    size: int

    @classmethod
    def of(cls, places: np.ndarray, size: int, shift: float) -> EditedPath:
        edges = runs(places)
        return cls(places[edges[:-1]].tolist(), (edges * shift).round(4).tolist(), size)

    def word_times(self) -> dict[int, tuple[float, float]]:
        tokens = zip(self.places, pairwise(self.times), strict=True)
        return {place: times for place, times in tokens if place >= 0}

    def timed(self, fault: Fault) -> Fault:
        """From the end of the word before the fault to the start of the word after."""
        times = self.word_times()
        before = [end for place, (_, end) in times.items() if place < fault.first]
        after = [start for place, (start, _) in times.items() if place >= fault.last]
        return fault._replace(
            start=max(before, default=0.0), end=min(after, default=self.times[-1])
        )

    def departures(self) -> Iterator[Fault]:
        """Wherever words are skipped, or other speech is heard, between two words that stay."""
        due, since, other = 0, 0.0, list[float]()
        length = self.times[-1]
        for place, (start, end) in zip(
            [*self.places, self.size], pairwise([*self.times, length]), strict=True
        ):
            if place == IN_OTHER_SPEECH:
                other += start, end
            elif place >= 0:
                if other or place > due:
                    kind = faults.WRONG_WORDS if other else faults.EXTRA_WORDS
                    times = other or [since, start]
                    kind = kind if place > due else faults.MISSING_WORDS
                    if place > due and self._is_cut(due, place, times):
                        kind = faults.CUT_SHORT
                    yield Fault(kind, "", due, place, times[0], times[-1])
                due, since, other = place + 1, end, []

    def _is_cut(self, first: int, last: int, times: list[float]) -> bool:
        """Words are lost at an end where the audio has neither time for them nor a pause."""
        # The last sound may be taken for the start of the last word.
        reaches_end = last == self.size or (last == self.size - 1 and self.places[-1] == last)
        ends = [at for at, is_there in ((0, first == 0), (-1, reaches_end)) if is_there]
        pauses = [np.diff(self.times)[at] * (self.places[at] == IN_PAUSE) for at in ends]
        has_time = times[-1] - times[0] > 0.2 * (last - first) + _AT_THE_EDGE
        is_many = last - first >= _FEWEST_WORDS_TO_TELL
        return bool(ends) and not has_time and (is_many or min(pauses) <= _AT_THE_EDGE)


def diagnose(path: EditedPath, doubts: list[Doubt]) -> list[Fault]:
    """The departures that the `doubts` bear out, the worst doubt's first.

    With no doubts, the words did not fit at all.
    """
    departures = list(path.departures())
    other = np.diff(path.times)[np.equal(path.places, IN_OTHER_SPEECH)].sum()
    said = sum(end - start for start, end in path.word_times().values())
    lost = sum(fault.last - fault.first for fault in departures)
    is_mostly_other = other > _MOSTLY * (other + said) and lost >= _MOSTLY * path.size
    if is_mostly_other and lost and (path.size >= _FEWEST_WORDS_TO_TELL or other > _LONGEST_WORD):
        found = [Fault(faults.OTHER_TRANSCRIPT, "", 0, path.size, 0.0, path.times[-1])]
    elif any(fault.kind == faults.CUT_SHORT for fault in departures):
        # The lost words have pushed all the others out of place, so the doubts say nothing.
        found = sorted(departures, key=lambda fault: fault.kind != faults.CUT_SHORT)
    elif doubts:
        found = []
        for doubt in doubts:
            own = [fault for fault in departures if _bears_out(doubt, fault)]
            is_pushed = any(x.first - 2 <= doubt.place <= x.last + 1 for x in departures)
            found += own or ([] if is_pushed else [_as_fault(doubt, path)])
        found = list(dict.fromkeys(found)) or departures
    else:
        end = path.times[-1]
        found = departures or [
            Fault(faults.CUT_SHORT, "", max(path.size - 1, 0), path.size, end, end)
        ]
    return found


def _bears_out(doubt: Doubt, fault: Fault) -> bool:
    overlaps = doubt.start <= (fault.end or 0.0) and (fault.start or 0.0) <= doubt.end
    return overlaps or fault.first <= doubt.place < fault.last


def _as_fault(doubt: Doubt, path: EditedPath) -> Fault:
    if doubt.place < 0:
        place = sum(start < doubt.start for start, _ in path.word_times().values())
        return Fault(faults.MISSING_WORDS, "", place, place, doubt.start, doubt.end)
    kind = faults.EXTRA_WORDS if doubt.is_squeezed else faults.WRONG_WORDS
    if doubt.place == path.size - 1 and doubt.end >= path.times[-1] and doubt.is_squeezed:
        kind = faults.CUT_SHORT
    return Fault(kind, "", doubt.place, doubt.place + 1, doubt.start, doubt.end)


def sound_pieces(path: EditedPath, found: list[Fault]) -> Iterator[Piece]:
    """The runs of words between the faults.

    The word next to a fault may have taken some of its sound, and goes unless a pause parts them.
    """
    times, found = path.word_times(), [*found, *path.departures()]
    bad = set[int]().union(*(range(fault.first, fault.last) for fault in found))
    cuts = {fault.first for fault in found} | bad | {place + 1 for place in bad}
    pauses = [
        x for place, x in zip(path.places, pairwise(path.times), strict=True) if place == IN_PAUSE
    ]
    before = {end: end - start for start, end in pauses}
    after = {start: end - start for start, end in pauses}
    for first, last in pairwise(sorted({0, path.size, *cuts})):
        if first in bad:
            continue
        first += first in cuts and before.get(times[first][0], 0) < _CLEAR_PAUSE
        last -= last in cuts and after.get(times[last - 1][1], 0) < _CLEAR_PAUSE
        if first < last:
            start, end = times[first][0], times[last - 1][1]
            lead = min(before.get(start, 0) / (1 + (first > 0 or 0 in cuts)), _KEPT_PAUSE)
            tail = min(after.get(end, 0) / (1 + (last < path.size or last in cuts)), _KEPT_PAUSE)
            if end - start >= _SHORTEST_PIECE:
                yield Piece(first, last, round(start - lead, 2), round(end + tail, 2))
