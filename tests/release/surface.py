"""Prints what users can call, as JSON. `stored/surface.json` is its output at commit 1fbfe5b."""

import inspect
import json
import runpy
import sys

import click

import speechsift


def parameters_of(command):
    """Start the command as a user would, and stop once its command line has been built."""
    found = []
    click.Command.main = lambda self, *_, **__: found.extend(self.params)
    sys.argv = ["speechsift", command, "--help"]
    runpy.run_module("speechsift", run_name="__main__")
    return {
        "arguments": [[p.name, p.nargs] for p in found if isinstance(p, click.Argument)],
        "options": {p.opts[0]: described(p) for p in found if isinstance(p, click.Option)},
    }


def described(option):
    is_plain = isinstance(option.default, str | int | float | tuple)
    return {
        "default": option.default if is_plain else None,
        "choices": list(getattr(option.type, "choices", [])),
        "required": option.required,
    }


def signature_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "keywords": [p.name for p in parameters if p.kind is p.KEYWORD_ONLY],
        "required": [p.name for p in parameters if p.default is p.empty],
    }


if __name__ == "__main__":
    names = [name for name in speechsift.__all__ if name not in ("SpeechsiftError", "UsageError")]
    python = {name: signature_of(getattr(speechsift, name)) for name in names}
    commands = {command: parameters_of(command) for command in sys.argv[1:]}
    print(json.dumps({"all": speechsift.__all__, "python": python, "commands": commands}))
