"""Imports the libraries of an optional extra, or says how to install them."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from speechsift.errors import SpeechsiftError


class MissingExtra(SpeechsiftError, ImportError):
    """A library of the extra is absent or does not load."""


def require(name: str, extra: str = "neural") -> ModuleType:
    try:
        return import_module(name)
    except (ImportError, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise MissingExtra(
            f"This needs {name}, which cannot be imported ({reason}). "
            f"Install it with: pip install 'speechsift[{extra}]'"
        ) from None
