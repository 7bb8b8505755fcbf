"""emulator --slot state and meter blocks--> agents --commands--> emulator."""

import asyncio
import dataclasses
import secrets
import time
from collections.abc import Callable

from emulator.meters import Meters
from emulator.radio import Radio
from heliocell.control.policies import prepare
from heliocell.model.result import Result, summarise
from heliocell.model.scenario import Scenario
from heliocell.model.world import World
from heliocell.wire.daemon import Daemon
from heliocell.wire.mqtt import Broker
from heliocell.wire.roster import Roster

# In a stalled lockstep slot the meters are sent again this often, for a peer that has restarted.
_RESEND_S = 0.5
_PROGRESS_S = 0.1


class EmulatorDaemon(Daemon):
    def __init__(self, scenario: Scenario, progress: Callable[[int], None]) -> None:
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.emulator)
        _, network = prepare(scenario)
        self.world = World(scenario, network)
        self.world.warm_up()
        self.run = secrets.token_hex(4)
        self._progress = progress
        self._broker = Broker(scenario)
        self._meters = Meters(self._broker, self.world, roster.deployment, 0)
        self._radio = Radio(self, self.world)
        self.peers += [self._broker, *self._radio.stations]
        self.jobs += [self._broker.run, self._show_progress]
        self._started_at = self._stepped_at = 0.0
        self._failure: str | None = None

    async def main_loop(self) -> None:
        await self.waiter.until(lambda: not self._awaited())
        self._started_at = time.monotonic()
        while self.world.slot < self.scenario.run.slots:
            self._meters.publish_if_due(self.run)
            self._radio.open_slot(0)
            if not await self._all_commands():
                return
            self.world.step(self._radio.close_slot())
            self.slot, self._stepped_at = self.world.slot, time.monotonic()

    def result(self) -> Result:
        """The figures so far."""
        result = summarise(self.scenario, self.world)
        result = result.timed(max(self._stepped_at - self._started_at, 0), result.slots)
        return dataclasses.replace(result, failure=self._failure)

    def _awaited(self) -> list[str]:
        """The peers that this daemon or any agent is without."""
        theirs = (peer for each in self._radio.stations if each.alive for peer in each.waiting_for)
        return list(dict.fromkeys([*self.missing(), *theirs]))

    async def _all_commands(self) -> bool:
        radio, timeout_s = self._radio, self.scenario.run.timeout_s
        waited_s = 0.0
        while not await self.waiter.until(lambda: not radio.unanswered, _RESEND_S):
            waited_s += _RESEND_S
            if waited_s >= timeout_s:
                silent = self._awaited() or [str(radio.stations[b]) for b in radio.unanswered]
                names = ", ".join(silent)
                self._failure = f"slot {self.slot} waited {timeout_s:g} s for {names}"
                return False
            self._meters.publish(self.run)
        return True

    async def _show_progress(self) -> None:
        while True:
            await asyncio.sleep(_PROGRESS_S)
            if self._started_at:
                self._progress(self.slot)
