"""Compare systems: error rates with intervals, and paired tests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

from speechsift.errors import UsageError
from speechsift.evaluation.scoring.systems import score_systems
from speechsift.evaluation.scoring.tokens import Comparing, Units
from speechsift.evaluation.scoring.transcripts import runs_of
from speechsift.evaluation.table import aligned, difference_text
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.summary import Summary
from speechsift.recognizer.engine.intervals import CONFIDENCE
from speechsift.recognizer.scores import interval_text, rate_name, short_names
from speechsift.runtime.command import tool
from speechsift.runtime.options import Encoding, Input, Option, Seed, StrPath


@tool(example="speechsift score exp/decode/tree exp/decode/map")
def score(
    systems: Annotated[
        Sequence[StrPath],
        Input(
            "Outputs of recognize, files of 'id words' or 'words (id)' lines, or folders that "
            "have one of these for each training seed, named seed0, seed1 and so on."
        ),
    ],
    *,
    baseline: Annotated[
        StrPath | None, Input("System that the others are tested against; else the first.")
    ] = None,
    ref: Annotated[
        StrPath | None, Input("Corpus or text file with the truth; else each system's ref.txt.")
    ] = None,
    lexicon: Annotated[
        StrPath | None,
        Input("Lexicon, dict dir or lang dir: score words as their first pronunciations' phones."),
    ] = None,
    units: Annotated[
        Units | None, Option("What to count; else words, or characters in text without spaces.")
    ] = None,
    ignore_case: Annotated[
        bool | None, Option("Else case counts only where references and systems both use it.")
    ] = None,
    ignore_punctuation: Annotated[bool, Option("Drop the punctuation around words.")] = False,
    seed: Seed = 0,
    encoding: Encoding = None,
) -> Summary:
    """Print each system's scores, and test its difference from a baseline.

    Intervals and p cover the test speakers, or the utterances where no speakers are known, and the
    training seeds where several are given. McNemar's test counts the sentences that only one of
    the two systems has right.
    """
    paths = [Path(path) for path in systems]
    if not paths:
        raise UsageError("Give at least one system to score.")
    if lexicon and units:
        raise UsageError("--lexicon scores phones, so it takes no --units.")
    base = Path(baseline or paths[0])
    base = next((path for path in paths if path.samefile(base)), base)
    paths = list(dict.fromkeys(paths if base in paths else [base, *paths]))
    names = short_names(paths)
    runs, base_name = dict(zip(names, map(runs_of, paths), strict=True)), names[paths.index(base)]
    how = Comparing(
        units, ignore_case, ignore_punctuation, read_lexicon(lexicon) if lexicon else None
    )
    scored = score_systems(runs, base_name, Path(ref) if ref else None, how, seed)
    lines = [*_table(scored.rows, scored.units), *_verdicts(scored.rows, base_name)]
    lines += [f"Intervals cover {scored.covers}.", *scored.notes]
    details = {"units": scored.units, "covers": scored.covers, "systems": scored.rows}
    return Summary(lines, details=details)


def _table(rows: list[dict[str, Any]], units: str) -> list[str]:
    header = ["System", f"{rate_name(units)} %", f"{CONFIDENCE:.0%} interval"]
    table = [[*header, "Accuracy", "Correct", "Sentences"]]
    if len(rows) > 1:
        table[0] += ["Difference", "p", "McNemar p"]
    for row in rows:
        cells = [row["name"], f"{row['error_rate']:.2f}", interval_text(row["interval"])]
        cells += [f"{row[key]:.2f}" for key in ("accuracy", "correctness", "sentence_accuracy")]
        if test := row["comparison"]:
            p_values = (test["p_value"], test["mcnemar_p"])
            cells.append(f"{test['difference']:+.2f}")
            cells += ["-" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}" for p in p_values]
        elif len(rows) > 1:
            cells += ["baseline", "", ""]
        table.append(cells)
    return aligned(table)


def _verdicts(rows: list[dict[str, Any]], baseline: str) -> Iterator[str]:
    for row in rows:
        if test := row["comparison"]:
            yield f"{row['name']} against {baseline}: {difference_text(test)}"
