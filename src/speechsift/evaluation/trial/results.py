"""What a trial found: its figures, its printed table, and its files."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from speechsift.evaluation.table import aligned, difference_text
from speechsift.evaluation.trial.arms import Arm
from speechsift.evaluation.trial.curve import duration_text, is_curve, worth, worth_text
from speechsift.evaluation.trial.sets import Item, SpeechSet
from speechsift.evaluation.trial.training import Decoded
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.formats.tsv import write_tsv
from speechsift.recognizer.engine import intervals
from speechsift.recognizer.engine.intervals import Errors, Estimate
from speechsift.recognizer.scores import HYPOTHESES, REFERENCES, Sentences, interval_text, rate_name

Row = dict[str, Any]

_NOT_FOR_A_NAME = re.compile(r"[^A-Za-z0-9.]+")


@dataclass(frozen=True)
class Results:
    decoded: Mapping[Arm, list[Decoded]]
    seeds: Sequence[int]
    test: SpeechSet
    truth: Sentences
    units: str

    def summary(self) -> Summary:
        """`before` and `after` are the first set's random draws, and that set."""
        first, coverage = self._rows[0], intervals.coverage(*self._errors.values())
        against = next((r for r in self._rows if r["name"] == first.get("baseline")), None)
        figures, speakers = ("error_rate", "interval", "hours"), self._speakers
        details = {
            "units": self.units,
            "seeds": self.seeds,
            "covers": coverage,
            "utterances": len(self.truth),
            "speakers": [speakers[utt] for utt in sorted(speakers, key=_table_id)],
            "tokens": sum(map(len, self.truth.values())),
            "tokens_by_unit": next(iter(self._errors.values())).tokens.astype(int),
            "systems": self._rows,
        }
        return Summary(
            [self._headline(first), *self._table(), *self._remarks(coverage)],
            before={key: against[key] for key in figures} if against else {},
            after={key: first[key] for key in figures},
            details=details,
        )

    def write(self, folder: Path) -> None:
        header = ["system", "hours", "error_rate", "low", "high"]
        header += ["difference", "difference_low", "difference_high", "verdict", "worth_hours"]
        write_tsv(folder / "results.tsv", header, map(_cells, self._rows))
        header = ["system", "seed", "utterance", "speaker", "tokens", "errors"]
        write_tsv(folder / "errors.tsv", header, self._errors_by_utterance())
        _write_sentences(folder / REFERENCES, self.truth)
        for row, (arm, systems) in zip(self._rows, self.decoded.items(), strict=True):
            for seed, items, system in zip(self.seeds, arm.runs, systems, strict=True):
                place = folder / row["folder"] / f"seed{seed}"
                _write_sentences(place / HYPOTHESES, system.hypotheses)
                write_lines(place / "utt_list", sorted(map(_listed, items)))

    @property
    def _speakers(self) -> dict[str, str]:
        return {item.id: item.speaker or item.id for item in self.test.items}

    @cached_property
    def _errors(self) -> dict[Arm, Errors]:
        speakers = list(self._speakers.values())
        tokens = [len(tokens) for tokens in self.truth.values()]
        return {
            arm: Errors.of([system.edits.errors for system in systems], tokens, speakers)
            for arm, systems in self.decoded.items()
        }

    @cached_property
    def _rows(self) -> list[Row]:
        return [self._row(number, arm) for number, arm in enumerate(self.decoded, 1)]

    def _row(self, number: int, arm: Arm) -> Row:
        errors, first = self._errors[arm], next(iter(self.decoded))
        rate = intervals.rate(errors)
        row: Row = {
            "name": arm.name,
            "path": arm.path,
            "folder": f"systems/{number}_{_NOT_FOR_A_NAME.sub('_', arm.name)[-60:].strip('_')}",
            "random": arm.is_random,
            "hours": arm.hours,
            "error_rate": rate.value,
            "interval": rate.interval,
            "error_rates": errors.rates,
            "errors_by_unit": errors.counts.astype(int),
            "models": [system.model for system in self.decoded[arm]],
        }
        if arm.baseline:
            row |= {"baseline": arm.baseline.name, "against_random": self._test(arm.baseline, arm)}
            random = {other.hours: other for other in self.decoded if other.is_random}
            if is_curve(random):
                row["worth"] = worth({h: self._difference(r, arm) for h, r in random.items()})
        if arm is not first and all(other.baseline is not arm for other in self.decoded):
            row["against_first"] = self._test(first, arm)
        return row

    def _difference(self, baseline: Arm, arm: Arm) -> Estimate:
        luck = [self._errors[side.baseline] for side in (baseline, arm) if side.baseline]
        return intervals.difference(self._errors[baseline], self._errors[arm], luck=luck)

    def _test(self, baseline: Arm, arm: Arm) -> Row:
        """The verdict allows for the luck of a draw, and `interval_without_luck` does not."""
        pair = self._errors[baseline], self._errors[arm]
        test = self._difference(baseline, arm)
        return {
            "difference": test.value,
            "interval": test.interval,
            "p_value": test.p_value,
            "verdict": test.verdict if len(self.seeds) > 1 else "unproven",
            "interval_without_luck": intervals.difference(*pair).interval,
        }

    def _headline(self, row: Row) -> str:
        text = f"{row['name']}: {rate_name(self.units)} {row['error_rate']:.1f}%"
        if not (test := row.get("against_random")):
            return f"{text} (95% interval {interval_text(row['interval'])})"
        random = row["error_rate"] - test["difference"]
        return f"{text} against {random:.1f}% at random: {difference_text(test)}"

    def _table(self) -> list[str]:
        table = [["Training set", "Speech", f"{rate_name(self.units)} %", "95% interval"]]
        table[0] += ["Against random"] * any("baseline" in row for row in self._rows)
        for row in self._rows:
            cells = [row["name"], duration_text(row["hours"]), f"{row['error_rate']:.1f}"]
            test = row.get("against_random")
            cells += [interval_text(row["interval"]), difference_text(test) if test else ""]
            table.append(cells[: len(table[0])])
        return aligned(table, left=(0, 4))

    def _remarks(self, coverage: str) -> Iterator[str]:
        for row in self._rows:
            if "worth" in row:
                yield f"{row['name']} is worth {worth_text(row['worth'])}"
        for row in self._rows:
            if "against_first" in row and row["path"]:
                test = difference_text(row["against_first"])
                yield f"{row['name']} against {self._rows[0]['name']}: {test}"
        if len(self.seeds) == 1:
            yield f"Intervals cover {coverage}; give --seeds 3 or more for a verdict."
        else:
            luck = any("baseline" in row for row in self._rows)
            yield f"Intervals cover {coverage}{'; differences, also the luck of a draw' * luck}."

    def _errors_by_utterance(self) -> Iterator[list[object]]:
        for arm, systems in self.decoded.items():
            for seed, system in zip(self.seeds, systems, strict=True):
                counts = system.edits.lengths.tolist(), system.edits.errors.tolist()
                for item, tokens, errors in zip(self.test.items, *counts, strict=True):
                    yield [arm.name, seed, item.id, item.speaker, tokens, errors]


def _listed(item: Item) -> str:
    return item.source.corpus.listed([item.id])[0]


def _cells(row: Row) -> list[object]:
    test = row.get("against_random", {})
    numbers = [row["hours"], row["error_rate"], *row["interval"]]
    numbers += [test.get("difference"), *test.get("interval", (None, None))]
    *figures, hours = (n and round(n, 4) for n in (*numbers, row.get("worth", {}).get("hours")))
    return [row["name"], *figures, test.get("verdict"), hours]


def _write_sentences(path: Path, sentences: Sentences) -> None:
    write_lines(path, (" ".join([_table_id(utt), *said]) for utt, said in sentences.items()))


def _table_id(utt: str) -> str:
    """A manifest's id may hold spaces, which a table's may not."""
    return "_".join(utt.split())
