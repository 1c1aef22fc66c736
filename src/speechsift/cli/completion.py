"""Completion scripts, written out from the commands' signatures so that a Tab starts no Python."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator
from typing import NamedTuple

import click

from speechsift.cli.shell import click_command
from speechsift.runtime.registry import command_files

_BASH = """\
_speechsift() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD - 1]}} words=
  local name=${{COMP_WORDS[0]##*/}} first=1
  case $name in speechsift | speechsift.sh) name=${{COMP_WORDS[1]}} first=2 ;; esac
  name=${{name%.sh}}
  [[ $word != -* ]] || before=-
  if ((COMP_CWORD < first)); then
    words={commands}
  else
    case "${{name//_/-}} ${{before//_/-}}" in
{cases}
    esac
  fi
  COMPREPLY=()
  [[ -z $words ]] || COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _speechsift speechsift speechsift.sh {scripts}"""


class _Flag(NamedTuple):
    name: str
    values: str  # separated by spaces; none for a path or a number
    help: str


def _flags() -> Iterator[tuple[str, str, list[_Flag]]]:
    """Each command's name, purpose and options."""
    for name, file in command_files().items():
        parameters = click_command(vars(file.load())["command"]).params
        flags = [
            _Flag(p.opts[0], " ".join(_values(p)), p.help or "")
            for p in parameters
            if isinstance(p, click.Option)
        ]
        yield (
            name.replace("_", "-"),
            file.purpose(),
            [*flags, _Flag("--help", "", "Show the help.")],
        )


def _values(option: click.Option) -> list[str]:
    is_switch = option.type is click.BOOL
    return ["true", "false"] if is_switch else list(getattr(option.type, "choices", ()))


def _bash() -> str:
    cases, names = [], []
    for name, _, flags in _flags():
        names.append(name)
        choices = {flag.name: flag.values for flag in flags if flag.values}
        for before, words in {"-": " ".join(flag.name for flag in flags), **choices}.items():
            cases.append(f"      '{name} {before}') words={shlex.quote(words)} ;;")
    return _BASH.format(
        commands=shlex.quote(" ".join([*names, "completion", "--help", "--version"])),
        cases="\n".join(cases),
        scripts=" ".join(f"{name}.sh" for name in command_files()),
    )


def _zsh() -> str:
    return f"autoload -U +X bashcompinit && bashcompinit\n{_bash()}"


def _fish() -> str:
    lines = []
    for name, purpose, flags in _flags():
        lines.append(["-n", "__fish_use_subcommand", "-f", "-a", name, "-d", purpose])
        for flag in flags:
            takes = ["-x", "-a", flag.values] if flag.values else ["-r"] * (flag.name != "--help")
            seen = f"__fish_seen_subcommand_from {name}"
            lines.append(["-n", seen, "-l", flag.name[2:], *takes, "-d", flag.help])
    return "\n".join(shlex.join(["complete", "-c", "speechsift", *line]) for line in lines)


SCRIPTS: dict[str, Callable[[], str]] = {"bash": _bash, "zsh": _zsh, "fish": _fish}
