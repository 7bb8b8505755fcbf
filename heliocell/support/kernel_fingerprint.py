"""A hash of all that Numba builds into a kernel's machine code.

Numba's own cache watches only the file that a kernel is in. But it also builds in the kernels
that this one calls, the values of the constants that they read, and the layout of the named
tuples that they are given, and any of those may come from another file.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Numba has its own versions of these libraries' functions, and never reads their code.
_LIBRARIES = ("numpy", "numba")


def fingerprint(function: Callable[..., Any], argument_types: Iterable[Any]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for part in (*_describe(function, (), set()), *_describe_types(argument_types)):
        digest.update(part.encode() + b"\0")
    return digest.hexdigest()


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are all that the code in hand mentions: they say what it may take from a module."""
    value = getattr(value, "py_func", value) if callable(value) else value
    if isinstance(value, FunctionType) and value.__module__.partition(".")[0] not in _LIBRARIES:
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen:
            seen.add((value, names))
            yield from _describe_names(vars(value), names, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, names, seen)
    else:
        yield _describe_constant(value)


def _describe_function(function: FunctionType, seen: set[object]) -> Iterator[str]:
    names = tuple(_names_in(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__code__, function.__defaults__, enclosed), names, seen)
    yield from _describe_names(function.__globals__, names, seen)


def _describe_names(
    namespace: dict[str, Any], names: tuple[str, ...], seen: set[object]
) -> Iterator[str]:
    for name in names:
        if name in namespace:
            yield name
            yield from _describe(namespace[name], names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _describe_constant(value: Any) -> str:
    if isinstance(value, np.ndarray):  # Its repr would round, and leave out the middle.
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, EnumMeta):
        return repr(dict(value.__members__))
    if callable(value):  # Its repr may hold an address, which differs in every process.
        return f"{getattr(value, '__name__', type(value))} {getattr(value, '_fields', '')}"
    return repr(value)


def _describe_types(numba_types: Iterable[Any]) -> Iterator[str]:
    """A named tuple's type does not show its fields' names, though the code depends on them."""
    for each in numba_types:
        yield f"{each} {getattr(each, 'fields', '')}"
        yield from _describe_types(getattr(each, "types", ()))
