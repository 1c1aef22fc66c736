"""The sets that are asked for, and whether they can exist."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, UsageError
from speechsift.stages.splitting.method.moves import TOLERANCE
from speechsift.stages.splitting.options import counted

_USUAL_SHARE = 0.1
_FEWER = "Ask for fewer sets, or change --disjoint, which may be none"


@dataclass(frozen=True)
class Plan:
    """Side 0 is train, or else the first sides are the folds. They share what the others leave."""

    names: list[str]
    shares: np.ndarray
    seconds: np.ndarray
    folds: int

    @staticmethod
    def of(asked: dict[str, tuple[float | None, float | None]], folds: int | None) -> Plan:
        """`asked` has the share and the hours of dev and of test."""
        held = {}
        for name, (share, hours) in asked.items():
            if share is not None and hours is not None:
                raise UsageError(f"Give --{name} or --{name}-hours, and not both.")
            if share is None and hours is None and not folds:
                share = _USUAL_SHARE
            if share or hours:
                held[name] = (share or 0.0, 3600.0 * (hours or 0))
        if not held and not folds:
            raise UsageError("With neither dev nor test, there is nothing to split.")
        share, seconds = np.reshape([*held.values()], (-1, 2)).sum(axis=0)
        if share > 1 - 1e-9:
            raise UsageError(
                f"--dev and --test take {share:.0%} of the corpus, and leave no train."
            )
        rest = [f"fold{number + 1}" for number in range(folds)] if folds else ["train"]
        sides = dict.fromkeys(rest, ((1 - share) / len(rest), -seconds / len(rest))) | held
        shares, fixed = np.array([*sides.values()]).T.copy()
        return Plan(list(sides), shares, fixed, folds or 0)

    @property
    def held_out(self) -> range:
        return range(0 if self.folds else 1, len(self.names))

    def folders(
        self, keys: dict[str, np.ndarray], sides: np.ndarray
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Each folder of the output, with the mask of its utterances.

        A fold trains on all that shares nothing with its test or with a held-out set. That may
        include an utterance of no side, whose speaker and transcript are in two other folds.
        """
        for side, name in enumerate(self.names):
            yield f"{name}/test" if side < self.folds else name, sides == side
            if side < self.folds:
                unseen = (sides == side) | (sides >= self.folds)
                leaks = [np.isin(column, column[unseen]) for column in keys.values()]
                yield f"{name}/train", ~np.any(leaks, axis=0)

    def wanted(self, kept: float) -> np.ndarray:
        return self.seconds + self.shares * kept

    def durations(self, corpus: Corpus) -> np.ndarray | None:
        """Shares are of the time if that can be known, and else of the utterances."""
        needed = self.seconds.any()
        if not needed and not corpus.gives("duration"):
            return None
        try:
            seconds = np.fromiter(corpus.durations(), float)
        except InputError as error:
            if needed:
                raise
            log.warning("shares are of the utterances, and not of the time: %s", error)
            return None
        if needed and self.wanted(total := seconds.sum())[0] <= 0:
            asked = self.wanted(total)[self.folds or 1 :].sum() / 3600
            cause = f"has {total / 3600:,.4g} hours, and dev and test are to have {asked:,.4g}"
            raise InputError(cause, "Ask for less", corpus.path)
        return seconds if seconds.any() else None

    def check_keys(self, keys: dict[str, np.ndarray], corpus: Corpus) -> None:
        for kind, column in keys.items():
            if (number := column.max() + 1) < len(self.names):
                cause = f"has {counted(number, kind)}, too few for {len(self.names)} sets"
                raise InputError(f"{cause} that share none", _FEWER, corpus.path)

    def check_result(
        self, keys: dict[str, np.ndarray], sides: np.ndarray, sizes: np.ndarray, corpus: Corpus
    ) -> None:
        """An empty set is an error, and so is less than half the hours asked for."""
        got = np.bincount(sides[sides >= 0], sizes[sides >= 0], len(self.names))
        wanted = self.wanted(got.sum())
        stock = " and ".join(counted(column.max() + 1, kind) for kind, column in keys.items())
        for side, name in enumerate(self.names):
            if side not in sides or got[side] < self.seconds[side] / 2:
                hours = f" of {wanted[side] / 3600:,.4g} hours" * bool(self.seconds[side] > 0)
                cause = (
                    f"its {stock} give no {len(self.names)} sets that share none: at best, "
                    f"{name}{hours} has {(sides == side).sum():,} of {len(sides):,} utterances"
                )
                raise InputError(cause, _FEWER, corpus.path)
        errors = (got / np.maximum(wanted, 1e-9) - 1)[self.held_out]
        if abs(worst := max(errors, key=abs)) > TOLERANCE:
            name = self.names[self.held_out[list(errors).index(worst)]]
            how = f"{abs(worst):.0%} {'larger' if worst > 0 else 'smaller'}"
            log.warning("%s is %s than asked, since there are only %s to deal", name, how, stock)
