"""Decorators that make one function a typed Python call and a shell command."""

from __future__ import annotations

import errno
import functools
import inspect
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol

from speechsift.core.progress import log
from speechsift.core.receipts import Receipt, watch
from speechsift.errors import InputError, MarkupError, SpeechsiftError, UsageError
from speechsift.formats.summary import FILE_NAME, Summary, plain, read_summary, write_summary
from speechsift.formats.tables import table_path
from speechsift.formats.text import legacy_encoding
from speechsift.runtime import ownership, stamp
from speechsift.runtime.jobs import Jobs
from speechsift.runtime.options import Input, Parameter, RunOption, describe
from speechsift.runtime.output import SafeOutput

P = ParamSpec("P")

UP_TO_DATE = "%s is up to date"


class Run:
    """What a stage works with.

    It writes into `dir`, which becomes `final_dir` once the stage has succeeded, so a path
    stored in a file (an `.scp`) must name `final_dir`. `scratch` is for intermediate files, and
    outlives a kill or a failed launcher job, so that finished work is not repeated.
    """

    def __init__(self, output: SafeOutput, jobs: Jobs) -> None:
        self.dir = output.staging
        self.scratch = output.scratch
        self.map = jobs.map
        self.extra_inputs: list[Path] = []
        self._output = output

    @property
    def final_dir(self) -> Path:
        return Path(table_path(self._output.final))

    def overlaps(self, path: Path) -> bool:
        """Whether this path is in the output dir."""
        return path.resolve().is_relative_to(self._output.final)

    def keep_scratch(self) -> None:
        """Keep `scratch` after an error or Ctrl-C as well, for a stage that resumes from it."""
        self._output.keep_scratch = True

    def depends_on(self, *paths: Path) -> None:
        """Name files that were read though no argument names them, such as a grammar's imports."""
        self.extra_inputs.extend(paths)


class FailedCheckError(SpeechsiftError):
    """A check did its work, and found what it was to fail on. Its `summary` is still printed."""

    def __init__(self, message: str, summary: Summary) -> None:
        super().__init__(message, summary)
        self.summary = summary

    def __str__(self) -> str:
        return str(self.args[0])


class Outcome(Protocol):
    """What a stage's body may return in place of writing: a result that `in_memory` can give."""

    @property
    def summary(self) -> Summary: ...

    def write(self, folder: Path) -> None: ...


@dataclass(frozen=True)
class Command:
    """A command's description, from which its checks and its command line are made."""

    body: Callable[..., Any]
    example: str
    writes_dir: bool
    groups: Mapping[str, str] = field(default_factory=dict)
    reusable: bool = False  # of a tool

    @property
    def name(self) -> str:
        return self.body.__name__

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        signature = inspect.signature(self.body)
        return signature.replace(parameters=list(signature.parameters.values())[self.writes_dir :])

    @functools.cached_property
    def parameters(self) -> list[Parameter]:
        return describe(self.body, self.signature)

    def request(self, values: dict[str, Any]) -> Summary:
        """The arguments that decide the result."""
        recorded = [p for p in self.parameters if not isinstance(p.option, RunOption)]
        inputs = {
            p.name: p.recorded(values[p.name]) for p in recorded if isinstance(p.option, Input)
        }
        options = {p.name: values[p.name] for p in recorded if p.name not in inputs}
        return Summary(stage=self.name, inputs=plain(inputs), options=plain(options))

    def call(
        self, given: dict[str, Any], *, reuse: bool = False, receipt: Receipt | None = None
    ) -> Summary:
        """A `receipt` gathers the paths on which it rests that the result is up to date."""
        values = {p.name: p.checked(given.get(p.name, p.default)) for p in self.parameters}
        request = self.request(values)
        with _system_errors(), legacy_encoding(values.get("encoding")), ExitStack() as cleanup:
            paths = self._readable_inputs(values, cleanup)
            try:
                if not self.writes_dir:
                    return self._run_tool(values, request, paths, receipt)
                summary, state = self._run_stage(values, request, paths, reuse, receipt)
            except MarkupError as error:
                remedy = error.remedy + self._way_to_read_lines(Path(error.path or ""), values)
                raise InputError(error.cause, remedy, error.path) from None
        if receipt:  # only now, since putting the output in place changes its files' status
            with receipt:
                watch(Path(values["output_dir"], FILE_NAME))
                receipt.is_void |= not stamp.is_current(Path(values["output_dir"]), state)
        return summary

    def _way_to_read_lines(self, path: Path, values: dict[str, Any]) -> str:
        """Names the option, if this command has one, that takes this input as bare lines."""
        options = {f"{p.name}_format" for p in self.parameters if path in p.paths(values[p.name])}
        for option in (p for p in self.parameters if p.name in {*options, "text_format"}):
            for value in {"plain", "lines"}.intersection(option.choices):
                return f". If its lines are sentences after all, add {option.flag} {value}"
        return ""

    def _readable_inputs(self, values: dict[str, Any], cleanup: ExitStack) -> list[Path]:
        """Check that the inputs exist, and put pipes into files, since readers look twice."""
        paths = []
        for parameter in self.parameters:
            for path in parameter.paths(values[parameter.name]):
                if not path.exists():
                    raise InputError("no such file or folder", f"Check {parameter.flag}", path)
                if path.is_fifo() and not parameter.many:
                    copy = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), path.name)
                    with open(path, "rb") as source, open(copy, "wb") as target:
                        shutil.copyfileobj(source, target)
                    values[parameter.name], path = str(copy), copy
                paths.append(path)
        return paths

    def _run_tool(
        self, values: dict[str, Any], request: Summary, paths: list[Path], receipt: Receipt | None
    ) -> Summary:
        with receipt or nullcontext():
            if receipt:  # which watches all that goes into the state
                stamp.input_state(request, paths, Path(os.devnull), thorough=True)
            return _completed(self.body(**values), request)

    def _run_stage(
        self,
        values: dict[str, Any],
        request: Summary,
        paths: list[Path],
        reuse: bool,
        receipt: Receipt | None,
    ) -> tuple[Summary, str]:
        started = time.monotonic()
        with SafeOutput(Path(values["output_dir"]), paths) as output:
            thorough = reuse or bool(values.get("cmd"))
            with receipt or nullcontext():
                state = stamp.input_state(request, paths, output.final, thorough=thorough)
            if reuse and stamp.is_current(output.final, state):
                log.info(UP_TO_DATE, values["output_dir"])
                return read_summary(output.final), state
            if reuse:  # in a recipe's log, this says whose figures follow
                log.info("Making %s", values["output_dir"])
            output.begin(self.name, state)
            with (
                _logging_to(output.staging / "log" / f"{self.name}.log"),
                Jobs(
                    output, values.get("nj", 1), values.get("cmd"), values.get("encoding")
                ) as jobs,
            ):
                log.debug("%s %s", self.name, values)
                run = Run(output, jobs)
                if not isinstance(result := self.body(run, **values), Summary):
                    result.write(output.staging)
                    result = result.summary
                summary = _completed(result, request)
                summary.files = ownership.result_files(output.staging)
                write_summary(output.staging, summary)
                log.debug("finished in %.2f s", time.monotonic() - started)
            if reuse:
                stamp.write(output.staging, state, run.extra_inputs, summary.files)
            output.commit(run.extra_inputs)
        return summary, state


