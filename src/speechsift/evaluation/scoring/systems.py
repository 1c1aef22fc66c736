"""Scores systems of one or more runs each, and tests them against a baseline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from speechsift.errors import InputError
from speechsift.evaluation.scoring.tokens import Comparing, Tokenizer
from speechsift.evaluation.scoring.transcripts import (
    Truth,
    own_truth,
    read_hypotheses,
    read_truth,
    scored_in,
    subword_units,
)
from speechsift.recognizer.engine import error_rates
from speechsift.recognizer.engine.intervals import coverage, verdict
from speechsift.recognizer.scores import REFERENCES


class Scored(NamedTuple):
    rows: list[dict[str, Any]]
    units: str
    covers: str
    notes: list[str]


def score_systems(
    systems: Mapping[str, Sequence[Path]],
    baseline: str,
    ref: Path | None = None,
    how: Comparing = Comparing(),  # noqa: B008
    seed: int = 0,
) -> Scored:
    """Without `ref`, each run has its own references, and they must agree in their lengths."""
    runs = [run for paths in systems.values() for run in paths]
    if ref and all((scored_in(run) / REFERENCES).resolve() == ref.resolve() for run in runs):
        ref = None
    odd = next(filter(subword_units, runs), None)
    if subwords := odd and subword_units(odd):
        if ref or how.lexicon or how.units or set(map(subword_units, runs)) != {subwords}:
            cause = f"holds {subwords}s, which cannot be scored beside words or against them"
            raise InputError(cause, f"Score {subwords} loops on their own", odd)
        how = replace(how, units="phone")
    truths = dict.fromkeys(runs, read_truth(ref)) if ref else {r: own_truth(r) for r in runs}
    first = systems[baseline][0]
    for run in runs:
        if _lengths(truths[run]) != _lengths(truths[first]):
            cause = f"was not scored on the same text as {first}, so the two cannot be paired"
            raise InputError(cause, "Score them separately, or give one --ref", run)
    said = {run: read_hypotheses(run, truths[run]) for run in runs}
    wanted = {run: list(truths[run].words.values()) for run in runs}
    tokens = Tokenizer(wanted[first], list(said.values()), how, ref or first)
    edits = {
        name: [error_rates.count_edits(tokens(wanted[run]), tokens(said[run])) for run in paths]
        for name, paths in systems.items()
    }
    if not edits[baseline][0].lengths.any():
        raise InputError("has only punctuation to score against", "Check the path", ref or first)
    speakers = next((truth.speakers for truth in truths.values() if truth.speakers), None)
    rows = []
    for name, own in edits.items():
        row = {"name": name, **asdict(error_rates.score(own, speakers)), "comparison": None}
        if name != baseline:
            test = error_rates.compare(edits[baseline], own, speakers, seed)
            found = verdict(test.interval)
            if found != "not significant" and min(len(own), len(edits[baseline])) == 1:
                found += " for one seed"
            row["comparison"] = asdict(test) | {"verdict": found}
        rows.append(row)
    covers = coverage(*(error_rates.grouped(own, speakers) for own in edits.values()))
    return Scored(rows, subwords or tokens.units, covers, tokens.notes)


def _lengths(truth: Truth) -> dict[str, int]:
    return {utt: len(words) for utt, words in truth.words.items()}
