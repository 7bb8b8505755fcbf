"""When a slot begins and ends: once everyone has answered, or by the wall clock."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

from emulator.pace import Pace
from emulator.radio_server import RadioServer
from heliocell.emulation.radio import EmulatedRadio
from heliocell.results.advice import advise
from heliocell.results.result import Result
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log
from heliocell.support.errors import RunError
from heliocell.support.kernel_cache import being_compiled

# A stalled lockstep slot sends the meters again this often, for a peer that has restarted.
_RESEND_S = 0.5
# A real-time run starts without the rest once no peer has come for this long.
_STRAGGLER_S = 2.0
# Every lost slot is counted, and a stall of at least this length is logged too.
_LOGGED_STALL_S = 0.1
_ADVICE_EVERY_S, _LEAST_LATE_TO_WARN = 2.0, 100


class Clock(ABC):
    def __init__(self, daemon: Daemon, radio: EmulatedRadio, server: RadioServer) -> None:
        self._daemon, self._radio, self._server = daemon, radio, server
        self._stations = server.stations
        self._timeout_s = daemon.scenario.run.timeout_s

    def awaited(self) -> list[str]:
        """The peers that the emulator or any agent is without."""
        theirs = (peer for each in self._stations if each.alive for peer in each.waiting_for)
        return list(dict.fromkeys([*self._daemon.missing(), *theirs]))

    def now_in_slots(self) -> float:
        """The time by which real packets' delays are measured."""
        return self._daemon.slots_done

    @property
    def lost_slots(self) -> int:
        """Those that never ran, as the emulator fell behind."""
        return 0

    @property
    def problems(self) -> list[str]:
        """What holds it up, besides the daemon's peers."""
        return []

    def with_own_figures(self, result: Result) -> Result:
        return result

    async def start(self) -> None:
        await self._daemon.waiter.until(lambda: not self.awaited())

    @abstractmethod
    async def run_slot(self, is_ready: Callable[[], bool], resend: Callable[[], None]) -> None:
        """Ask the agents, and return when the slot is to be worked out.

        `is_ready` says whether its channels have come, and `resend` sends the meters again.
        """

    async def finish(self) -> None:  # noqa: B027 (only the wall clock has a time to wait for)
        """Wait for the last slot's time to be over."""


class Lockstep(Clock):
    async def run_slot(self, is_ready: Callable[[], bool], resend: Callable[[], None]) -> None:
        """Raises `RunError`, naming the lost peer, after `run.timeout_s`."""
        self._server.prepare_slot()
        self._server.open_slot()
        radio, waited_s = self._radio, 0.0
        while not await self._daemon.waiter.until(
            lambda: not radio.unanswered and is_ready(), _RESEND_S
        ):
            waited_s += 0 if being_compiled() else _RESEND_S
            if waited_s >= self._timeout_s:
                silent = self.awaited() or [str(self._stations[b]) for b in radio.unanswered]
                raise RunError(
                    f"slot {self._daemon.slot} waited {waited_s:g} s for {', '.join(silent)}"
                )
            resend()


class RealTime(Clock):
    def __init__(
        self, daemon: Daemon, radio: EmulatedRadio, server: RadioServer, needs_everyone: bool
    ) -> None:
        super().__init__(daemon, radio, server)
        self._needs_everyone = needs_everyone
        self._slot_s = daemon.scenario.radio.slot_ms / 1000
        # Once every command is in, the slot is worked out and the next is made ready, so that it
        # can begin on time. But real packets and channels must be taken at the slot's very end.
        self._may_work_ahead = not daemon.scenario.hardware
        self._order_s = daemon.scenario.control.order_ms / 1000
        self._pace: Pace | None = None

    @property
    def lost_slots(self) -> int:
        return self._pace.lost_slots if self._pace else 0

    def now_in_slots(self) -> float:
        return time.monotonic() / self._slot_s

    def with_own_figures(self, result: Result) -> Result:
        result = self._radio.with_deadlines(result)
        return replace(result, lost_slots=self.lost_slots, advice=self.advice())

    def advice(self) -> str | None:
        radio = self._radio
        return advise(self._daemon.scenario, radio.deadlines.late_share, radio.latency.whole_run())

    async def warn_of_lateness(self) -> None:
        """A run in a lab may never end, so its advice cannot wait for the result."""
        while True:
            await asyncio.sleep(_ADVICE_EVERY_S)
            if self._radio.deadlines.late > _LEAST_LATE_TO_WARN and (advice := self.advice()):
                log.warning("%s", advice)
                return

    async def start(self) -> None:
        """Begin with everyone, or with some agents once no other peer has come for a while."""
        waiter, stations = self._daemon.waiter, self._stations
        while awaited := self.awaited():
            changed = await waiter.until(lambda: len(self.awaited()) < len(awaited), _STRAGGLER_S)
            if not (changed or self._needs_everyone) and any(station.alive for station in stations):
                return

    async def run_slot(self, is_ready: Callable[[], bool], resend: Callable[[], None]) -> None:
        """The radio never waits. A slot whose time has passed runs at once, on standing orders."""
        pace = self._pace = self._pace or Pace(self._slot_s, time.monotonic())
        if time.monotonic() < pace.slot_ends_at:
            await self._ask_stations(pace)
        else:
            self._radio.skip_slot()
            await asyncio.sleep(0)  # Newer orders may be waiting.
        orders_hold_s = self._order_s if self._radio.has_any_order() else 0.0
        lost = pace.next_slot(time.monotonic(), orders_hold_s)
        if lost * self._slot_s >= _LOGGED_STALL_S:
            behind = f"the emulator fell {lost * self._slot_s:.1f} s behind"
            self._daemon.faults.note("stall", f"{behind}; slots lost: {lost:,}")

    async def finish(self) -> None:
        if self._pace:
            await asyncio.sleep(self._pace.slot_begins_at - time.monotonic())

    async def _ask_stations(self, pace: Pace) -> None:
        self._server.prepare_slot()
        if (early_s := pace.slot_begins_at - time.monotonic()) > 0:
            await asyncio.sleep(early_s)
        self._server.open_slot()
        await self._daemon.waiter.until(
            lambda: self._may_work_ahead and not self._radio.unanswered,
            pace.slot_ends_at - time.monotonic(),
        )
