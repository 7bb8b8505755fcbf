"""Compiles the per-slot inner loops with Numba.

A kernel allocates nothing: its caller passes scratch arrays. Agents import no kernel, so they
stay small and start quickly.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from heliocell.model.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the result on disk if possible."""
    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable.
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = theirs
