"""Finds the commands and the report's sections by where their files are, importing none early."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from speechsift.runtime.sections import StageReport

_PACKAGE = Path(__file__).parent.parent
# The folders that have `commands/`, in the order of the help.
_GROUPS = {
    "stages/*": "Stages",
    "evaluation": "Evaluation",
    "recognizer": "Recogniser",
    "tools": "Tools",
}


class CommandFile(NamedTuple):
    """A module with a function of its own name, whose first line says what that does."""

    path: Path
    group: str

    def load(self) -> Callable[..., Any]:
        return getattr(import_module(_module_name(self.path)), self.path.stem)

    def purpose(self) -> str:
        with open(self.path, encoding="utf-8") as source:
            return source.readline().strip().strip('"')


def command_files() -> dict[str, CommandFile]:
    return {
        path.stem: CommandFile(path, group)
        for folder, group in _GROUPS.items()
        for path in sorted(_PACKAGE.glob(f"{folder}/commands/[a-z]*.py"), key=lambda p: p.stem)
    }


def stage_reports() -> list[StageReport]:
    modules = map(_module_name, _PACKAGE.glob("stages/*/report.py"))
    return sorted((import_module(name).REPORT for name in modules), key=lambda r: r.place)


def _module_name(path: Path) -> str:
    return ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)