def stage(
    *, example: str, groups: Mapping[str, str] | None = None
) -> Callable[[Callable[Concatenate[Run, P], Summary | Outcome]], Callable[P, Summary]]:
    """Mark a command that writes a folder. Its body takes a `Run` first, and an `output_dir`.

    Parameters named `nj`, `cmd` and `encoding` take effect without the body's help.
    `groups` divides a long help: each heading, with the name of the first option under it.
    """
    return lambda body: _as_function(Command(body, example, True, groups or {}))


def tool(
    *, example: str, reusable: bool = False
) -> Callable[[Callable[P, Summary]], Callable[P, Summary]]:
    """Mark a command that has no output folder of its own.

    It is `reusable` if it does the same while its inputs, and the paths that it gives to `watch`,
    stay as they are.
    """
    return lambda body: _as_function(Command(body, example, writes_dir=False, reusable=reusable))


@contextmanager
def in_memory(function: Callable[..., Summary], **given: Any) -> Iterator[tuple[Any, Summary]]:
    """Run a stage whose body returns an `Outcome`, and give that and its summary, unwritten.

    An input may be any object that the stage's reader takes in place of a path.
    """
    command: Command = vars(function)["command"]
    if given.get("cmd"):
        raise UsageError(f"cmd needs files that the jobs share, so call {command.name}.")
    with _system_errors(), tempfile.TemporaryDirectory() as folder:
        given = command.signature.bind(**given, output_dir=Path(folder, "unused")).arguments
        values = {}
        for p in command.parameters:
            value = given.get(p.name, p.default)
            values[p.name] = value if p.is_object(value) else p.checked(value)
        with (
            legacy_encoding(values.get("encoding")),
            SafeOutput(Path(values["output_dir"]), []) as output,
            Jobs(output, values.get("nj", 1), None, None) as jobs,
        ):
            output.begin(command.name, "")
            outcome = command.body(Run(output, jobs), **values)
            yield outcome, _completed(outcome.summary, command.request(values))


def _as_function(command: Command) -> Callable[..., Summary]:
    @functools.wraps(command.body)
    def function(*args: Any, **kwargs: Any) -> Summary:
        return command.call(command.signature.bind(*args, **kwargs).arguments)

    vars(function).update(__signature__=command.signature, command=command)
    return function


def _completed(summary: Summary, request: Summary) -> Summary:
    """The result with its request, in the plain types that `summary.json` gives back."""
    return replace(
        request,
        inputs=request.inputs | summary.inputs,  # a stage may say what it took by default
        lines=summary.lines,
        before=plain(summary.before),
        after=plain(summary.after),
        details=plain(summary.details),
    )


@contextmanager
def _system_errors() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise SpeechsiftError("Out of memory. Give the job more, or use less data.") from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some disk space and run again; any earlier output is as it was"
            raise InputError(f"cannot write the output: {error.strerror}", remedy) from None
        remedy = "Check the path and its permissions"
        raise InputError(error.strerror or str(error), remedy, error.filename) from None


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """Say nothing: a full disk is reported once, by the write that needed it."""


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    path.parent.mkdir(exist_ok=True)
    handler = _LogFile(path, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    handlers: list[logging.Handler] = [handler]
    if not log.hasHandlers() and logging.lastResort:
        handlers.append(logging.lastResort)  # a Python caller still sees warnings
    for added in handlers:
        log.addHandler(added)
    try:
        yield
    finally:
        for added in handlers:
            log.removeHandler(added)
        handler.close()
