"""Runs the chosen method for each budget."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from speechsift.core.divergence import Direction, Target
from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.stages.selection.limits import Candidates
from speechsift.stages.selection.method.bound import lower_bound
from speechsift.stages.selection.method.cover import (
    Needs,
    best_coverage,
    least_cover,
    reading_order,
)
from speechsift.stages.selection.method.objective import divergence_objective
from speechsift.stages.selection.method.ranking import best_ranked
from speechsift.stages.selection.method.rules import SubsetRules, random_subset
from speechsift.stages.selection.method.search import Found, search
from speechsift.stages.selection.method.sharded import sharded_search
from speechsift.stages.selection.method.swap import swap
from speechsift.stages.selection.method.targets import RowStore
from speechsift.stages.selection.options import Method
from speechsift.text.ngrams import Rows

_CURVE_POINTS = 50


@dataclass(frozen=True)
class SearchSettings:
    method: Method
    direction: Direction
    alpha: float
    min_count: int
    effort: float
    num_shards: int
    seed: int


@dataclass
class ChosenRows:
    """A mask of the candidates' rows, and what the method has to say about it."""

    chosen: np.ndarray
    details: dict[str, Any] = field(default_factory=dict)
    order: np.ndarray | None = None  # the chosen rows, the most useful first


class SubsetChooser:
    def __init__(
        self,
        store: RowStore,
        candidates: Candidates,
        target: Target,
        scores: np.ndarray | None,
        tuning: SearchSettings,
    ) -> None:
        if isinstance(store, Rows) and (speakers := candidates.row_of_utt) is not None:
            store = store.merged(speakers, speakers.max() + 1, len(target.counts))
        self._store, self._candidates = store, candidates
        self._target, self._scores, self._tuning = target, scores, tuning

    def nested(self, ceilings: Sequence[int | None]) -> list[ChosenRows]:
        """A subset for each budget from the smallest up, each holding the one before."""
        choices: list[ChosenRows] = []
        for ceiling, rules in [(ceiling, self._candidates.rules(ceiling)) for ceiling in ceilings]:
            nested = rules.keeping(choices[-1].chosen) if choices else rules
            choices.append(self._choose(nested, rules, ceiling is not None))
            if not choices[-1].chosen.any():
                remedy = "Raise the budget or --min-fill, or exclude less"
                raise InputError("nothing is worth choosing", remedy, self._candidates.path)
            self._warn_if_short(rules, choices[-1].chosen)
        return choices

    def _warn_if_short(self, rules: SubsetRules, chosen: np.ndarray) -> None:
        """Ceilings on speakers and on repeats can each allow what the two together do not."""
        limits, cost = self._candidates.limits, rules.cost(chosen)
        if limits.is_exact and self._tuning.method != "cover" and cost < rules.ceiling:
            log.warning("found only %s within the ceilings", limits.in_words(cost))

    def _choose(self, rules: SubsetRules, unnested: SubsetRules, has_budget: bool) -> ChosenRows:
        store, target, tuning = self._store, self._target, self._tuning
        rng = np.random.default_rng(tuning.seed)
        if tuning.method == "random":
            return ChosenRows(random_subset(rules, rng))
        if tuning.method == "rank" and self._scores is not None:
            return ChosenRows(best_ranked(self._candidates.means(self._scores), rules))
        if not isinstance(store, Rows):
            arguments = tuning.direction, rules, tuning.num_shards, tuning.effort
            found = sharded_search(store, target, *arguments, rng)
            return ChosenRows(found.chosen, {"trace": found.trace})
        if tuning.method == "cover":
            return self._cover(store, rules, has_budget, rng)
        objective = divergence_objective(store, target, tuning.direction, tuning.alpha)
        if tuning.method == "swap":
            with _timed("swap"):
                chosen, trace = swap(objective, rules)
            return ChosenRows(chosen, {"trace": trace})
        with _timed("search"):
            found = search(objective, rules, tuning.effort, rng)
        with _timed("bound"):
            bounds = self._bounds(store, unnested, found)
        return ChosenRows(found.chosen, {"trace": found.trace, **bounds})

    def _bounds(self, rows: Rows, rules: SubsetRules, found: Found) -> dict[str, float]:
        """`lower_bound` holds for every subset within the budget, however little of it is used."""

        def bound(floor: int) -> float:
            arguments = self._tuning.direction, rules._replace(floor=floor), found.chosen
            return lower_bound(rows, self._target, *arguments, self._tuning.effort)

        floor = min(rules.floor, rules.cost(found.chosen))
        if self._candidates.limits.is_exact:
            return {"lower_bound": bound(floor)}
        bounds = {"lower_bound": bound(0)}
        if found.price < 0 and floor:  # a smaller subset would be closer
            bounds["lower_bound_filled"] = max(bound(floor), bounds["lower_bound"])
        return bounds

    def _cover(
        self, rows: Rows, rules: SubsetRules, has_budget: bool, rng: np.random.Generator
    ) -> ChosenRows:
        needs = Needs.of(rows, self._target.counts > 0, self._tuning.min_count, rules)
        method = best_coverage if has_budget else least_cover
        chosen, bound = method(needs, rules, self._tuning.effort, rng)
        met, to_measure = needs.met(chosen), self._candidates.limits.in_measure
        details: dict[str, Any] = {"needed": needs.total, "covered": met}
        if has_budget:
            details["upper_bound"] = bound
        elif met == needs.total:
            details["lower_bound"] = to_measure(bound)
        order = reading_order(needs, rules.costs, np.flatnonzero(chosen))
        by_chance = random_subset(rules._replace(ceiling=rules.cost(chosen)), rng)
        scripts = {"curve": order, "random_curve": rng.permutation(np.flatnonzero(by_chance))}
        for name, script in scripts.items():
            ends = np.unique(np.linspace(0, len(script), _CURVE_POINTS).round().astype(int))
            lengths = [to_measure(rules.cost(script[:end])) for end in ends]
            details[name] = {"length": lengths, "coverage": needs.shares_met(script, ends)}
        return ChosenRows(chosen, details, order)


@contextmanager
def _timed(step: str) -> Iterator[None]:
    started = time.process_time()
    yield
    log.debug("the %s took %.2f CPU s", step, time.process_time() - started)
