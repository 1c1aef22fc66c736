"""Compare systems: error rates with intervals, and paired tests."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.lexicon import Lexicon, read_lexicon
from speechsift.formats.summary import Summary, read_summary
from speechsift.formats.tables import read_table
from speechsift.recognizer.engine import error_rates
from speechsift.recognizer.engine.error_rates import CONFIDENCE, Edits
from speechsift.recognizer.scores import (
    HYPOTHESES,
    REFERENCES,
    Sentences,
    interval_text,
    rate_name,
    require_words,
    short_names,
)
from speechsift.runtime.command import tool
from speechsift.runtime.options import Encoding, Input, Seed, StrPath
from speechsift.text.spelling import Speller, match_words


@tool(example="speechsift score exp/decode/tree exp/decode/map")
def score(
    systems: Annotated[
        Sequence[StrPath], Input("Outputs of recognize, or files of 'id words' lines.")
    ],
    *,
    baseline: Annotated[
        StrPath | None, Input("System that the others are tested against; else the first.")
    ] = None,
    ref: Annotated[
        StrPath | None, Input("Data dir or text file with the truth; else each system's ref.txt.")
    ] = None,
    lexicon: Annotated[
        StrPath | None,
        Input("Lexicon, dict dir or lang dir: score words as their first pronunciations' phones."),
    ] = None,
    seed: Seed = 0,
    encoding: Encoding = None,
) -> Summary:
    """Print each system's scores, and test its difference from a baseline.

    Intervals and the paired bootstrap resample utterances. McNemar's test counts the sentences
    that only one of the two systems has right.
    """
    paths = [Path(path) for path in systems]
    if not paths:
        raise UsageError("Give at least one system to score.")
    base = Path(baseline or paths[0])
    base = next((path for path in paths if path.samefile(base)), base)
    paths = list(dict.fromkeys(paths if base in paths else [base, *paths]))
    units = _units(paths, of_words=bool(ref or lexicon))
    spellings = read_lexicon(lexicon) if lexicon else None
    truths = {path: _truth(path, ref) for path in paths}
    edits = {path: _edits(path, truths[path], spellings) for path in paths}
    rows = []
    for name, path in zip(short_names(paths), paths, strict=True):
        row = {"name": name, **asdict(error_rates.score(edits[path], seed)), "comparison": None}
        if path != base:
            if _lengths(truths[path]) != _lengths(truths[base]):
                cause = f"was not scored on the same text as {base}, so the two cannot be paired"
                raise InputError(cause, "Score them separately, or give one --ref", path)
            row["comparison"] = asdict(error_rates.compare(edits[base], edits[path], seed))
        rows.append(row)
    units = "phone" if lexicon else units
    return Summary(_table(rows, units), details={"units": units, "systems": rows})


def _units(paths: list[Path], of_words: bool) -> str:
    recorded = (path for path in paths if (path / "summary.json").is_file())
    phones = [path for path in recorded if read_summary(path).details.get("units") == "phone"]
    if phones and (of_words or len(phones) < len(paths)):
        cause = "holds phones, which cannot be scored beside words or against them"
        raise InputError(cause, "Score phone loops on their own", phones[0])
    return "phone" if phones else "word"


def _truth(system: Path, ref: StrPath | None) -> Sentences:
    if ref is not None:
        path = DataDir(ref).file("text") if Path(ref).is_dir() else Path(ref)
    elif not (path := system / REFERENCES).is_file():
        raise InputError(f"has no {REFERENCES} to score against", "Give --ref", system)
    truth = _read(path)
    require_words(truth, path)
    return truth


def _edits(system: Path, truth: Sentences, lexicon: Lexicon | None) -> Edits:
    path = system / HYPOTHESES if system.is_dir() else system
    said = _read(path)
    if said and said.keys().isdisjoint(truth):
        raise InputError("has no utterance of the references", "Check the paths and ids", path)
    if extra := sorted(said.keys() - truth.keys()):
        log.warning("%s: not scored, for want of a reference: %s", path, some(extra))
    if missing := sorted(truth.keys() - said.keys()):
        log.warning("%s: scored as empty, for want of a line: %s", path, some(missing))
    speller = Speller(word for words in truth.values() for word in words)
    wanted = [list(words) for words in truth.values()]
    found = [[speller.match(word) or word for word in said.get(utt, ())] for utt in truth]
    if lexicon:
        counts = Counter(word for words in wanted + found for word in words)
        known = match_words(counts, lexicon.first, path).known
        phones = {word: lexicon.first[known[word]] if word in known else [word] for word in counts}
        wanted, found = (
            [[p for w in s for p in phones[w]] for s in side] for side in (wanted, found)
        )
    return error_rates.count_edits(wanted, found)


def _read(path: Path) -> Sentences:
    return {utt: line.split() for utt, line in sorted(read_table(path, allow_empty=True).items())}


def _lengths(sentences: Sentences) -> dict[str, int]:
    return {utt: len(words) for utt, words in sentences.items()}


def _table(rows: list[dict[str, Any]], units: str) -> list[str]:
    header = ["System", f"{rate_name(units)} %", f"{CONFIDENCE:.0%} interval"]
    table = [[*header, "Accuracy", "Correct", "Sentences"]]
    if len(rows) > 1:
        table[0] += ["Difference", "Bootstrap p", "McNemar p"]
    for row in rows:
        cells = [row["name"], f"{row['error_rate']:.2f}", interval_text(row["interval"])]
        cells += [f"{row[key]:.2f}" for key in ("accuracy", "correctness", "sentence_accuracy")]
        if test := row["comparison"]:
            p_values = (test["bootstrap_p"], test["mcnemar_p"])
            cells.append(f"{test['difference']:+.2f}")
            cells += ["<0.001" if p < 0.001 else f"{p:.3f}" for p in p_values]
        elif len(rows) > 1:
            cells += ["baseline", "", ""]
        table.append(cells)
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, rest, widths)]).rstrip()
        for name, *rest in table
    ]
