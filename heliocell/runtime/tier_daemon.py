"""A daemon that connects one tier's core to sockets and to the clock."""

import asyncio
import math
import time
from typing import Generic, TypeVar

from heliocell.control.core import Core
from heliocell.control.messages import Message
from heliocell.runtime.daemon import Daemon

AnyCore = TypeVar("AnyCore", bound=Core)


class TierDaemon(Daemon, Generic[AnyCore]):
    """A subclass makes the `core`, and gives `deliver` each message that its links bring.

    The core is advanced from the links' own callbacks, because waking a task for it would cost a
    turn of the event loop between every message and its answer.
    """

    core: AnyCore
    _failure: asyncio.Future[None] | None = None  # It completes only if the core raises.
    _alarm: asyncio.TimerHandle | None = None
    _alarm_at = math.inf
    _delivered_slot = 0

    async def main_loop(self) -> None:
        self._failure = asyncio.get_running_loop().create_future()
        self.wake()
        await self._failure

    def deliver(self, message: Message) -> None:
        self._delivered_slot = message.slot
        self.core.receive(message, time.monotonic())
        self.wake()

    def newest_slot(self) -> int:
        return max(self.slot, self._delivered_slot)

    def wake(self) -> None:
        if self._failure is None or self._failure.done():
            return
        core = self.core
        try:
            core.advance(time.monotonic())
        except Exception as error:  # It must end the daemon, and not pass for a link's bad message.
            self._failure.set_exception(error)
            return
        self.slots_done, self.in_fallback = core.slots_done, core.in_fallback
        if core.waiting.until != self._alarm_at:
            self._set_alarm(core.waiting.until)

    def _set_alarm(self, at: float) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm_at = at
        if at < math.inf:
            self._alarm = asyncio.get_running_loop().call_later(at - time.monotonic(), self._ring)

    def _ring(self) -> None:
        self._alarm_at = math.inf
        self.wake()
