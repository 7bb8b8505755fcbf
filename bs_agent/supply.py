"""Where an agent's battery level comes from: the emulator's meter, or a real device."""

from typing import Protocol

from bs_agent.emulated_supply import EmulatedSupply
from heliocell.control.station.energy.site import SiteController
from heliocell.control.station.energy.supply import Supply
from heliocell.model.site.measured import BooksReport
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.metrics import ExtraMetric
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats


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

    def books(self) -> BooksReport | None:
        """Of a real site with a meter."""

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
    return EmulatedSupply(daemon, station)


def _reserve_percent(scenario: Scenario, station: int) -> float | None:
    """An emulated battery that counts in units has no reserve."""
    if scenario.stations[station].telemetry:
        return scenario.telemetry_of(station).reserve_percent
    return scenario.site_of(station).reserve_percent if scenario.site else None
