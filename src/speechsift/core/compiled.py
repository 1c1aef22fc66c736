"""The one way to compile a hot loop: cached on disk, and free of the GIL."""

from __future__ import annotations

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^ *(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Decorate as ``@compiled``, or with numba's options as ``@compiled(fastmath=True)``."""

    def compile_function(function: Function) -> Function:
        # numba names its cache after the function, and checks the function's own file alone. But
        # the machine code also holds the functions, constants and tuples of other files.
        name = function.__qualname__
        function.__qualname__ = f"{name}_{_sources_digest(function.__module__)}"
        try:
            return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # neither the install nor the home folder is writable
            cached = _use_temporary_cache()
            return cast(Function, numba.njit(cache=cached, nogil=True, **options)(function))
        finally:
            function.__qualname__ = name

    return compile_function(function) if function else compile_function


@cache
def _sources_digest(module: str) -> str:
    """A digest of a module, and of all the modules of its package that it imports, in turn."""
    package = module.partition(".")[0]
    root = Path(sys.modules[package].__file__ or "").parent.parent
    digest, names = hashlib.sha256(), [module]
    for name in names:
        source, imported = _read_module(root, name)
        digest.update(source)
        names += (other for other in imported if other not in names)
    return digest.hexdigest()[:12]


@cache
def _read_module(root: Path, module: str) -> tuple[bytes, list[str]]:
    """A module's source, and what it imports from its package that may itself be a module."""
    path = root.joinpath(*module.split("."))
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    source = files[0].read_bytes() if files else b""
    imported: list[str] = []
    for parent, listed in _IMPORT.findall(source.decode()):
        names = re.findall(r"[\w.]+", listed)
        imported += [parent, *(f"{parent}.{name}" for name in names)] if parent else names
    package = module.partition(".")[0]
    return source, [name for name in imported if name.startswith(f"{package}.")]


def _use_temporary_cache() -> bool:
    """Point numba at a folder that only this user can write, since it holds machine code."""
    folder = Path(tempfile.gettempdir(), f"speechsift-numba-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        return False
    vars(numba.config)["CACHE_DIR"] = str(folder)
    return True
