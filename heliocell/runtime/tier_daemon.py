"""A daemon that connects one tier's core to sockets and to the clock."""

import math
import time
from typing import Generic, TypeVar

from heliocell.control.core import Core
from heliocell.control.messages import Message
from heliocell.runtime.daemon import Daemon

AnyCore = TypeVar("AnyCore", bound=Core)


class TierDaemon(Daemon, Generic[AnyCore]):
    """A subclass makes the `core`, and gives `deliver` each message that its links bring."""

    core: AnyCore

    def deliver(self, message: Message) -> None:
        self.core.receive(message, time.monotonic())
        self.waiter.notify()

    async def main_loop(self) -> None:
        core = self.core
        while True:
            core.advance(time.monotonic())
            self.slots_done, self.in_fallback = core.slots_done, core.in_fallback
            condition, until = core.waiting
            seconds = None if until == math.inf else until - time.monotonic()
            await self.waiter.until(condition, seconds)
