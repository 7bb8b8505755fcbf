"""The clock under srsRAN: a slot is a millisecond of samples, however long that takes."""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from emulator.air.medium import Air
from emulator.air.peer import AirPeer
from emulator.clocks import Clock
from emulator.radio_server import RadioServer
from heliocell.emulation.radio import EmulatedRadio
from heliocell.results.result import Result
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log

# The stack waits for us, so an agent may be slow. One that is lost must not stop the others.
AGENT_DEADLINE_MS = 50.0

_STILL_S = 3.0
_WARN_EVERY_S = 60.0
# In samples' time. A phone finds its cell and answers it in well under a second.
_MOST_SILENT_SLOTS = 5000


class AirClock(Clock):
    def __init__(self, daemon: Daemon, radio: EmulatedRadio, server: RadioServer, air: Air) -> None:
        super().__init__(daemon, radio, server)
        self._air = air
        self._holding_up: list[AirPeer] = []
        self._silent_slots = [0] * len(air.phones)

    @property
    def problems(self) -> list[str]:
        return [f"{each.program.label} ({_trouble_of(each)})" for each in self._holding_up]

    def with_own_figures(self, result: Result) -> Result:
        return replace(self._radio.with_deadlines(result), symbols_on=self._air.meter.share_on)

    async def start(self) -> None:
        await super().start()
        await self._wait_for_programs(self._air.has_everyone, meanwhile=lambda: None)

    async def run_slot(self, is_ready: Callable[[], bool], resend: Callable[[], None]) -> None:
        """The agents decide while the cells make their next subframe."""
        self._server.prepare_slot()
        self._server.open_slot()
        radio, stations = self._radio, self._stations
        await self._daemon.waiter.until(
            lambda: not any(stations[b].alive for b in radio.unanswered), AGENT_DEADLINE_MS / 1000
        )
        await asyncio.sleep(0)  # With no agents and a subframe at hand, nothing else would run.
        await self._wait_for_programs(self._air.has_downlink, meanwhile=resend)
        self._warn_of_silent_phones()

    async def _wait_for_programs(
        self, condition: Callable[[], bool], meanwhile: Callable[[], None]
    ) -> None:
        """It may take for ever: a program that is started again carries on from here."""
        said: list[str] = []
        quiet_s = 0.0
        while not await self._daemon.waiter.until(condition, _STILL_S):
            meanwhile()
            self._holding_up, quiet_s = self._air.holding_up(), quiet_s + _STILL_S
            if quiet_s >= _WARN_EVERY_S:
                said, quiet_s = [], 0.0
            for problem in self.problems:
                if problem not in said:
                    log.warning("the air waits for %s", problem)
                    said.append(problem)
        self._holding_up = []

    def _warn_of_silent_phones(self) -> None:
        for k, phone in enumerate(self._air.phones):
            self._silent_slots[k] = 0 if self._air.has_spoken(k) else self._silent_slots[k] + 1
            if self._silent_slots[k] == _MOST_SILENT_SLOTS:
                self._daemon.faults.note(
                    "silent_phone",
                    f"{phone.program.label} has not answered a cell in {_MOST_SILENT_SLOTS:,} ms. "
                    f"Give it base_srate={self._air.subframe.rate_msps:g}e6 and the cell's "
                    "dl_earfcn, and put it within the cell's reach.",
                )


def _trouble_of(peer: AirPeer) -> str:
    program = peer.program
    if not peer.is_connected:
        cure = "start it with the file that `heliocell examples --scenario` writes"
        return f"nothing has connected to port {program.rx_port}; {cure}"
    if not peer.has_sent:
        return f"it may need minutes to start; if it never sends, set tx_port to {program.tx_port}"
    return "it has stopped; start it again"
