"""Opens the traces that a scenario names."""

from pathlib import Path

from heliocell.formats.parsed_files import log, parse_once
from heliocell.formats.timed.reading import open_table
from heliocell.formats.traces import read_trace
from heliocell.formats.traffic import TrafficFile, has_times, read_traffic
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError


def open_traffic_trace(scenario: Scenario) -> TrafficFile | Floats | None:
    """Traffic by the clock if the file has times, and else as `read_trace` gives it."""
    traffic, zone = scenario.traffic, scenario.energy.zone
    if not traffic.trace:
        return None
    path = Path(traffic.trace)
    replaying = [u.name for u in scenario.users if scenario.traffic_of(u).process == "trace"]
    following = {
        station.name: users
        for station in scenario.stations
        if (users := [user.name for user in station.users if not user.has_own_load])
    }

    def read() -> TrafficFile | Floats | None:
        if has_times(table := open_table(path)):
            file = read_traffic(table, traffic, following, zone)
            file.account.tell(path.name)
            return file
        if traffic.process != "trace":
            remedy = 'Use process "trace", or give it a column of times.'
            raise InputError(
                f'has a row per slot, and conflicts with "{traffic.process}". {remedy}'
            )
        return _told(path, read_trace(table, replaying)) if replaying else None

    keys = traffic.table_keys, traffic.unit, traffic.counter, traffic.packet_bytes, traffic.process
    try:
        return parse_once("traffic", path, (keys, zone, replaying, following), read)
    except InputError as error:
        raise scenario.error("traffic.trace", str(error)) from None


def open_energy_trace(scenario: Scenario) -> Floats:
    path, names = Path(str(scenario.energy.trace)), [each.name for each in scenario.stations]

    def read() -> Floats:
        if has_times(table := open_table(path)):
            remedy = "To go by its times, name it as energy.sun"
            log.warning("%s: each row is one slot, whatever its time. %s.", path.name, remedy)
        return _told(path, read_trace(table, names))

    try:
        return parse_once("energy", path, names, read)
    except InputError as error:
        raise scenario.error("energy.trace", str(error)) from None


def _told(path: Path, totals: Floats) -> Floats:
    log.info("%s: a row for each of %s slots.", path.name, f"{len(totals) - 1:,}")
    return totals
