"""Runs the chosen method on a language, and says what it achieved."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from speechsift.core.acceptor import Acceptor
from speechsift.errors import InputError
from speechsift.formats.summary import Summary
from speechsift.stages.prompts.method.coverage import ScriptCoverage, measure, richest_first
from speechsift.stages.prompts.method.goal import CoverageGoal, every_unit
from speechsift.stages.prompts.method.graph import PairGraph, pair_graph
from speechsift.stages.prompts.method.heuristic import bigram_paths
from speechsift.stages.prompts.method.language import GrammarLanguage
from speechsift.stages.prompts.method.script import Script
from speechsift.stages.prompts.method.uniform import uniform_script
from speechsift.stages.prompts.method.units import Bigrams, Units
from speechsift.stages.prompts.options import MAX_SENTENCES, ScriptSettings
from speechsift.stages.prompts.source import counted, describe, grammar_lines

if TYPE_CHECKING:
    from speechsift.stages.prompts.method.cover import Criterion

_MAX_BASELINE_EDGES = 500_000


@dataclass
class ScriptDesigner:
    """`lines` and `details` collect what a method has to say beyond the common figures."""

    language: GrammarLanguage
    units: Units
    settings: ScriptSettings
    lines: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    baselines: dict[str, Script] = field(default_factory=dict)

    @cached_property
    def graph(self) -> PairGraph:
        return pair_graph(self.language, self.units)

    @cached_property
    def goal(self) -> CoverageGoal:
        goal = every_unit(self.graph, self.settings.copies)
        if not goal.demand.any():
            cause = f"the grammar has no {self.units.name} with this lexicon"
            raise InputError(cause, "Leave out --lexicon")
        if goal.demand.sum() > MAX_SENTENCES:
            cause = (
                f"{self.settings.copies:,} of each of its {len(self.graph.keys):,} "
                f"{self.units.name} are past the limit of {MAX_SENTENCES:,}"
            )
            raise InputError(cause, "Lower --copies, or use a part of the grammar")
        return goal

    def script(self, grammar: Acceptor) -> Script:
        """`grammar` is what the language was made from, and still has its weights."""
        method, count = self.settings.method, self.settings.num_sentences
        if method == "markov" and count:
            return self._markov(count, grammar)
        if method == "bigram":
            return self.graph.script(bigram_paths(self.goal, count or MAX_SENTENCES))
        return self._optimal(count)

    def _markov(self, count: int, grammar: Acceptor) -> Script:
        seed, repeats = self.settings.seed, self.settings.repeats
        if not self.settings.weighted:
            return uniform_script(self.language, count, seed, repeats=repeats)
        from speechsift.stages.prompts.method.weighted import weighted_script

        return weighted_script(grammar, self.language, count, seed, repeats=repeats)

    def _optimal(self, count: int | None) -> Script:
        from speechsift.stages.prompts.method.budget import best_within
        from speechsift.stages.prompts.method.cover import smallest_cover
        from speechsift.stages.prompts.method.program import SearchClock

        copies, seed = self.settings.copies, self.settings.seed
        goal, rival, words_first = self.goal, None, self.settings.minimize == "words"
        if goal.graph.num_edges * copies <= _MAX_BASELINE_EDGES:
            paths = bigram_paths(goal, count or MAX_SENTENCES)
            self.baselines["bigram"] = goal.graph.script(paths)
            rival = np.bincount(paths, minlength=goal.graph.num_edges)
        clock = SearchClock(self.settings.time_limit)
        if count:
            plan = best_within(goal.graph, copies, count, clock, seed, words_first, rival)
        else:
            plan = smallest_cover(goal, clock, seed, words_first, rival)
        self.details = {
            "optimal": all(aim.is_met for aim in plan.aims),
            "time_limit_hit": clock.was_hit,
            "bounds": {aim.name: {"value": aim.value, "bound": aim.bound} for aim in plan.aims},
        }
        self.lines = self._aim_lines(plan.aims)
        if clock.was_hit:
            self.lines.append("The time limit was hit, so this is the best so far (--time-limit)")
        edges = self.graph.paths(plan.flow, np.random.default_rng(seed))
        return richest_first(self.graph.script(edges), self.units)

    def _aim_lines(self, aims: list[Criterion]) -> list[str]:
        copies = self.settings.copies
        counting = f", counting up to {copies} copies" if copies > 1 else ""
        titles = {
            "sentences": ("Fewest sentences", "lower"),
            "words": ("Fewest words", "lower"),
            "vocabulary": ("Most of the vocabulary", "upper"),
            "units": (f"Most {self.units.name}{counting}", "upper"),
        }
        lines: list[str] = []
        for aim in aims:
            title, side = titles[aim.name]
            if aim.is_met:
                verdict = "optimal" if aims[0].is_met else "met"
            else:
                verdict = f"within {max(abs(aim.value / max(aim.bound, 1) - 1), 1e-4):.2%} of it"
            title = f"Then {title.lower()}" if lines else title
            lines.append(f"{title}: {aim.value:,} ({side} bound {aim.bound:,}: {verdict})")
        return lines

    def summary(self, script: Script) -> Summary:
        """The figures before are those of as many uniform sentences, or of none for `markov`."""
        method, count = self.settings.method, self.settings.num_sentences
        grammar = describe(self.language)
        total = grammar["bigrams"] if isinstance(self.units, Bigrams) else len(self.graph.keys)
        scripts: dict[str, Script] = {method: script}
        if method != "markov":
            scripts["markov"] = uniform_script(self.language, len(script), self.settings.seed)
        scripts |= self.baselines
        curves = {name: measure(other, self.units) for name, other in scripts.items()}
        after = curves[method].totals()
        before = (ScriptCoverage() if method == "markov" else curves["markov"]).totals()
        start = "0" if method == "markov" else f"{before['units']:,} if drawn at random"
        lines = [
            f"{self.units.name.capitalize()} in {counted(len(script), 'sentence')}: "
            f"{start} -> {after['units']:,} of {total:,}",
            *grammar_lines(grammar),
            f"Script: {counted(after['words'], 'word')}, {after['vocabulary']:,} of them distinct; "
            f"{after['units_per_word']:.3f} {self.units.name} a word",
            *self.lines,
        ]
        if count and len(script) < count:
            lines.append(f"Fewer than {count:,} sentences cover everything; --copies asks for more")
        if method != "bigram" and "bigram" in curves:
            other = curves["bigram"].totals()
            lines.append(
                f"The bigram heuristic covers {other['units']:,} in "
                f"{counted(other['sentences'], 'sentence')} and {counted(other['words'], 'word')}"
            )
        details = {
            "grammar": grammar,
            "unit_name": self.units.name,
            "total_units": total,
            **self.details,
            "curves": {name: vars(curve) for name, curve in curves.items()},
        }
        return Summary(lines, before, after, details)
