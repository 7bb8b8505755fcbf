"""A timer that never rings early."""

import asyncio
import math
import time
from collections.abc import Callable


class Alarm:
    """The event loop's own timers count whole milliseconds, and can be more than one early."""

    def __init__(self, seconds: float, ring: Callable[[], None]) -> None:
        self._due_at, self._ring = time.monotonic() + seconds, ring
        # Setting a timer is slow, so that waits until messages already queued have gone.
        self._next: asyncio.Handle = asyncio.get_running_loop().call_soon(self._check)

    def cancel(self) -> None:
        self._next.cancel()

    def _check(self) -> None:
        if (left_ms := math.ceil(1000 * (self._due_at - time.monotonic()))) > 0:
            self._next = asyncio.get_running_loop().call_later(left_ms / 1000, self._check)
        else:
            self._ring()
