"""Make one self-contained HTML report from any stage outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

from speechsift.errors import InputError, some
from speechsift.evaluation.commands.score import score
from speechsift.evaluation.report.outputs import Output, Outputs
from speechsift.evaluation.report.page import GENERATOR, Effect, Row, TestSet, render
from speechsift.formats.summary import FILE_NAME, Summary
from speechsift.formats.text import read_text, replace_file
from speechsift.recognizer.scores import REFERENCES, interval_text, rate_name, short_names
from speechsift.runtime.command import tool
from speechsift.runtime.options import Input, Option, StrPath
from speechsift.runtime.registry import stage_reports


@tool(example="speechsift report exp\nspeechsift report --output select.html exp/select")
def report(
    folders: Annotated[Sequence[StrPath], Input("Stage outputs, or folders that hold them.")],
    *,
    output: Annotated[StrPath, Option("The page to write.")] = "report.html",
) -> Summary:
    """Make a page with each stage's figures, charts and effect on the error rate.

    An effect is shown where two outputs of recognize were made alike but for that stage.
    """
    outputs = Outputs(map(Path, folders))
    rows, test_sets = list(_rows(outputs)), _test_sets(outputs.systems())
    if not rows and not test_sets:
        cause = f"there is no output of a stage or of recognize in {some(folders)}"
        raise InputError(cause, f"Give folders that have a {FILE_NAME}, such as exp")
    _replace(Path(output), render(rows, test_sets))
    lines = [line for row in rows for line in _row_lines(row)]
    lines += [line for test_set in test_sets for line in _table_lines(test_set)]
    effects = {str(row.output.path): vars(row.effect) for row in rows if row.effect}
    return Summary([*lines, "", f"Report: {output}"], details={"effects": effects})


def _rows(outputs: Outputs) -> Iterator[Row]:
    for stage_report in stage_reports():
        stage, baselines = stage_report.stage, stage_report.baselines
        found = outputs.of_stage(stage)
        shown = [o for o in found if o.summary.options.get("method") not in baselines] or found
        for output in shown:
            try:
                section = stage_report.section(output.summary)
            except (LookupError, TypeError, ValueError, AttributeError):
                cause = f"lacks the figures of {stage}"
                raise InputError(cause, "Run that stage again", output.path / FILE_NAME) from None
            pair = outputs.fair_pair(output)
            yield Row(output, section, _effect(*pair) if pair else None)


def _effect(baseline: Output, system: Output) -> Effect | None:
    if read_text(baseline.path / REFERENCES) != read_text(system.path / REFERENCES):
        return None
    details = score([baseline.path, system.path]).details
    theirs, ours = details["systems"]
    test, units = ours["comparison"], rate_name(details["units"])
    return Effect(ours["name"], theirs["name"], units, test["difference"], *test["interval"])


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
