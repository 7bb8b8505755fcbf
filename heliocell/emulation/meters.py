"""The emulated batteries' meters: when each one reports, and what."""

from collections.abc import Iterable, Iterator

from heliocell.control.messages import MeterReading
from heliocell.control.station.assembly import emulated_supply
from heliocell.control.station.energy.metered_battery import MeteredBattery
from heliocell.control.station.energy.metered_site import MeteredSite
from heliocell.emulation.site_meters import SiteMeters
from heliocell.formats.forecasts import read_forecast_file
from heliocell.formats.parsed_files import log
from heliocell.model.world import World
from heliocell.scenario.schema import Scenario

_LOCKSTEP_INTERVAL_SLOTS = 256
_REALTIME_INTERVAL_MS = 250
# A reading costs far more than a slot's state does, so many meters report less often.
_LEAST_MS_BETWEEN_METERS = 50
_LONGEST_INTERVAL_SLOTS = 1024
# A reading's harvest covers this many intervals, so that one late message leaves no gap.
_OVERLAP = 3


class Meters:
    """Readings come with their station's number."""

    def __init__(self, world: World, run: str, deadline_ms: float) -> None:
        """`deadline_ms` is 0 in lockstep."""
        self._world, self._run = world, run
        self._interval = _LOCKSTEP_INTERVAL_SLOTS
        if deadline_ms:
            in_turns_ms = _LEAST_MS_BETWEEN_METERS * world.network.station_count
            slots = int(max(_REALTIME_INTERVAL_MS, in_turns_ms) / deadline_ms)
            self._interval = min(max(slots, 1), _LONGEST_INTERVAL_SLOTS)
        self._turns: dict[int, list[int]] = {}  # the stations, by their slot in the interval
        for b in range(count := world.network.station_count):
            self._turns.setdefault(b * self._interval // count, []).append(b)

    def read_due(self) -> Iterator[tuple[int, MeterReading]]:
        """After the first slot the meters take turns, as a burst would make commands late."""
        slot = self._world.slot
        if slot == 0:
            return self.read_all()
        return self._read(self._turns.get(slot % self._interval, ()))

    def read_all(self) -> Iterator[tuple[int, MeterReading]]:
        return self._read(range(self._world.network.station_count))

    def _read(self, stations: Iterable[int]) -> Iterator[tuple[int, MeterReading]]:
        world, first_slot = self._world, max(self._world.slot - 1, 0)
        for b in stations:
            if not world.real_battery[b]:
                harvest = world.harvest.window(first_slot, _OVERLAP * self._interval + 1)[:, b]
                level = world.battery.item(b)
                yield b, MeterReading(self._run, world.slot, level, first_slot, harvest.tolist())


def meters_for(world: World, run: str, deadline_ms: float) -> Meters | SiteMeters:
    return SiteMeters(world, world.sites, run) if world.sites else Meters(world, run, deadline_ms)


def supply_without_daemon(
    scenario: Scenario, station: int
) -> tuple[MeteredBattery | MeteredSite, MeteredSite | None]:
    """What reads a station's meter. Its site reads a forecast file once, and hears no topic."""
    name = scenario.stations[station].name
    supply, site = emulated_supply(scenario, station, lambda why: log.warning("%s: %s.", name, why))
    if site and (file := scenario.site_of(station).forecast_file):
        site.forecaster.take(read_forecast_file(file))
    elif site and scenario.site_of(station).forecast_topic:
        site.forecaster.take("is a topic, which only the daemons hear")
    return supply, site
