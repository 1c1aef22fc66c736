"""Sets transcripts against another recogniser's hypotheses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import kaldialign

from speechsift.stages.cleaning.method import faults
from speechsift.stages.cleaning.method.faults import Fault
from speechsift.stages.cleaning.method.voices import usual_by_speaker

_NO_WORD = " "
_HARDEST_VOICE = 0.4  # in errors a letter; another utterance's transcript has twice that
_EVEN_ODDS, _AGREED = 1.5, -6.0
_MOSTLY = 0.6


class Dispute(NamedTuple):
    """The words `first:last` stand against `heard`, at a distance of so many letters."""

    first: int
    last: int
    heard: str
    letters: int


def disputes(words: Sequence[str], heard: Sequence[str]) -> Iterator[Dispute]:
    """Spaces do not count, so `ice cream` agrees with `icecream`."""
    place, pairs = 0, kaldialign.align(words, heard, _NO_WORD)
    for is_same, run in groupby(pairs, lambda pair: pair[0] == pair[1]):
        ours, theirs = (
            [word for word in side if word != _NO_WORD] for side in zip(*run, strict=True)
        )
        if not is_same and (distance := _distance("".join(ours), "".join(theirs))):
            yield Dispute(place, place + len(ours), " ".join(theirs), distance)
        place += len(ours)


def _distance(ours: str, theirs: str) -> int:
    if not (ours and theirs):
        return len(ours + theirs)
    return int(kaldialign.edit_distance(list(ours), list(theirs))["total"])


def disagreement_scores(
    words: Mapping[str, Sequence[str]],
    found: Mapping[str, Sequence[Dispute]],
    speakers: Mapping[str, str],
) -> dict[str, float]:
    """Log-odds, from the standard deviations by which the disputed letters exceed the speaker's.

    The square root of a count has about the same spread whatever its mean (Anscombe 1948).
    """
    sizes = {utt: max(sum(map(len, words[utt])), 1) for utt in found}
    errors = {utt: sum(dispute.letters for dispute in own) for utt, own in found.items()}
    speakers = {utt: "" if speakers[utt] == utt else speakers[utt] for utt in found}  # none named
    usual = usual_by_speaker({utt: errors[utt] / sizes[utt] for utt in found}, speakers)
    expected = {utt: sizes[utt] * min(usual[speakers[utt]], _HARDEST_VOICE) for utt in found}
    excess = {utt: 2 * (errors[utt] ** 0.5 - expected[utt] ** 0.5) for utt in found}
    return {
        utt: max(excess[utt] - _EVEN_ODDS, _AGREED) if errors[utt] else _AGREED for utt in found
    }


def as_faults(size: int, found: Sequence[Dispute], heard: Sequence[str]) -> list[Fault]:
    """For a transcript of `size` words, the largest dispute first."""
    disputed = sum(dispute.last - dispute.first for dispute in found)
    if disputed >= max(_MOSTLY * size, 2) and size - disputed <= (1 - _MOSTLY) * len(heard):
        return [Fault(faults.OTHER_TRANSCRIPT, "", 0, size, heard=" ".join(heard))]
    ranked = sorted(found, key=lambda dispute: -dispute.letters)
    return [Fault(_kind(x, size), "", x.first, x.last, heard=x.heard) for x in ranked]


def _kind(dispute: Dispute, size: int) -> str:
    lost = dispute.last - dispute.first - len(dispute.heard.split())
    if lost >= 2 and (dispute.first == 0 or dispute.last == size):
        return faults.CUT_SHORT
    if dispute.first == dispute.last:
        return faults.MISSING_WORDS
    return faults.WRONG_WORDS if dispute.heard else faults.EXTRA_WORDS
