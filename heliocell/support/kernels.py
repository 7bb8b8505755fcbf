"""Compiles the per-slot inner loops with Numba.

A kernel allocates nothing: its caller passes scratch arrays. Agents import no kernel, so they
stay small and start quickly.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from heliocell.support.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba readies its whole compiler, SciPy included, before it loads anything from disk.

    Kernels need none of that to run, and it would be a third of a daemon's start-up.
    """

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return self._load_overload(signature, context)
        except (AttributeError, TypeError, OSError):  # Another Numba, or a file that has gone.
            return super().load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the result on disk if possible."""
    compiled = numba.njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        with suppress(RuntimeError):  # No folder is writable.
            compiled._cache = _QuickCache(function)
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = theirs
