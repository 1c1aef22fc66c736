"""The checks that need no model. What is odd is judged against the corpus itself."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from speechsift.stages.cleaning.method.faults import Fault

SIGNS = ("odd duration", "too many letters", "too few letters")
RARE_RATE = 0.1  # of the utterances
_FULL_SCALE = 32_700.0
_LEVEL_SECONDS = 0.025
_SILENT_LEVEL, _SILENT_SHARE = 2.0, 0.01  # in steps of 16 bits, and of the usual level
_CLIPPED_SHARE = 0.01
_ENOUGH_TO_COMPARE = 20
_RARE_CHARACTERS = 0.02  # of the transcripts
_PART_OF_SPELLING = "'’ʼ-_."

Found = Iterator[tuple[str, Fault]]


class Signal(NamedTuple):
    """`level` is the RMS of the loudest 25 ms."""

    seconds: float
    rate: int
    level: float
    clipped: float

    @classmethod
    def of(cls, samples: np.ndarray, rate: int) -> Signal:
        if not len(samples):
            return cls(0.0, rate, 0.0, 0.0)
        size = np.abs(samples)
        is_flat_top = (size >= 0.999 * size.max()) & (np.diff(samples, append=np.inf) == 0)
        clipped = np.mean(is_flat_top | (size >= _FULL_SCALE))
        width = round(_LEVEL_SECONDS * rate)
        level = np.pad(samples, (0, -len(samples) % width), "edge").reshape(-1, width).std(1).max()
        return cls(len(samples) / rate, rate, float(level), float(clipped))


def signal_faults(signals: Mapping[str, Signal]) -> Found:
    if not signals:
        return
    rates = Counter(signal.rate for signal in signals.values())
    usual_rate = rates.most_common(1)[0][0]
    level, clipped = np.median([(x.level, x.clipped) for x in signals.values()], 0)
    for utt, signal in signals.items():
        if signal.level < max(_SILENT_LEVEL, _SILENT_SHARE * level):
            decibels = 20 * np.log10(max(signal.level, 0.1) / 32768)
            yield utt, Fault("silent audio", f"never above {decibels:.0f} dB")
        elif signal.clipped > max(_CLIPPED_SHARE, 5 * clipped):
            yield utt, Fault("clipped audio", f"{signal.clipped:.1%} of the samples")
        if signal.rate != usual_rate and rates[signal.rate] <= max(1, RARE_RATE * len(signals)):
            yield utt, Fault("odd sample rate", f"{signal.rate} Hz, against {usual_rate} Hz")


def length_faults(seconds: Mapping[str, float], letters: Mapping[str, int]) -> Found:
    """Far outside what nine utterances in ten have. A transcript of tags has no `letters`."""
    for utt in _far_out(seconds, 5, 5):
        yield utt, Fault("odd duration", f"{seconds[utt]:.2f} s")
    pace = {utt: count / seconds[utt] for utt, count in letters.items() if seconds.get(utt)}
    usual = np.median(list(pace.values()) or [0])
    for utt in _far_out(pace, 4, 2):
        kind = "too many letters" if pace[utt] > usual else "too few letters"
        yield utt, Fault(kind, f"{pace[utt]:.1f} a second, against {usual:.1f}")


def _far_out(values: Mapping[str, float], below: float, above: float) -> list[str]:
    if len(values) < _ENOUGH_TO_COMPARE // 2:
        return []
    ranked = sorted(values.values())
    margin = max(1, len(ranked) // 20)
    low, high = ranked[margin] / below, ranked[-1 - margin] * above
    return [utt for utt, value in values.items() if not low <= value <= high]


def character_faults(texts: Mapping[str, str], may_be_rare: Sequence[str] = ()) -> Found:
    """Characters that no text should have, and those of a script or kind that few others use."""
    kinds = {utt: {_kind_of(c) for c in set(text)} for utt, text in texts.items()}
    users = Counter(kind for own in kinds.values() for kind in own)
    most = max(len(texts) >= _ENOUGH_TO_COMPARE, _RARE_CHARACTERS * len(texts))
    stray = {kind for kind, n in users.items() if n <= most} - {"", *may_be_rare} | {"broken"}
    for utt, own in kinds.items():
        if own & stray:
            found = dict.fromkeys(c for c in texts[utt] if _kind_of(c) in stray)
            names = [
                f"{c} (U+{ord(c):04X})" if c.isprintable() else f"U+{ord(c):04X}" for c in found
            ]
            yield utt, Fault("stray characters", ", ".join(names[:5]))


@cache
def _kind_of(character: str) -> str:
    category = unicodedata.category(character)
    if character.isspace() or character in _PART_OF_SPELLING or category in ("Cf", "Lm"):
        return ""
    if category[0] == "C" or character == "\ufffd":
        return "broken"
    if category[0] == "L":
        return unicodedata.name(character, "letter").split()[0]  # its script
    return {"N": "digit", "P": "punctuation", "S": "symbol"}.get(category[0], "")
