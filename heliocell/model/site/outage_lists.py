"""When the grid is down, by a list of spans and calendar files."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from heliocell.formats.outages import OutageFile, read_outages
from heliocell.formats.parsed_files import parse_once
from heliocell.model.site.other_years import same_date_within, years_of
from heliocell.model.site.steps import EPOCH
from heliocell.scenario.settings.grid import GridSettings, is_calendar_file
from heliocell.scenario.settings.spans import DailySpan, DatedSpan, parse_span
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError
from heliocell.support.site_zone import SiteZone
from heliocell.support.units import DAY_S


class ListedOutages:
    """Unless the site `knows_its_year`, an outage with a year counts on its date in any year."""

    def __init__(
        self, listed: list[str], grid: GridSettings, zone: SiteZone, knows_its_year: bool
    ) -> None:
        """Raises `InputError` for a file that cannot be used."""
        spans = [parse_span(each) for each in listed if not is_calendar_file(each)]
        self._daily = [span for span in spans if isinstance(span, DailySpan)]
        self._dated = [span for span in spans if isinstance(span, DatedSpan)]
        self.files = {
            path: parse_once(
                "outages",
                path,
                (grid.outage_series, grid.date_order, zone),
                partial(_read, path, grid, zone),
            )
            for path in map(Path, filter(is_calendar_file, listed))
        }
        self._zone, self._knows_its_year = zone, knows_its_year
        self._dated_by_year: dict[int, Floats] = {}
        if zone.offset_h is None and any(span.start.zone_h == 0 for span in self._dated):
            raise InputError("has a time in UTC. Set energy.timezone to the site's zone.")

    def is_down(self, times_s: Floats) -> Bools:
        is_down = np.zeros(np.shape(times_s), np.bool_)
        if self._daily:
            wall_s = self._zone.wall_s(times_s)
            for start_s, length_s in self._daily:
                is_down |= (wall_s - start_s) % DAY_S < length_s
        for year in np.unique(years_of(times_s)).tolist() if self._dated else ():
            starts_s, ends_s = self._dated_around(year)
            is_down |= _within(times_s, starts_s, ends_s)
        for starts_s, ends_s, _ in self.files.values():
            is_down |= _within(self._in_calendar(times_s, starts_s, ends_s), starts_s, ends_s)
        return is_down

    def cautions(self, first_s: float, last_s: float) -> Iterator[str]:
        """Of what is listed for other years or dates than those of this span."""
        years = years_of(np.array([first_s, last_s]))
        for span in self._dated if self._knows_its_year else ():
            if span.year and not years[0] - span.new_years <= span.year <= years[1]:
                yield f"An outage of {span.year} is not in the run"
        for path, (starts_s, _, _) in self.files.items():
            if not self._knows_its_year:
                starts_s = same_date_within(starts_s, first_s, last_s + 1, self._zone)
            if len(starts_s) and not ((first_s <= starts_s) & (starts_s <= last_s)).any():
                yield f"{path.name}: none of its outages is in the run"

    def _in_calendar(self, times_s: Floats, starts_s: Floats, ends_s: Floats) -> Floats:
        if self._knows_its_year or not len(starts_s):
            return times_s
        return same_date_within(times_s, starts_s.min(), ends_s.max(), self._zone)

    def _dated_around(self, year: int) -> Floats:
        """[start and end, spans], for all that may reach into this year."""
        if year not in self._dated_by_year:
            ends = [
                self._ends_s(span, each)
                for span in self._dated
                for each in (year - 1, year, year + 1)
                if not (span.year and self._knows_its_year) or each == span.year
            ]
            self._dated_by_year[year] = np.reshape(ends, (-1, 2)).T
        return self._dated_by_year[year]

    def _ends_s(self, span: DatedSpan, year: int) -> list[float]:
        zones_h = span.start.zone_h, span.end.zone_h
        return list(map(self._standard_s, span.in_year(year), zones_h))

    def _standard_s(self, written: datetime, zone_h: float | None) -> float:
        written_s, zone = (written - EPOCH).total_seconds(), self._zone
        if zone_h is None or zone.offset_h is None:
            return zone.standard_s(np.array([written_s])).item()
        return zone.from_utc_s(written_s - 3600 * zone_h)


def _read(path: Path, grid: GridSettings, zone: SiteZone) -> OutageFile:
    calendar = read_outages(path, grid, zone)
    calendar.account.tell(path.name)
    return calendar


def _within(times_s: Floats, starts_s: Floats, ends_s: Floats) -> Bools:
    """The spans may overlap, and be in any order."""
    begun, ended = (np.searchsorted(np.sort(each), times_s, "right") for each in (starts_s, ends_s))
    return np.asarray(begun > ended)
