"""One event loop in a thread of its own, so that a lab needs nothing of its caller's loop.

The thread lasts as long as the process. Linux ends a daemon when the thread that started it ends.
"""

import asyncio
import os
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import wait
from functools import cache
from typing import Any, TypeVar

Value = TypeVar("Value")

_CLEAN_UP_S = 15.0
_LOOK_S = 0.2


@cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    """A forked process has none of its parent's threads."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # Or it logs each daemon that goes away.
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="heliocell", daemon=True).start()
    return loop


def wait_for(
    work: Coroutine[Any, Any, Value], meanwhile: Callable[[], None] = lambda: None
) -> Value:
    """Ctrl-C, or an error in `meanwhile`, cancels the work, and is raised once that has ended."""
    has_ended = threading.Event()

    async def noting_its_end() -> Value:
        try:
            return await work
        finally:
            has_ended.set()

    future = asyncio.run_coroutine_threadsafe(noting_its_end(), _loop_of(os.getpid()))
    try:
        while not future.done():  # A signal that reaches another thread ends no wait.
            wait([future], _LOOK_S)
            meanwhile()
    except BaseException:
        future.cancel()
        has_ended.wait(_CLEAN_UP_S)
        raise
    return future.result()
