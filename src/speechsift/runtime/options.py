"""Annotations that give each parameter its default, help and range in one place."""

from __future__ import annotations

import inspect
import math
import numbers
import os
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from speechsift.errors import UsageError

StrPath = str | Path


@dataclass(frozen=True)
class Option:
    """A setting. `min` and `max` are inclusive; `above` is exclusive."""

    help: str
    min: float | None = None
    max: float | None = None
    above: float | None = None


@dataclass(frozen=True)
class Input(Option):
    """A file or folder to read: it must exist, is never written, and a change redoes the stage.

    `keywords` are values that name no path, such as ``uniform``.
    """

    keywords: tuple[str, ...] = ()


@dataclass(frozen=True)
class RunOption(Option):
    """A setting that cannot change the result, so it goes in the log and not in the summary."""


OutputDir = Annotated[StrPath, RunOption("Folder to write; replaced whole, or left as it was.")]
Seed = Annotated[int, Option("Seed of the random choices.", min=0, max=2**32 - 1)]
NumJobs = Annotated[int, RunOption("Number of parallel jobs; the result is the same.", min=1)]
Cmd = Annotated[
    str | None,
    RunOption("Job launcher with its options, such as 'queue.pl --mem 4G'; else local workers."),
]
Encoding = Annotated[
    str | None, Option("Encoding of the files that are not Unicode; else Windows-1252.")
]

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Parameter:
    """One parameter of a command, as its signature describes it."""

    name: str
    option: Option
    kind: type
    choices: tuple[Any, ...]
    many: bool
    positional: bool
    default: Any

    @property
    def flag(self) -> str:
        return self.name.upper() if self.positional else "--" + self.name.replace("_", "-")

    def values(self, value: Any) -> list[Any]:
        if value is None:
            return []
        return list(value) if self.many and isinstance(value, list | tuple) else [value]

    def paths(self, value: Any) -> list[Path]:
        """The files and folders that this value tells the command to read."""
        if not isinstance(self.option, Input):
            return []
        return [Path(item) for item in self.values(value) if item not in self.option.keywords]

    def is_object(self, value: Any) -> bool:
        """Whether this is an input that is given as itself, and not by its path."""
        is_named = value is None or isinstance(value, str | os.PathLike)
        return isinstance(self.option, Input) and not self.many and not is_named

    def recorded(self, value: Any) -> Any:
        """The value as the summary gives it."""
        return f"<{type(value).__name__}>" if self.is_object(value) else value

    def checked(self, value: Any) -> Any:
        """The value in its declared type, so that Python and the shell give the same summary."""
        if value is None and self.default is None:
            return None
        if self.many:
            return tuple(self._checked_item(item) for item in self.values(value))
        return self._checked_item(value)

    def _checked_item(self, value: Any) -> Any:
        accepted: dict[type, Any] = {int: numbers.Integral, float: numbers.Real}
        if self.kind is str and isinstance(value, os.PathLike):
            value = os.fspath(value)
        if not isinstance(value, accepted.get(self.kind, self.kind)):
            raise UsageError(f"{self.flag} takes {self.kind.__name__} values, not {value!r}.")
        value = self.kind(value)
        if self.choices and value not in self.choices:
            choices = ", ".join(map(str, self.choices))
            raise UsageError(f"{self.flag} is one of {choices}, not {value!r}.")
        if isinstance(value, float) and not math.isfinite(value):
            raise UsageError(f"{self.flag} must be a finite number, not {value}.")
        if value == "" and (self.positional or isinstance(self.option, Input)):
            raise UsageError(f"{self.flag} is empty.")
        if self.option.min is not None and value < self.option.min:
            raise UsageError(f"{self.flag} must be at least {self.option.min}, not {value}.")
        if self.option.max is not None and value > self.option.max:
            raise UsageError(f"{self.flag} must be at most {self.option.max}, not {value}.")
        if self.option.above is not None and value <= self.option.above:
            raise UsageError(f"{self.flag} must be above {self.option.above}, not {value}.")
        return value


def describe(function: Callable[..., Any], signature: inspect.Signature) -> list[Parameter]:
    hints = get_type_hints(function, include_extras=True)
    parameters = []
    for name, declared in signature.parameters.items():
        hint, option = get_args(_shell_type(hints[name]))
        hint = _shell_type(hint)
        many = get_origin(hint) is Sequence
        if many:
            hint = _shell_type(get_args(hint)[0])
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        kind = type(choices[0]) if choices else hint
        positional = declared.kind is not declared.KEYWORD_ONLY
        parameters.append(
            Parameter(name, option, kind, choices, many, positional, declared.default)
        )
    return parameters


def _shell_type(hint: Any) -> Any:
    """The member of a union that the shell gives: a sequence if there is one, else the first."""
    if get_origin(hint) not in (Union, types.UnionType):
        return hint
    members = get_args(hint)
    return next((member for member in members if get_origin(member) is Sequence), members[0])
