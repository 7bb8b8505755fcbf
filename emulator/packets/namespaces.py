"""A network namespace that `ip netns` can enter by name, and that dies with this process.

`ip netns add` would pin it by a mount, which outlives `kill -9`. Here its name is only a link to
one of our open files.
"""

import asyncio
import ctypes
import os
import re
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from heliocell.support.errors import RunError

Value = TypeVar("Value")

_NAMES = Path("/run/netns")
_OUR_LINK = re.compile(r"/proc/\d+/fd/\d+")
_CLONE_NEWNET = 0x40000000


async def make_namespace(
    name: str, set_up: Callable[[], Coroutine[Any, Any, Value]], cleanup: ExitStack
) -> Value:
    """Returns what `set_up` does, which runs inside it. Raises `PermissionError`."""

    def enter_and_set_up() -> Value:
        if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        file = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        cleanup.callback(os.close, file)
        _publish(name, file, cleanup)
        return asyncio.run(set_up())

    with ThreadPoolExecutor(1) as thread:  # It alone moves into the namespace, and then ends.
        return await asyncio.wrap_future(thread.submit(enter_and_set_up))


def _publish(name: str, file: int, cleanup: ExitStack) -> None:
    path = _NAMES / name
    _NAMES.mkdir(exist_ok=True)
    remove_dead_name(name)
    try:
        path.symlink_to(f"/proc/{os.getpid()}/fd/{file}")
    except FileExistsError:
        raise RunError(
            f"The network namespace {name} is already there. "
            f"Choose another name, or remove it: ip netns delete {name}"
        ) from None
    cleanup.callback(path.unlink, missing_ok=True)


def remove_dead_name(name: str) -> None:
    """The link that a run left when it was killed."""
    if _is_left_by_a_dead_run(_NAMES / name):
        (_NAMES / name).unlink(missing_ok=True)


def _is_left_by_a_dead_run(path: Path) -> bool:
    if not (path.is_symlink() and _OUR_LINK.fullmatch(str(path.readlink()))):
        return False
    try:  # Another process may have that number by now.
        return not str(path.readlink().readlink()).startswith("net:")
    except FileNotFoundError:
        return True
