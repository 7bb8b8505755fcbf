"""Where an agent's battery level comes from: the emulator's meter, or a real device."""

from typing import Protocol

from bs_agent.emulated_site import EmulatedSite
from bs_agent.meter_link import MeterLink
from heliocell.control.station.energy.metered_battery import MeteredBattery
from heliocell.control.station.energy.site import SiteController
from heliocell.control.station.energy.supply import Charge, Supply
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.metrics import ExtraMetric
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats
from heliocell.wire.meter import read_reading


class LinkedSupply(Supply, Protocol):
    """A supply on a broker, with what the daemon shows and saves of it."""

    @property
    def soc_percent(self) -> float | None: ...

    @property
    def harvest_w(self) -> float | None: ...

    @property
    def why_on_grid(self) -> str | None: ...

    @property
    def controller(self) -> SiteController | None:
        """Under [site]."""

    def state(self) -> dict[str, Floats]:
        """The live arrays that checkpoints must keep, a file each, as nobody else holds them."""


def supply_for(daemon: Daemon, station: int) -> LinkedSupply:
    scenario = daemon.scenario
    daemon.extra_metrics.append(
        ExtraMetric(
            "reserve_percent",
            "The state of charge below which a battery is not drawn on",
            lambda: _reserve_percent(scenario, station),
        )
    )
    if scenario.stations[station].telemetry:
        from bs_agent.real_supply import RealSupply  # Other agents do without the profiles.

        return RealSupply(daemon, station)
    if scenario.site:
        return EmulatedSite(daemon, station)
    return EmulatedSupply(daemon, scenario.battery_units(station))


def _reserve_percent(scenario: Scenario, station: int) -> float | None:
    """An emulated battery that counts in units has no reserve."""
    if scenario.stations[station].telemetry:
        return scenario.telemetry_of(station).reserve_percent
    return scenario.site_of(station).reserve_percent if scenario.site else None


class EmulatedSupply(MeteredBattery):
    soc_percent: float | None = None
    harvest_w: float | None = None
    why_on_grid: str | None = None
    controller: SiteController | None = None

    def __init__(self, daemon: Daemon, capacity: int) -> None:
        super().__init__(capacity)
        self._meter = MeterLink(daemon, lambda payload: self.report(read_reading(payload)))

    def state(self) -> dict[str, Floats]:
        return {}

    def charge(self) -> Charge:
        return self._meter.watch(super().charge())
