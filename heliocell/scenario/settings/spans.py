"""Reads the spans of time that a scenario writes as text, such as an outage's."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from heliocell.support.units import DAY_S

_LEAP_YEAR = 2000
LONGEST_SPAN = timedelta(days=183)
_SPAN_END = (
    r"(?:(?:(\d{4})-)?(\d\d)-(\d\d)[ T])?(\d\d?:\d\d)(?::00(?:\.0+)?)?\s*(Z|[-+]\d\d(?::?\d\d)?)??"
)
_SPAN = re.compile(rf"\s*{_SPAN_END}\s*(?:-|–|/|to)\s*{_SPAN_END}\s*")


class Moment(NamedTuple):
    """A date of some year, and a time of day, which may be past 24:00."""

    month: int
    day: int
    clock_s: float
    zone_h: float | None  # if it is not by the site's wall clock

    def in_year(self, year: int) -> datetime:
        """In a year with no 29 February, that day shrinks to the first instant of March."""
        with suppress(ValueError):
            return datetime(year, self.month, self.day) + timedelta(seconds=self.clock_s)
        return datetime(year, 3, 1)


class DailySpan(NamedTuple):
    start_s: float
    length_s: float


class DatedSpan(NamedTuple):
    start: Moment
    end: Moment
    year: int | None  # of its start
    new_years: int  # that it crosses

    def in_year(self, year: int) -> tuple[datetime, datetime]:
        return self.start.in_year(year), self.end.in_year(year + self.new_years)


def parse_clock_s(text: str) -> int:
    """ "HH:MM" as seconds, up to 24:00."""
    if found := re.fullmatch(r"\s*(\d\d?):([0-5]\d)\s*", text):
        seconds = 3600 * int(found[1]) + 60 * int(found[2])
        if seconds <= DAY_S:
            return seconds
    raise ValueError(f'{text!r} is not a time of day. Write one such as "17:00"')


def parse_span(text: str) -> DailySpan | DatedSpan:
    """ "19:00-24:00" is daily. "12-08 19:00-23:00" and "12-08 19:00 to 12-10 06:00" are dated."""
    span = None
    with suppress(ValueError):
        if found := _SPAN.fullmatch(text):
            span = _span(found.groups()[:5], found.groups()[5:])
    if span is None:
        raise ValueError(
            f'{text!r} is not a span of time. Write "19:00-24:00", "12-08 19:00 to 12-09 06:00" '
            'or "2025-12-08T19:00+02:00/2025-12-09T06:00+02:00"'
        )
    if isinstance(span, DatedSpan):
        start, end = span.in_year(span.year or _LEAP_YEAR)
        zones = timedelta(hours=(span.end.zone_h or 0) - (span.start.zone_h or 0))
        if not timedelta() < end - start - zones <= LONGEST_SPAN:
            raise ValueError(f"{text!r} lasts no time, or over half a year. Are its ends swapped?")
    return span


def _span(first: tuple[str, ...], last: tuple[str, ...]) -> DailySpan | DatedSpan | None:
    """Each is a year, a month, a day, a time of day and a zone."""
    year, month, day, clock, zone = first
    end_year, end_month, end_day, end_clock, end_zone = last
    start_s, end_s = parse_clock_s(clock), parse_clock_s(end_clock)
    if not end_month and end_s < start_s:
        end_s += DAY_S
    if not month:
        is_daily = not (end_month or zone or end_zone) and end_s > start_s
        return DailySpan(start_s, end_s - start_s) if is_daily else None
    start = _moment(year, month, day, start_s, zone or end_zone)
    end = _moment(end_year, end_month or month, end_day or day, end_s, end_zone or zone)
    new_years = int(end_year) - int(year) if year and end_year else int(end[:2] < start[:2])
    return DatedSpan(start, end, int(year) if year else None, new_years)


def _moment(year: str, month: str, day: str, clock_s: int, zone: str) -> Moment:
    """Raises `ValueError` for a date or a zone that there never was."""
    if year and not 1900 <= int(year) <= 2200:
        raise ValueError(year)
    midnight = datetime.fromisoformat(f"{year or _LEAP_YEAR}-{month}-{day}T00:00{zone or ''}")
    offset = midnight.utcoffset()
    zone_h = None if offset is None else offset / timedelta(hours=1)
    return Moment(midnight.month, midnight.day, clock_s, zone_h)
