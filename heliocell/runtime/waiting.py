"""Lets a main loop wait for what its links deliver by callback, with other jobs beside it."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

Value = TypeVar("Value")


async def run_beside(main: Awaitable[Value], *jobs: Coroutine[Any, Any, None]) -> Value:
    """The jobs end when `main` does. The first error in any of them ends all, and is raised."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            result = await main
            for task in tasks:
                task.cancel()
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
    return result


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
