"""What a selection achieved, beside what `--method random` gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from speechsift.formats.summary import Summary
from speechsift.stages.selection.choosing import ChosenRows, SearchSettings
from speechsift.stages.selection.composition import composition, composition_lines
from speechsift.stages.selection.hearing import By
from speechsift.stages.selection.limits import Candidates
from speechsift.stages.selection.matching import Matching
from speechsift.stages.selection.method.comparison import profile
from speechsift.stages.selection.method.rules import random_subset

_NOTICEABLY = 1.02
_MUCH_SHORTER = 2 / 3
_DIRECTIONS = {"forward": "KL(target‖subset)", "reverse": "KL(subset‖target)"}


@dataclass(frozen=True)
class SubsetSummarizer:
    matching: Matching
    candidates: Candidates
    tuning: SearchSettings
    by: By
    seconds: np.ndarray | None  # each utterance's, where they are known already
    num_unknown_words: int

    def summary(self, choices: list[ChosenRows], ceiling: int | None) -> Summary:
        matching, target, choice = self.matching, self.matching.target, choices[-1]
        rules = self.candidates.rules(ceiling)
        if self.tuning.method == "cover":  # which may leave much of a budget unspent
            rules = rules._replace(ceiling=rules.cost(choice.chosen))
        by_chance = random_subset(rules, np.random.default_rng(self.tuning.seed))
        (before, random_counts), (after, counts) = map(self._figures, (by_chance, choice.chosen))
        details = {
            "method": self.tuning.method,
            "by": self.by,
            "ngram": matching.name,
            "measure": self.candidates.limits.measure,
            "pool": self._described(np.ones_like(self.candidates.allowed), matching.totals),
            "pool_matches_target": matching.matches_already,
            "num_unknown_words": self.num_unknown_words,
            "divergence_by_order": dict(
                zip(matching.parts, target.divergences(counts), strict=True)
            ),
            "objective": target.divergence(counts, self.tuning.direction),
            "profile": profile(target, {"subset": counts, "random": random_counts}),
            **matching.details,
            **choice.details,
        }
        if self.seconds is not None:
            utts = self.candidates.utts(choice.chosen)
            details["composition"] = composition(self.candidates.corpus, self.seconds, utts)
        if len(choices) > 1:
            details["nested"] = [self._figures(smaller.chosen)[0] for smaller in choices[:-1]]
        if self.tuning.method == "random":
            before = details["pool"]
        lines = self._lines(before, after, details, rules.cost(choice.chosen))
        lines += [*composition_lines(details.get("composition", {})), *details.get("warnings", ())]
        return Summary(lines, before, after, details)

    def _figures(self, chosen: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
        utts = self.candidates.utts(chosen)
        rows = self.matching.store.take(np.flatnonzero(utts))
        counts = rows.totals(np.ones(rows.num_rows), len(self.matching.target.counts))
        return self._described(utts, counts), counts

    def _described(self, utts: np.ndarray, counts: np.ndarray) -> dict[str, Any]:
        candidates, target = self.candidates, self.matching.target
        figures = {
            "divergence": target.divergence(counts),
            "coverage": target.coverage(counts),
            "num_utts": int(utts.sum()),
            "num_units": int(candidates.pool.lengths[utts].sum()),
        }
        if candidates.limits.measure == "hours":
            figures["hours"] = candidates.limits.in_measure(int(candidates.utt_costs[utts].sum()))
        elif self.seconds is not None:
            figures["hours"] = self.seconds[utts].sum() / 3600
        return figures

    def _lines(
        self, before: dict[str, Any], after: dict[str, Any], details: dict[str, Any], cost: int
    ) -> list[str]:
        pool, unit = details["pool"], self.candidates.limits.unit_name
        size = f"{after['num_utts']:,} of {pool['num_utts']:,} utterances"
        size += f", {after['num_units']:,} of {pool['num_units']:,} {unit}s"
        if "hours" in after:
            size += f", {after['hours']:,.4g} of {pool['hours']:,.4g} hours"
        base = "in the pool" if self.tuning.method == "random" else "at random"
        divergence = f"{before['divergence']:.4g} {base} -> {after['divergence']:.4g}"
        coverage = f"{before['coverage']:.1%} {base} -> {after['coverage']:.1%}"
        lines = [
            f"Divergence from the target's {details['ngram']}s: {divergence}",
            f"Chose {size}",
            f"Coverage of the target's {details['ngram']}s: {coverage}",
        ]
        if self.by != "text":
            lines = [f"Divergence from the target's {details['ngram']}: {divergence}", lines[1]]
        if like := details.get("hours_like_target"):
            lines.append(f"About {like:,.3g} hours of the pool are nearest to the target in sound")
        if self.tuning.method == "cover":
            return [*lines[:0:-1], *self._cover_lines(details, cost)]
        if bound := details.get("lower_bound"):
            what = "the divergence"
            if name := _DIRECTIONS.get(self.tuning.direction):
                what = f"{name}, which is {details['objective']:.4g},"
            lines.append(f"Proven: no subset within the budget brings {what} below {bound:.4g}")
        if (filled := details.get("lower_bound_filled", 0)) > _NOTICEABLY * (bound or 0):
            lines.append(
                f"None that fills the budget goes below {filled:.4g}; "
                "--min-fill 0 allows a smaller subset, which may be closer"
            )
        for smaller in details.get("nested", ()):
            count, found = smaller["num_utts"], smaller["divergence"]
            lines.append(f"Nested subset of {count:,} utterances: divergence {found:.4g}")
        if self.tuning.method != "random":
            lines += self._advice(before, after, details["pool_matches_target"])
        return lines

    def _advice(self, before: dict[str, Any], after: dict[str, Any], matches: bool) -> list[str]:
        lines = []
        # Where counts are few, smoothing rewards a subset for having fewer still.
        is_short = after["num_units"] < _MUCH_SHORTER * before["num_units"]
        if self.candidates.limits.measure == "utts" and is_short:
            lines.append(
                f"Short utterances won: as many at random have {before['num_units']:,} "
                f"{self.candidates.limits.unit_name}s. For more speech, give --num-units or --hours"
            )
        if matches:
            lines.append(
                "The pool already matches the target, so expect a random subset to train as well"
            )
        return lines

    def _cover_lines(self, details: dict[str, Any], cost: int) -> list[str]:
        limits, times = self.candidates.limits, self.tuning.min_count
        wanted = "n-grams" if times == 1 else f"occurrences (up to {times} of each n-gram)"
        lines = [f"Has {details['covered']:,} of the {details['needed']:,} {wanted} on offer"]
        if "upper_bound" in details:
            lines.append(f"Proven: no subset within the budget has over {details['upper_bound']:,}")
        elif details.get("lower_bound") == limits.in_measure(cost):
            lines.append("Proven: no cover is smaller")
        elif "lower_bound" in details:
            share = details["lower_bound"] / limits.in_measure(cost)
            least = limits.in_words(share * cost)
            lines.append(f"Proven: no cover has under {least}, {1 - share:.2%} less than this one")
        else:
            lines.append("The ceilings on speakers or repeats keep the others out")
        return lines
