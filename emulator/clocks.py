"""When a slot ends: once everyone has answered, or by the wall clock."""

import asyncio
import time
from collections.abc import Callable

from emulator.radio_server import RadioServer
from heliocell.runtime.daemon import Daemon
from heliocell.support.errors import RunError

# A stalled lockstep slot sends the meters again this often, for a peer that has restarted.
_RESEND_S = 0.5
# A real-time run starts without the rest once no peer has come for this long.
_STRAGGLER_S = 2.0


class Clock:
    def __init__(self, daemon: Daemon, radio: RadioServer) -> None:
        self._daemon = daemon
        self._radio = radio
        self._timeout_s = daemon.scenario.run.timeout_s

    def awaited(self) -> list[str]:
        """The peers that the emulator or any agent is without."""
        stations = self._radio.stations
        theirs = (peer for each in stations if each.alive for peer in each.waiting_for)
        return list(dict.fromkeys([*self._daemon.missing(), *theirs]))


class Lockstep(Clock):
    deadline_ms = 0.0

    async def start(self) -> None:
        await self._daemon.waiter.until(lambda: not self.awaited())

    async def end_of_slot(self, is_ready: Callable[[], bool], resend: Callable[[], None]) -> None:
        """Raises `RunError`, naming the lost peer, after `run.timeout_s`."""
        radio, waited_s = self._radio, 0.0
        while not await self._daemon.waiter.until(
            lambda: not radio.unanswered and is_ready(), _RESEND_S
        ):
            waited_s += _RESEND_S
            if waited_s >= self._timeout_s:
                silent = self.awaited() or [str(radio.stations[b]) for b in radio.unanswered]
                raise RunError(
                    f"slot {self._daemon.slot} waited {waited_s:g} s for {', '.join(silent)}"
                )
            resend()


class RealTime(Clock):
    def __init__(self, daemon: Daemon, radio: RadioServer, needs_everyone: bool) -> None:
        super().__init__(daemon, radio)
        self._needs_everyone = needs_everyone
        self.deadline_ms = daemon.scenario.radio.slot_ms
        self.answered = self.late = self.absent = 0
        self._due_at = 0.0

    async def start(self) -> None:
        """Begin with everyone, or with some agents once no other peer has come for a while."""
        waiter, stations = self._daemon.waiter, self._radio.stations
        while awaited := self.awaited():
            changed = await waiter.until(lambda: len(self.awaited()) < len(awaited), _STRAGGLER_S)
            if not (changed or self._needs_everyone) and any(station.alive for station in stations):
                return

    async def end_of_slot(self, is_ready: Callable[[], bool], resend: Callable[[], None]) -> None:
        radio, slot_s = self._radio, self.deadline_ms / 1000
        deadline = radio.opened_at + slot_s
        # Ticks keep to a grid, but after a stall they start afresh rather than catch up in a rush.
        self._due_at = (
            self._due_at + slot_s if self._due_at > radio.opened_at - slot_s else deadline
        )
        await asyncio.sleep(self._due_at - time.monotonic())
        # A slot that began late still gives its stations the whole time.
        await self._daemon.waiter.until(lambda: not self._late(), deadline - time.monotonic())
        late = self._late()
        self.answered += len(radio.stations) - len(radio.unanswered)
        self.late += late
        self.absent += len(radio.unanswered) - late

    def _late(self) -> int:
        return sum(self._radio.stations[b].alive for b in self._radio.unanswered)
