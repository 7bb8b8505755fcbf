"""When a run begins at its emulated sites, and where that is in each station's sun."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from heliocell.formats.weather.readings import FLAT, Facing
from heliocell.formats.weather.sun import Sun, open_sun
from heliocell.model.site.steps import EPOCH
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import parse_start

# A year with no number stands 28 years after 2000 or 2001. It has their days of the week, and
# today's rules of summer time.
_YEARS_TO_TODAY = 28


class SiteStart(NamedTuple):
    time_s: float  # standard time, in seconds since 1970
    utc_offset_h: float | None  # of that, if it is known
    has_year: bool


class StationSun(NamedTuple):
    sun: Sun
    offset_s: float  # from its start to the run's


def site_start(scenario: Scenario) -> SiteStart:
    """At `energy.start`. What that leaves out, its year or all of it, is the sun file's."""
    energy, offset_h = scenario.energy, scenario.energy.zone.offset_h
    year, start = parse_start(energy.start or "01-01")
    has_year = year is not None
    if energy.sun:
        is_first = scenario.sun_of(0) == energy.sun  # It is then parsed only once.
        sun = open_sun(scenario, energy.sun, _facing(scenario, 0) if is_first else FLAT)
        is_typical, offset_h = sun.report.is_typical_year, sun.report.local_zone_h
        start = _find(scenario, energy.sun, sun, start, year) if energy.start else sun.start
        has_year |= not is_typical
    start = start.replace(year=year or start.year + (0 if has_year else _YEARS_TO_TODAY))
    start_s = np.array([(start - EPOCH).total_seconds()])
    start_s = energy.zone.standard_s(start_s) if energy.start else start_s
    return SiteStart(start_s.item(), offset_h, has_year)


def station_suns(scenario: Scenario, start: SiteStart) -> dict[tuple[int, ...], StationSun]:
    """Each different sun, under the stations that have it."""
    stations: dict[tuple[str, Facing], list[int]] = {}
    for b in range(len(scenario.stations)):
        if name := scenario.sun_of(b):
            stations.setdefault((name, _facing(scenario, b)), []).append(b)
    suns, first = {}, EPOCH + timedelta(seconds=start.time_s)
    # Summer time puts a start at midnight an hour before the file's first day.
    wall = scenario.energy.zone.wall_time(start.time_s)
    for (name, facing), members in stations.items():
        sun = open_sun(scenario, name, facing)
        is_dated = name == scenario.energy.sun and start.has_year
        found = _find(scenario, name, sun, wall, wall.year if is_dated else None)
        suns[tuple(members)] = StationSun(sun, (found - sun.start + first - wall).total_seconds())
    return suns


def _facing(scenario: Scenario, station: int) -> Facing:
    site = scenario.site_of(station) if scenario.site else None
    return Facing(site.tilt_deg, site.azimuth_deg) if site and site.tilt_deg else FLAT


def _find(scenario: Scenario, name: str, sun: Sun, wanted: datetime, year: int | None) -> datetime:
    """In that year, or with none in the first that has the date. A typical year stands for any."""
    end = sun.start + timedelta(days=sun.days)
    is_any_year = year is None or sun.report.is_typical_year
    for each in range(sun.start.year, end.year + 1) if is_any_year else [year or 0]:
        with suppress(ValueError):  # That year has no 29 February.
            if sun.start <= (start := wanted.replace(year=each)) < end:
                return start
    span = f"{sun.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    raise scenario.error("energy.start", f"is not in {name}, which runs from {span}. Pick another.")
