"""Make one self-contained HTML report from any stage outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from speechsift.core.receipts import watch
from speechsift.errors import InputError, some
from speechsift.evaluation.report.outputs import Output, Outputs
from speechsift.evaluation.report.page import GENERATOR, Effect, Row, TestSet, render
from speechsift.evaluation.report.trial import TrialSection, trial_section
from speechsift.evaluation.scoring.systems import score_systems
from speechsift.formats.summary import FILE_NAME, Summary
from speechsift.formats.text import read_text, replace_file
from speechsift.recognizer.scores import REFERENCES, interval_text, rate_name, short_names
from speechsift.runtime.command import tool
from speechsift.runtime.options import Input, Option, StrPath
from speechsift.runtime.registry import stage_reports


@tool(
    example="speechsift report exp\nspeechsift report --output select.html exp/select",
    reusable=True,
)
def report(
    folders: Annotated[Sequence[StrPath], Input("Stage outputs, or folders that hold them.")],
    *,
    output: Annotated[StrPath, Option("The page to write.")] = "report.html",
) -> Summary:
    """Make a page with each stage's figures, charts and effect on the error rate.

    An effect is shown where evaluate has tried the stage's output, or where two outputs of
    recognize were made alike but for that stage.
    """
    outputs = Outputs(map(Path, folders))
    trials = list(map(_trial, outputs.of_stage("evaluate")))
    rows, test_sets = list(_rows(outputs)), _test_sets(outputs.systems())
    if not rows and not test_sets and not trials:
        cause = f"there is no output of a stage or of recognize in {some(folders)}"
        raise InputError(cause, f"Give folders that have a {FILE_NAME}, such as exp")
    _replace(Path(output), render(rows, trials, test_sets))
    lines = [line for row in rows for line in _row_lines(row)]
    lines += [line for test_set in test_sets for line in _table_lines(test_set)]
    lines += [line for trial in trials for line in ("", f"{trial.path}:", *trial.lines)]
    effects = {str(row.output.path): vars(row.effect) for row in rows if row.effect}
    return Summary([*lines, "", f"Report: {output}"], details={"effects": effects})


def _rows(outputs: Outputs) -> Iterator[Row]:
    for stage_report in stage_reports():
        stage, baselines = stage_report.stage, stage_report.baselines
        found = outputs.of_stage(stage)
        shown = [o for o in found if o.summary.options.get("method") not in baselines] or found
        for output in shown:
            with _figures_of(output):
                section = stage_report.section(output.summary)
            yield Row(output, section, _tried(outputs, output) or _paired(outputs, output))


def _trial(output: Output) -> TrialSection:
    with _figures_of(output):
        return trial_section(output.path, output.summary)


@contextmanager
def _figures_of(output: Output) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError):
        cause = f"lacks the figures of {output.summary.stage}"
        raise InputError(cause, "Run that stage again", output.path / FILE_NAME) from None


def _tried(outputs: Outputs, output: Output) -> Effect | None:
    if not (found := outputs.trial_of(output)):
        return None
    details, row = found[0].summary.details, found[1]
    test, units = row["against_random"], rate_name(details["units"])
    baseline = f"{row['baseline']}, on {found[0].summary.inputs['test']}"
    return Effect(row["name"], baseline, units, *_figures(test), details["covers"])


def _paired(outputs: Outputs, output: Output) -> Effect | None:
    if not (pair := outputs.fair_pair(output)):
        return None
    truth, names = read_text(pair[0].path / REFERENCES), short_names([side.path for side in pair])
    if truth != read_text(pair[1].path / REFERENCES):
        return None
    runs = (
        [run.path for run in outputs.runs_like(side) if read_text(run.path / REFERENCES) == truth]
        for side in pair
    )
    scored = score_systems(dict(zip(names, runs, strict=True)), names[0])
    figures = _figures(scored.rows[1]["comparison"])
    return Effect(names[1], names[0], rate_name(scored.units), *figures, scored.covers)


def _figures(test: dict[str, Any]) -> tuple[float, float, float, str]:
    low, high = test["interval"]
    return test["difference"], low, high, test["verdict"]


def _test_sets(systems: list[Output]) -> list[TestSet]:
    groups: dict[tuple[str, str], TestSet] = {}
    for name, system in zip(short_names([s.path for s in systems]), systems, strict=True):
        units = rate_name(system.summary.details["units"])
        key = (units, read_text(system.path / REFERENCES))
        groups.setdefault(key, TestSet(units, [])).systems.append((name, system.summary))
    return list(groups.values())


def _row_lines(row: Row) -> Iterator[str]:
    yield f"{row.section.title}: {row.output.path}"
    yield f"  {row.output.summary.lines[0]}"
    if effect := row.effect:
        yield (
            f"  {effect.rate_name} {effect.difference:+.1f} [{effect.low:+.1f}, {effect.high:+.1f}]"
            f", {effect.verdict}: {effect.system} against {effect.baseline}"
        )
        yield f"  The interval covers {effect.covers}"


def _table_lines(test_set: TestSet) -> Iterator[str]:
    width = max(len("System"), *(len(name) for name, _ in test_set.systems))
    yield ""
    yield f"{'System':{width}}  {test_set.rate_name} %  95% interval"
    for name, summary in test_set.systems:
        rate, interval = summary.after["error_rate"], interval_text(summary.after["interval"])
        yield f"{name:{width}}  {rate:5.1f}  {interval}"


def _replace(path: Path, page: str) -> None:
    if path.exists():
        with open(path, "rb") as file:
            if (head := file.read(1024)) and GENERATOR.encode() not in head:
                raise InputError("is not a speechsift report", "Choose another --output", path)
    with replace_file(path) as file:
        file.write(page.encode(errors="replace"))
    watch(path)
