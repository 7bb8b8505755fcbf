"""Lets a daemon's main loop wait for what its links deliver by callback."""

import asyncio
from collections.abc import Callable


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
        loop = asyncio.get_running_loop()
        self._waiting = condition, loop.create_future()
        timer = None if seconds is None else loop.call_later(seconds, self._wake)
        try:
            await self._waiting[1]
        finally:
            self._waiting = None
            if timer:
                timer.cancel()
        return bool(condition())

    def _wake(self) -> None:
        if self._waiting and not self._waiting[1].done():
            self._waiting[1].set_result(None)
