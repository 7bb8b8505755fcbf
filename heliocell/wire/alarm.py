"""A timer that never rings early."""

import asyncio
import math
import time
from collections.abc import Callable


class Alarm:
    """The event loop's own timers count whole milliseconds, and can be more than one early."""

    def __init__(self, seconds: float, ring: Callable[[], None]) -> None:
        self._due_at, self._ring = time.monotonic() + seconds, ring
        self._wait(seconds)

    def cancel(self) -> None:
        self._timer.cancel()

    def _wait(self, seconds: float) -> None:
        whole_ms = math.ceil(1000 * seconds)
        self._timer = asyncio.get_running_loop().call_later(whole_ms / 1000, self._check)

    def _check(self) -> None:
        if (left := self._due_at - time.monotonic()) > 0:
            self._wait(left)
        else:
            self._ring()
