"""Lets a daemon's main loop wait for what its links deliver by callback."""

import asyncio
import time
from collections.abc import Callable

from heliocell.wire.alarm import Alarm


class Waiter:
    """Serves one waiting task, and wakes it only when its condition holds."""

    def __init__(self) -> None:
        self._waiting: tuple[Callable[[], object], asyncio.Future[None]] | None = None

    def notify(self) -> None:
        if self._waiting and self._waiting[0]():
            self._wake()

    async def until(self, condition: Callable[[], object], seconds: float | None = None) -> bool:
        """Whether `condition` came true within `seconds`."""
        if condition():
            return True
        self._waiting = condition, asyncio.get_running_loop().create_future()
        alarm = None if seconds is None else Alarm(seconds, self._wake)
        try:
            await self._waiting[1]
        finally:
            self._waiting = None
            if alarm:
                alarm.cancel()
        return bool(condition())

    async def sleep_until(self, moment: float) -> None:
        """`moment` is by `time.monotonic`."""
        await self.until(lambda: False, moment - time.monotonic())

    def _wake(self) -> None:
        if self._waiting and not self._waiting[1].done():
            self._waiting[1].set_result(None)
