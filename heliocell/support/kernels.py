"""Compiles the per-slot inner loops with Numba.

A kernel allocates nothing: its caller passes scratch arrays. Agents import no kernel, so they
stay small and start quickly.
"""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

from heliocell.support.kernel_cache import cache_folder, compiling
from heliocell.support.kernel_fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])


_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PRIVATE_METHODS = ("_index_key", "_load_overload")


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, with a stricter key and a quicker load.

    It relies on private methods. With a Numba that lacks them, there is no cache.
    """

    def __init__(
        self, function: Callable[..., Any], options: object, until_compiled: ExitStack
    ) -> None:
        super().__init__(function)
        self._options, self._until_compiled = repr(options), until_compiled

    def _index_key(self, signature: Any, codegen: Any) -> object:
        argument_types = getattr(signature, "args", signature)
        return fingerprint(self._py_func, argument_types), self._options, codegen.magic_tuple()

    def load_overload(self, signature: object, context: object) -> object:
        """None if this process is to compile the kernel."""
        if found := self._load(signature, context):
            return found
        name = f"{self._py_func.__module__}.{self._py_func.__name__}"
        self._until_compiled.enter_context(compiling(name))
        return self._load(signature, context)  # Another process may have done it meanwhile.

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # On a full disk, the next run compiles it again.
            super().save_overload(signature, compiled)

    def _load(self, signature: object, context: object) -> object:
        """Numba would first ready its whole compiler: a third of a daemon's start-up."""
        try:
            return self._load_overload(signature, context)
        except OSError:  # The folder cannot be read.
            return None


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], is_for_python: bool = True) -> None:
        options = _OPTIONS | {"no_cpython_wrapper": not is_for_python}
        super().__init__(function, targetoptions=options)
        self._until_compiled = ExitStack()
        if not all(hasattr(FunctionCache, name) for name in _PRIVATE_METHODS):
            return
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder())
        try:
            with suppress(RuntimeError):  # No folder is writable.
                self._cache = _KernelCache(function, options, self._until_compiled)
        finally:
            numba.config.CACHE_DIR = users_folder

    @cached_property
    def _numba_type_(self) -> object:
        """What another kernel calls. It does without the way in from Python, slow to compile."""
        self._for_kernels = _Kernel(self.py_func, is_for_python=False)  # The type's hold is weak.
        return numba.types.Dispatcher(self._for_kernels)

    def compile(self, signature: object) -> object:
        with self._until_compiled:
            return super().compile(signature)

    def get_call_template(self, arguments: tuple[Any, ...], keywords: object) -> object:
        """Numba would compile a kernel anew for each constant that another kernel passes to it."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the result on disk if possible."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function))
