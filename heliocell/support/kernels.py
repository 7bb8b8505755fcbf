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
from heliocell.support.kernel_fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])


_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PRIVATE_METHODS = ("_index_key", "_load_overload")


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, with a stricter key and a quicker load.

    It relies on private methods. With a Numba that lacks them, there is no cache.
    """

    def _index_key(self, signature: Any, codegen: Any) -> object:
        argument_types = getattr(signature, "args", signature)
        return fingerprint(self._py_func, argument_types), repr(_OPTIONS), codegen.magic_tuple()

    def load_overload(self, signature: object, context: object) -> object:
        """Numba would first ready its whole compiler: a third of a daemon's start-up."""
        try:
            return self._load_overload(signature, context)
        except OSError:  # The folder cannot be read, so the kernel is compiled.
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # On a full disk, the next run compiles it again.
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the result on disk if possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not all(hasattr(FunctionCache, name) for name in _PRIVATE_METHODS):
        return cast(Function, compiled)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        with suppress(RuntimeError):  # No folder is writable.
            compiled._cache = _KernelCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)
