"""Lets a daemon's main loop wait for what its links deliver by callback."""

import asyncio
from collections.abc import Callable


class Waiter:
    """Serves one waiting task, and wakes it only when its condition holds."""

    def __init__(self) -> None:
        self._condition: Callable[[], object] | None = None
        self._woken: asyncio.Future[None] | None = None

    def notify(self) -> None:
        """Call it when something has happened that the condition may depend on."""
        if self._condition and self._condition():
            self._wake()

    async def until(self, condition: Callable[[], object], seconds: float | None = None) -> bool:
        """Whether `condition` came true within `seconds`."""
        if condition():
            return True
        loop = asyncio.get_running_loop()
        self._condition, self._woken = condition, loop.create_future()
        timer = None if seconds is None else loop.call_later(seconds, self._wake)
        try:
            await self._woken
        finally:
            self._condition = self._woken = None
            if timer:
                timer.cancel()
        return bool(condition())

    def _wake(self) -> None:
        if self._woken and not self._woken.done():
            self._woken.set_result(None)
