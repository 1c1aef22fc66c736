"""Finds stage outputs, and the two decoded systems that differ by one of them alone."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats.summary import FILE_NAME, Summary, read_summary
from speechsift.formats.text import read_lines

# These set a system's decoding weights, and are no part of what is being compared.
_TUNING_INPUTS = ("dev", "weights_from")


@dataclass(frozen=True)
class Output:
    path: Path  # as the user would type it
    summary: Summary

    def locate(self, given: Any) -> Path | None:
        """Where an input is now: it was typed in the working dir, or in a folder above this one."""
        if not isinstance(given, str):
            return None
        places = (base / given for base in (*self.path.resolve().parents, Path()))
        return next((place.resolve() for place in places if place.exists()), None)


class Outputs:
    """The outputs in and below some folders, in the order of their names."""

    def __init__(self, folders: Iterable[Path]) -> None:
        self._by_path = {
            output.path.resolve(): output for folder in folders for output in _search(folder)
        }

    def of_stage(self, stage: str) -> list[Output]:
        return [output for output in self._by_path.values() if output.summary.stage == stage]

    def systems(self) -> list[Output]:
        return [o for o in self.of_stage("recognize") if "error_rate" in o.summary.after]

    def fair_pair(self, output: Output) -> tuple[Output, Output] | None:
        """A baseline and a system that were made alike, but that the system used this output."""
        pairs = [
            (rank, baseline, system)
            for system in self.systems()
            for baseline in self.systems()
            if (rank := self._difference(baseline, system, output))
        ]
        return max(pairs, key=lambda pair: pair[0])[1:] if pairs else None

    def runs_like(self, system: Output) -> list[Output]:
        """The system, and those that were made as it was but for their training seeds."""
        recipe, _ = self._recipe(system, ())
        runs: dict[tuple[Any, ...], Output] = {}
        for other in (system, *self.systems()):
            theirs, seeds = self._recipe(other, ())
            if theirs == recipe:
                runs.setdefault(tuple(seeds[1:]), other)  # decoding draws nothing
        return list(runs.values())

    def trial_of(self, output: Output) -> tuple[Output, dict[str, Any]] | None:
        """An output of evaluate that set this one against random subsets, and its row there.

        Of several, it is that of the largest subset, and then that with the most seeds.
        """
        found = [
            (trial, row)
            for trial in self.of_stage("evaluate")
            for row in trial.summary.details.get("systems", ())
            if "against_random" in row
            and self._maker(trial.locate(row["path"])) is output
            and not _is_chosen_anew(output, trial.path / row["folder"])
        ]
        return max(found, key=lambda pair: _weight(pair[1]), default=None)

    def _recipe(self, output: Output, users: tuple[Output, ...]) -> tuple[Any, list[Any]]:
        """How the output and all its inputs were made, and apart from that their seeds."""
        options, inputs = dict(output.summary.options), {}
        seeds = [options.pop("seed", None)]
        for name, given in output.summary.inputs.items():
            place = output.locate(given)
            if name in _TUNING_INPUTS:
                continue
            if not place or (maker := self._maker(place)) in (None, output, *users):
                inputs[name] = place or given
            elif maker:
                recipe, below = self._recipe(maker, (output, *users))
                inputs[name] = recipe, place.relative_to(maker.path.resolve())
                seeds += below
        return (output.summary.stage, options, inputs), seeds

    def _difference(self, baseline: Output, system: Output, used: Output) -> int | None:
        """0 if the two were made alike, and None if they differ in more than `used`.

        Otherwise, how fair a match the baseline has in its place: 3 for another output of the same
        stage, 2 for anything else, and 1 for nothing.
        """
        theirs, ours = baseline.summary, system.summary
        if (theirs.stage, theirs.options) != (ours.stage, ours.options):
            return None
        rank = 0
        for name, given in ours.inputs.items():
            other = theirs.inputs.get(name)
            here, there = system.locate(given), baseline.locate(other)
            if name in _TUNING_INPUTS or (here or given) == (there or other):
                continue
            made_here, made_there = self._maker(here), self._maker(there)
            if made_here is used and made_there is not used:
                same_stage = made_there and made_there.summary.stage == used.summary.stage
                rank = max(rank, 3 if same_stage else 2 if other else 1)
                continue
            if not made_here or not made_there or made_here in (system, made_there):
                return None
            if (below := self._difference(made_there, made_here, used)) is None:
                return None
            rank = max(rank, below)
        return rank

    def _maker(self, path: Path | None) -> Output | None:
        folders = (path, *path.parents) if path else ()
        return next((self._by_path[f] for f in folders if f in self._by_path), None)


def _weight(row: dict[str, Any]) -> tuple[float, int]:
    return round(row["hours"], 3), len(row["error_rates"])


def _is_chosen_anew(output: Output, systems: Path) -> bool:
    """Whether the systems were trained on utterances that the output no longer lists."""
    lists = [output.path / "utt_list", *sorted(systems.glob("seed*/utt_list"))[:1]]
    ids = [{line for _, line in read_lines(path)} for path in lists if path.is_file()]
    return len(ids) == 2 and not ids[0] >= ids[1]


def _search(folder: Path) -> Iterator[Output]:
    if (folder / FILE_NAME).exists():
        yield Output(folder, read_summary(folder))
        return
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        is_new = (real := os.path.realpath(parent)) not in seen
        seen.add(real)
        folders[:] = sorted(name for name in folders if is_new and not name.startswith("."))
        if is_new and FILE_NAME in files:
            try:
                yield Output(Path(parent), read_summary(parent))
            except InputError as error:
                log.warning("left out of the report: %s", error)
