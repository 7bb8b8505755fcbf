"""An agent's emulated site, with its link to the emulator's meter."""

from bs_agent.meter_link import MeterLink
from heliocell.control.station.energy.metered_site import MeteredSite
from heliocell.control.station.energy.site import SiteController
from heliocell.control.station.energy.supply import Charge
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log
from heliocell.support.arrays import Floats
from heliocell.wire.meter import read_site_reading


class EmulatedSite(MeteredSite):
    why_on_grid: str | None = None

    def __init__(self, daemon: Daemon, station: int) -> None:
        super().__init__(daemon.scenario, station, log.warning)
        self._meter = MeterLink(daemon, lambda payload: self.report(read_site_reading(payload)))

    @property
    def controller(self) -> SiteController:
        return self

    def state(self) -> dict[str, Floats]:
        return {"history": self.dispatcher.history.books}

    def charge(self) -> Charge:
        return self._meter.watch(super().charge())
