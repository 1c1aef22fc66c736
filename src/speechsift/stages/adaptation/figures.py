"""OOV rates and perplexities, for each story and for all."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.progress import log
from speechsift.errors import some
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.stages.adaptation.choices import StoryChoice
from speechsift.stages.adaptation.method.documents import END
from speechsift.stages.adaptation.method.vocabulary import WordRanker
from speechsift.stages.adaptation.stories import Story

CURVE_POINTS = 24


@dataclass(frozen=True)
class StoryLikelihood:
    """The natural log probability of a story's scored tokens, before and after."""

    tokens: int
    before: float
    after: float
    weights: list[float]


@dataclass(frozen=True)
class _StoryCoverage:
    """`words` are the story's scored words, and `unknown` of them are outside its vocabulary."""

    story: Story
    num_docs: int
    vocab_size: int
    words: np.ndarray
    unknown: int


class AdaptationFigures:
    """The vocabulary before adaptation is the commonest words, at the stories' mean size."""

    def __init__(self, ranker: WordRanker, base_size: int, has_reference: bool, seed: int) -> None:
        self._base_size, self._has_reference = base_size, has_reference
        self._baselines = {"frequency": ranker.by_frequency()}
        if has_reference:
            self._baselines["random"] = ranker.by_random_documents(seed)
        largest = self._baselines["frequency"].size
        sizes = np.geomspace(max(base_size, largest / 100, 1), largest, CURVE_POINTS)
        self._sizes = np.unique(sizes.round().astype(int))
        self._unknown_by_size = np.zeros(len(self._sizes), int)
        self._rows: list[_StoryCoverage] = []
        self.fits: list[StoryLikelihood] = []

    def add(self, choice: StoryChoice) -> None:
        story, vocabulary = choice.story, choice.vocabulary
        words = story.scored[story.scored != END]
        unknown = int(np.isin(words, vocabulary, invert=True, kind="table").sum())
        self._rows.append(
            _StoryCoverage(story, len(choice.documents), len(vocabulary), words, unknown)
        )
        if self._has_reference:
            self._unknown_by_size += choice.ranking.count_unknown(words, self._sizes)

    def warn_of_shortfalls(self, vocab_size: int | None) -> None:
        if unmatched := [row.story.id for row in self._rows if not row.num_docs]:
            log.warning("no document shares a word with the first pass of %s", some(unmatched))
        smallest = min(row.vocab_size for row in self._rows)
        if vocab_size and smallest < vocab_size:
            log.warning("--vocab-size %d: the inputs have only %d words", vocab_size, smallest)

    def write_stories(self, path: Path) -> None:
        records = []
        for index, row in enumerate(self._rows):
            fits = self.fits[index : index + 1]
            before, after = self._compare([row], fits)
            record = {"id": row.story.id, "folder": row.story.folder, "num_docs": row.num_docs}
            record |= {"vocab_size": row.vocab_size, "before": before, "after": after}
            if fits:
                record["weights"] = [round(weight, 4) for weight in fits[0].weights]
            records.append(json.dumps(record, ensure_ascii=False))
        write_lines(path, records)

    def summary(self, *, pruned: bool) -> Summary:
        before, after = self._compare(self._rows, self.fits)
        details: dict[str, Any] = {
            "num_stories": len(self._rows),
            "mean_num_docs": sum(row.num_docs for row in self._rows) / len(self._rows),
            "mean_vocab_size": self._mean_size,
        }
        lines = [self._headline(before, after)]
        if self.fits:
            lines.append("Both perplexities are over each story's vocabulary, without OOV words.")
        if self.fits and pruned:
            lines.append("The first is of the unpruned model, and the second of the pruned one.")
        if self._has_reference:
            details |= self._baseline_details()
            rates = details["baseline_oov_rates"]
            lines.append(
                f"At that size, the commonest words miss {rates['frequency']:.2%} of the "
                f"reference, and those of random documents {rates['random']:.2%}."
            )
        else:
            lines.append("These figures flatter the adaptation; --reference gives the true ones.")
        return Summary(lines, before, after, details)

    @cached_property
    def _mean_size(self) -> int:
        return round(sum(row.vocab_size for row in self._rows) / len(self._rows))

    def _headline(self, before: dict[str, float], after: dict[str, float]) -> str:
        (oov, *perplexity), count = before, len(self._rows)
        changes = [f"OOV rate {before[oov]:.2%} -> {after[oov]:.2%} at {self._mean_size:,} words"]
        changes += [f"perplexity {before[key]:,.1f} -> {after[key]:,.1f}" for key in perplexity]
        subject = f"Adapted to {count:,} {'story' if count == 1 else 'stories'}"
        return f"{subject}: {'' if self._has_reference else 'first-pass '}{', '.join(changes)}."

    def _compare(
        self, rows: Sequence[_StoryCoverage], fits: Sequence[StoryLikelihood]
    ) -> tuple[dict[str, float], dict[str, float]]:
        prefix = "" if self._has_reference else "first_pass_"
        words = np.concatenate([row.words for row in rows])
        before = {f"{prefix}oov_rate": self._rates("frequency", words, [self._mean_size])[0]}
        after = {f"{prefix}oov_rate": sum(row.unknown for row in rows) / max(len(words), 1)}
        if tokens := sum(fit.tokens for fit in fits):
            before[f"{prefix}perplexity"] = _perplexity([fit.before for fit in fits], tokens)
            after[f"{prefix}perplexity"] = _perplexity([fit.after for fit in fits], tokens)
        return before, after

    def _baseline_details(self) -> dict[str, Any]:
        words = np.concatenate([row.words for row in self._rows])
        rates = {name: self._rates(name, words, [self._mean_size])[0] for name in self._baselines}
        if self._base_size:
            rates["base"] = self._rates("frequency", words, [self._base_size])[0]
        curve = {
            "vocab_size": self._sizes,
            "before": self._rates("frequency", words, self._sizes.tolist()),
            "after": self._unknown_by_size / max(len(words), 1),
        }
        return {"num_reference_words": len(words), "baseline_oov_rates": rates, "oov_curve": curve}

    def _rates(self, baseline: str, words: np.ndarray, sizes: list[int]) -> list[float]:
        unknown = self._baselines[baseline].count_unknown(words, sizes)
        return (unknown / max(len(words), 1)).tolist()


def _perplexity(log_probs: list[float], tokens: int) -> float:
    return float(f"{math.exp(min(-sum(log_probs) / tokens, 700)):.6g}")
