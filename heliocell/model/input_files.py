"""Reads a scenario's files ahead of the processes that will replay them."""

from collections.abc import Iterable

from heliocell.formats.parsed_files import log
from heliocell.model.arrivals import harvest_timeline, packet_timeline
from heliocell.model.network import Network
from heliocell.model.radio.recorded_channels import open_recording
from heliocell.model.site.grid import Grid
from heliocell.model.site.panels import Panels, site_clock
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import SUN_FILE_KEYS
from heliocell.support.units import DAY_S


def read_input_files(scenarios: Iterable[Scenario]) -> None:
    """So each is checked, and described in the log, once for each way in which it is read."""
    done: set[str] = set()

    def is_new(*facts: object) -> bool:
        was_done = repr(facts) in done
        done.add(repr(facts))
        return not was_done

    for scenario in scenarios:
        energy, users = scenario.energy, [user.name for user in scenario.users]
        stations = [station.name for station in scenario.stations]
        if scenario.traffic.trace and is_new(scenario.traffic.trace, users):
            packet_timeline(scenario)
        if energy.trace and is_new(energy.trace, stations):
            harvest_timeline(scenario)
        sun = energy.sun, [getattr(energy, key) for key in SUN_FILE_KEYS]
        if scenario.site:
            sites = map(scenario.site_of, range(len(stations)))
            if is_new(
                sun,
                [(site.tilt_deg, site.azimuth_deg) for site in sites],
                scenario.grid,
                energy.start,
            ):
                Panels(scenario)
                warn_of_prices(scenario)
        elif energy.sun and is_new(sun):
            harvest_timeline(scenario)
        if scenario.channel.file and is_new(scenario.channel, scenario.radio, users, stations):
            open_recording(scenario, Network.from_scenario(scenario))


def warn_of_prices(scenario: Scenario, days: int | None = None) -> None:
    """If a file of them does not cover the emulated sites' run, or so many days."""
    if not scenario.site:
        return
    first_s, grid = site_clock(scenario)[0], Grid(scenario)
    run_s = (scenario.run.slots - 1) * scenario.energy.seconds_per_slot
    last_s = first_s + (days * DAY_S - 1 if days else run_s)
    has_emulated_site = not all(station.telemetry for station in scenario.stations)
    if has_emulated_site and (caution := grid.price_caution(first_s, last_s)):
        log.warning("%s", caution)
