"""Reads a scenario's files ahead of the processes that will replay them."""

from collections.abc import Iterable, Iterator

from heliocell.formats.parsed_files import log
from heliocell.model.arrivals import harvest_timeline, packet_timeline
from heliocell.model.network import Network
from heliocell.model.radio.recorded_channels import open_recording
from heliocell.model.site.calendar import SiteStart
from heliocell.model.site.failures import failures_of
from heliocell.model.site.grid import Grid, grid_key
from heliocell.model.site.outage_lists import ListedOutages
from heliocell.model.site.panels import Panels
from heliocell.scenario.schema import Scenario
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
        if scenario.traffic.trace and is_new(scenario.traffic, energy.zone, users):
            packet_timeline(scenario)
        own = [(station.sun, station.grid, station.site) for station in scenario.stations]
        if scenario.site and is_new(energy, scenario.site, scenario.grid, own):
            for caution in filter(is_new, calendar_cautions(scenario)):
                log.warning("%s", caution)
        elif (energy.sun or energy.trace) and is_new(energy, stations, own):
            harvest_timeline(scenario)
        if scenario.channel.file and is_new(scenario.channel, scenario.radio, users, stations):
            open_recording(scenario, Network.from_scenario(scenario))


def warn_of_calendar(scenario: Scenario, days: int | None = None) -> None:
    for caution in dict.fromkeys(calendar_cautions(scenario, days) if scenario.site else ()):
        log.warning("%s", caution)


def calendar_cautions(scenario: Scenario, days: int | None = None) -> Iterator[str]:
    """What is guessed of the emulated sites' prices and outages, in the run or so many days."""
    start = Panels(scenario).start
    run_s = (scenario.run.slots - 1) * scenario.energy.seconds_per_slot
    last_s = start.time_s + min(days * DAY_S - 1 if days else run_s, 100 * 365 * DAY_S)
    for b in stations_with_different_grids(scenario):
        grid = Grid(scenario, b)
        if not scenario.stations[b].telemetry:
            for caution in _price_cautions(scenario, grid, start, last_s):
                yield f"{grid_key(scenario, b, 'price_per_kwh')}: {caution}."
            for outages in (grid.outages, failures_of(scenario, b, start.time_s)):
                if isinstance(outages, ListedOutages):
                    for caution in outages.cautions(start.time_s, last_s):
                        yield f"{caution}. Check energy.start."


def stations_with_different_grids(scenario: Scenario) -> list[int]:
    kinds = [(repr(each.grid), bool(each.telemetry)) for each in scenario.stations]
    return [kinds.index(kind) for kind in dict.fromkeys(kinds)]


def _price_cautions(
    scenario: Scenario, grid: Grid, start: SiteStart, last_s: float
) -> Iterator[str]:
    tariff, rules, first = (
        grid.tariff,
        grid.settings.price_per_kwh,
        grid.zone.wall_time(start.time_s),
    )
    if caution := tariff.caution(start.time_s, last_s):
        yield caution
    if scenario.energy.start_year and (year := tariff.replayed_year(start.time_s)):
        yield f"its file has no prices for {first:%Y-%m-%d}, so those of {year} stand in"
    if isinstance(rules, list) and any(rule.days for rule in rules) and not start.has_year:
        remedy = "Give energy.start one"
        yield f"the run has no year, so {first:%m-%d} is taken for a {first:%A}. {remedy}"
