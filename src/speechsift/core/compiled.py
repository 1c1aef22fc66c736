"""The one way to compile a hot loop: cached on disk, and free of the GIL."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Decorate as ``@compiled``, or with numba's options as ``@compiled(fastmath=True)``."""

    def compile_function(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # neither the install nor the home folder is writable
            cache = _use_temporary_cache()
            return cast(Function, numba.njit(cache=cache, nogil=True, **options)(function))

    return compile_function(function) if function else compile_function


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
