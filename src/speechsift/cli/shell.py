"""Gives a command its command line, in Kaldi's conventions."""

from __future__ import annotations

import inspect
import logging
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

import click

from speechsift.core.progress import log
from speechsift.core.receipts import FOLDER_VARIABLE, Receipt, watch
from speechsift.errors import SpeechsiftError, UsageError
from speechsift.formats.config import read_config
from speechsift.formats.summary import Summary, summary_json
from speechsift.runtime.command import UP_TO_DATE, Command, FailedCheckError
from speechsift.runtime.options import REQUIRED, Input, Parameter

_RUNNING = "Running"
_OF_EVERY_STAGE = ("seed", "nj", "cmd", "encoding")


def run_from_shell(
    function: Callable[..., Summary],
    arguments: Sequence[str] | None = None,
    name: str | None = None,
) -> None:
    """Run a `@stage` or `@tool` function on command-line arguments, and exit."""
    command: Command = vars(function)["command"]
    handler = _Console(logging.INFO)
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        click_command(command).main(arguments, name)
    except SpeechsiftError as error:
        click.echo(f"{command.name}: error: {error}", err=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    finally:
        log.removeHandler(handler)


class _Console(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        line = record.getMessage()
        if record.levelno >= logging.WARNING:
            self.warnings.append(line := f"warning: {line}")
        print(line, file=sys.stderr)


class _CommaList(click.ParamType):
    def __init__(self, item: click.ParamType) -> None:
        self.item = item
        self.name = f"{item.name},..."

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list | tuple) else str(value).replace(",", " ").split()
        return tuple(self.item.convert(item, param, ctx) for item in items)


class _EmptyIsUnset(click.Option):
    """Recipes pass an empty string for a setting that they leave to the stage."""

    def type_cast_value(self, ctx: click.Context, value: Any) -> Any:
        return None if value == "" else super().type_cast_value(ctx, value)


class _GroupedCommand(click.Command):
    def __init__(self, headings: dict[str, str], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._headings = headings

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows.setdefault(self._headings.get(parameter.name or "", _RUNNING), []).append(row)
        for heading in sorted(rows, key=lambda heading: heading == _RUNNING):
            with formatter.section(heading):
                formatter.write_dl(rows[heading])


def _headings(command: Command) -> dict[str, str]:
    """The heading of each option. Those that every stage has go last, under their own."""
    starts = {name: heading for heading, name in command.groups.items()}
    headings, heading = {}, "Options"
    for parameter in command.parameters:
        heading = starts.get(parameter.name, heading)
        if parameter.name not in _OF_EVERY_STAGE:
            headings[parameter.name] = heading
    return headings


def click_command(command: Command) -> click.Command:
    def run(reuse: bool = False, json: bool = False, **values: Any) -> None:
        def show(summary: Summary) -> list[str]:
            lines = [summary_json(summary)] if json else summary.lines
            for line in lines:
                click.echo(line)
            return lines

        receipt = click.get_current_context().ensure_object(Receipt)
        may_repeat = reuse if command.writes_dir else command.reusable
        wanted = receipt if may_repeat and os.environ.get(FOLDER_VARIABLE) else None
        try:
            lines = show(command.call(values, reuse=reuse, receipt=wanted))
        except FailedCheckError as error:
            show(error.summary)
            raise
        if wanted and command.writes_dir:
            _write_receipt(receipt, lines, [UP_TO_DATE % values["output_dir"]])
        elif wanted:
            consoles = (handler for handler in log.handlers if isinstance(handler, _Console))
            _write_receipt(receipt, lines, [line for c in consoles for line in c.warnings])

    positional = [p for p in command.parameters if p.positional]
    arguments = "\n\n".join(f"{p.flag}: {p.option.help}" for p in positional)
    example = "\n".join(f"  {line}" for line in inspect.cleandoc(command.example).splitlines())
    return _GroupedCommand(
        _headings(command),
        command.name,
        callback=run,
        params=[*map(_click_parameter, command.parameters), *_shared_options(command)],
        help=f"{inspect.getdoc(command.body)}\n\n{arguments}",
        epilog=f"\b\nExample:\n{example}",
        context_settings={
            "help_option_names": ["-h", "--help"],
            "max_content_width": 100,
            "token_normalize_func": lambda token: token.replace("_", "-"),
        },
    )


def _write_receipt(receipt: Receipt, lines: list[str], notes: list[str]) -> None:
    with receipt:  # our code and the script's decide what a command line means
        for name, module in list(sys.modules.items()):
            is_ours = name.partition(".")[0] in ("speechsift", "__main__")
            if is_ours and (file := getattr(module, "__file__", None)):
                watch(file)
    texts = ("".join(f"{line}\n" for line in part) for part in (lines, notes))
    out, err = (text.encode(sys.stdout.encoding, "backslashreplace") for text in texts)
    receipt.write(sys.orig_argv[1:], out, err)


def _click_parameter(parameter: Parameter) -> click.Parameter:
    kind: Any = click.types.convert_type(parameter.kind)
    if parameter.choices:
        kind = click.Choice([str(choice) for choice in parameter.choices])
    settings: dict[str, Any] = {"required": True}
    if parameter.default is not REQUIRED:
        settings = {"required": False, "default": parameter.default}
    if parameter.positional:
        settings |= {"nargs": -1} if parameter.many else {}
        return click.Argument([parameter.name], type=kind, **settings)
    is_path = isinstance(parameter.option, Input)
    if is_path:
        # Paths may hold commas, so several are given by repeating the option.
        settings |= {"metavar": "PATH", "multiple": parameter.many}
    elif parameter.many:
        kind = _CommaList(kind)
    elif parameter.kind is bool:
        settings |= {"metavar": "true|false", "is_flag": False}
    shown = ",".join(map(str, parameter.values(settings.get("default"))))
    shown = shown.lower() if parameter.kind is bool else shown
    text = parameter.option.help + (f"  [default: {shown}]" if shown else "")
    option = _EmptyIsUnset if parameter.default is None else click.Option
    return option([parameter.flag, parameter.name], type=kind, help=text, **settings)


def _shared_options(command: Command) -> list[click.Option]:
    def load_config(context: click.Context, _: Any, path: str | None) -> None:
        if not path:
            return
        with context.ensure_object(Receipt):
            watch(path)
        settings = read_config(path)
        options = {p.name: p for p in context.command.params if isinstance(p, click.Option)}
        if unknown := sorted(settings.keys() - options.keys()):
            log.warning("%s: %s has no option %s", path, command.name, ", ".join(unknown))
        context.default_map = {
            name: [value] if options[name].multiple else value
            for name, value in settings.items()
            if name in options and value
        }

    switch: dict[str, Any] = {
        "type": bool,
        "is_flag": False,
        "default": False,
        "metavar": "true|false",
    }
    config = click.Option(
        ["--config"],
        metavar="PATH",
        help="File of name=value settings; the command line wins.",
        is_eager=True,
        expose_value=False,
        callback=load_config,
    )
    as_json = click.Option(["--json"], help="Print the summary as JSON.", **switch)
    reuse = click.Option(
        ["--reuse"],
        help="Skip the work if the output is up to date.  [default: $SPEECHSIFT_REUSE, or false]",
        envvar="SPEECHSIFT_REUSE",
        **switch,
    )
    return [config, reuse, as_json] if command.writes_dir else [config, as_json]
