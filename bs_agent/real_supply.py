"""An agent's supply when its battery is real: the site, with its brokers, a clock and a log."""

import asyncio
import time
from functools import partial

from bs_agent.books_metrics import books_metrics
from bs_agent.device_links import DeviceLinks
from bs_agent.devices.planning import WHY_PLANNED, RealSiteController
from bs_agent.devices.relay import RemoteRelay
from bs_agent.devices.site import SwitchedSite, defaults_caution, site_for
from bs_agent.devices.switching import Stage, Switching
from bs_agent.grid_link import GridLink
from heliocell.control.station.energy.supply import Charge
from heliocell.model.site.measured import BooksReport
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log
from heliocell.runtime.metrics import ExtraMetric
from heliocell.support.arrays import Floats
from heliocell.wire.presence import Presence

_TICK_S = 0.1
# A stopping agent waits this long for its relay to confirm the grid.
_FAREWELL_S = 2.5


class RealSupply:
    """Readings are judged a few times a second, off the fast path."""

    def __init__(self, daemon: Daemon, station: int) -> None:
        scenario, settings = daemon.scenario, daemon.scenario.stations[station].telemetry
        assert settings is not None
        self._site = site = site_for(scenario, station, daemon.faults.note)
        self.controller = None
        if scenario.site:
            grid_link = GridLink(scenario, station, daemon.faults.note)
            self.controller = RealSiteController(scenario, station, site, log.warning)
            daemon.jobs.append(partial(grid_link.follow, self.controller))
            daemon.extra_metrics += books_metrics(self.books)
            log.info("tariffs and outages go by the clock of %s", self.controller.zone)
        self._links = DeviceLinks(scenario, station, site, commands=True)
        self._telemetry = Presence(
            f"{settings.profile} telemetry", self._links.device_broker.address
        )
        self._relay = Presence("relay", site.relay.to_grid.topic if site.relay else "")
        self._logged_stage = Stage.GRID
        if caution := defaults_caution(scenario, station):
            log.warning("%s", caution)
        daemon.peers += self._links.brokers
        daemon.devices += [self._telemetry, self._relay] if site.relay else [self._telemetry]
        daemon.jobs.append(self._run)
        if isinstance(site, SwitchedSite):
            daemon.extra_metrics += _relay_metrics(site)

    @property
    def soc_percent(self) -> float | None:
        return self._site.battery.soc_percent

    @property
    def harvest_w(self) -> float | None:
        return self._site.battery.harvest.watts

    @property
    def why_on_grid(self) -> str | None:
        return self._site.why_on_grid

    def books(self) -> BooksReport | None:
        return self.controller.report() if self.controller else None

    def state(self) -> dict[str, Floats]:
        battery = self._site.battery
        if self.controller:
            return self.controller.state() | {"gauge": battery.gauge.books}
        return {"ledger": battery.ledger.books, "gauge": battery.gauge.books}

    def confirm(self, run: str, slot: int, units_drawn: int) -> None:
        self._site.close_slot(units_drawn > 0)

    def charge(self) -> Charge:
        return self._site.charge()

    async def _run(self) -> None:
        async with self._links.connected():
            try:
                while True:
                    self._tick(time.monotonic())
                    await asyncio.sleep(_TICK_S)
            finally:
                if self._site.relay:
                    await self._leave_on_grid(self._site.relay)

    def _tick(self, now: float) -> None:
        site = self._site
        self._links.tend(now)
        if self.controller:
            self.controller.tick(now, time.time())
        self._links.tell_relay(site.tick(now))
        _show(self._telemetry, site.battery.unknown)
        if isinstance(site, SwitchedSite):
            _show(self._relay, site.relay_trouble)
            self._log_stage(site.switching)

    def _log_stage(self, switching: Switching) -> None:
        stage = switching.stage
        if stage is not self._logged_stage:
            if stage is Stage.GRID:
                report = log.info if switching.why_on_grid == WHY_PLANNED else log.warning
                report("going to the grid, because %s", switching.why_on_grid)
            elif stage is Stage.BATTERY:
                log.info("on the battery")
        self._logged_stage = stage

    async def _leave_on_grid(self, relay: RemoteRelay) -> None:
        give_up_at = time.monotonic() + _FAREWELL_S
        while (now := time.monotonic()) < give_up_at:
            self._links.tend(now)
            self._links.tell_relay(relay.due(now, to_battery=False))
            if relay.state(now) is False:
                return
            await asyncio.sleep(_TICK_S)
        log.warning(
            "the relay at %s has not confirmed the grid, so the site may stay on its battery; "
            "check it by hand",
            relay.to_grid.topic,
        )


def _relay_metrics(site: SwitchedSite) -> list[ExtraMetric]:
    return [
        ExtraMetric(
            "relay_stuck",
            "1 while a relay that is online has not confirmed its command",
            lambda: site.is_relay_stuck,
        ),
        ExtraMetric(
            "relay_on_battery",
            "1 if the relay has confirmed the battery, and 0 if the grid",
            lambda: site.is_relay_on_battery,
        ),
    ]


def _show(presence: Presence, trouble: str | None) -> None:
    if trouble:
        presence.lost(trouble)
    else:
        presence.heard()
